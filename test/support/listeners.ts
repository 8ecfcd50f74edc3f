import { get } from 'node:http';
import { createParser } from 'eventsource-parser';
import { expect } from 'vitest';
import { WebSocket } from 'ws';
import { AUTHORIZATION } from '../../dev/lab/client.ts';
import { atEnd } from './gateway.ts';

function collector() {
  const listener = {
    events: [],
    texts: () => listener.events.map(({ data }) => data),
    /** Waits for the first event that matches, and gives all up to it that have not been given yet. */
    async until(pattern) {
      const at = () => listener.events.findIndex(({ data }, index) => index >= given && new RegExp(pattern).test(data));
      await expect.poll(at).toBeGreaterThanOrEqual(0);
      const [from, to] = [given, at() + 1];
      given = to;
      return listener.texts().slice(from, to);
    },
    /** The same, but only that event. */
    next: async (pattern = '') => (await listener.until(pattern)).at(-1),
  };
  let given = 0;
  return listener;
}

/** Listens by SSE. If the stream is refused, `status` and `raw()` tell why. */
export function sse(url, headers = {}) {
  return new Promise((resolve, reject) => {
    const request = get(url, { agent: false, headers: { authorization: AUTHORIZATION, ...headers } }, (response) => {
      const listener = collector();
      const parser = createParser({ onEvent: (event) => listener.events.push(event) });
      let raw = '';
      response.setEncoding('utf8').on('data', (text) => {
        raw += text;
        parser.feed(text);
      });
      const ended = new Promise((done) => response.on('error', () => {}).on('close', () => done(raw)));
      const { statusCode: status, headers: got } = response;
      resolve(
        Object.assign(listener, {
          status,
          headers: got,
          response,
          ended,
          raw: () => raw,
          close: () => request.destroy(),
        }),
      );
    });
    request.on('error', reject);
    atEnd(() => request.destroy());
  });
}

/** Listens by WebSocket. If the upgrade is refused, it gives just the status. */
export function webSocket(url, options = {}) {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), { headers: { authorization: AUTHORIZATION }, ...options });
  const listener = collector();
  socket.on('message', (bytes, isBinary) => listener.events.push({ data: isBinary ? undefined : String(bytes) }));
  const ended = new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, String(reason)])));
  atEnd(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on('error', reject).on('unexpected-response', (_, { statusCode }) => resolve({ status: statusCode }));
    socket.on('open', () => resolve(Object.assign(listener, { status: 101, socket, ended })));
  });
}

export const nodeIdentifier = (id) =>
  `/network-topology:network-topology/topology[topology-id='topology-netconf']/node[node-id='${id}']`;

/** Creates a stream of data changes, and gives its name. */
export async function changeStream(gateway, path, options = {}) {
  const { json, text } = await gateway.send(
    'POST',
    '/rests/operations/sal-remote:create-data-change-event-subscription',
    { input: { path, ...options } },
  );
  if (!json['sal-remote:output']) throw new Error(text);
  return json['sal-remote:output']['stream-name'];
}

export const changesIn = (text) =>
  JSON.parse(text)['ietf-restconf:notification']['sal-remote:data-changed-notification']['data-change-event'];

/** The id in the first block of an SSE stream, which has no data and so is no event. */
export async function openingId(listener) {
  await expect.poll(listener.raw).toContain('\n\n');
  const [block] = listener.raw().split('\n\n');
  expect(block).not.toMatch(/^data/m);
  return /^id: (.+)$/m.exec(block)[1];
}
