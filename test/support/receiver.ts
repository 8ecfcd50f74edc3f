import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { atEnd } from './scratch.ts';

export const WEBHOOKS = '/rests/data/ofgate:webhooks';
export const soon = (check) => vi.waitUntil(check, { timeout: 60_000, interval: 5 });

/** An HTTP server on loopback. `requests` has all that came, and `events` the bodies of those that it accepted. `status` may be a function of the body. */
export async function testReceiver(status = 204, tls?) {
  const receiver = { status, headers: {}, end: (response) => response.end(), requests: [], events: [] };
  const server = (tls ? createTlsServer : createServer)({ ...tls }, async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    receiver.requests.push({ url: request.url, headers: request.headers, body, time: performance.now() });
    const answer = typeof receiver.status === 'function' ? receiver.status(JSON.parse(body)) : receiver.status;
    if (answer < 300) receiver.events.push(JSON.parse(body));
    receiver.end(response.writeHead(answer, receiver.headers));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  atEnd(() => server.close().closeAllConnections());
  const { port } = server.address();
  const ofKind = (kind) => receiver.events.filter(({ type }) => type === `ofgate.${kind}`).map(({ data }) => data);
  /** Waits for that many events of a kind, and gives their data. */
  const got = async (kind, count = 1) => (await soon(() => ofKind(kind).length >= count)) && ofKind(kind);
  return Object.assign(receiver, { port, url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, ofKind, got });
}

export const putWebhook = (gateway, name, leaves, headers?) =>
  gateway.send('PUT', `${WEBHOOKS}/webhook=${name}`, { webhook: [{ name, ...leaves }] }, headers);

export const webhookState = async (gateway, name) =>
  (await gateway.get(`${WEBHOOKS}/webhook=${name}/state`)).json['ofgate:state'];

export const testWebhook = async (gateway, name) =>
  (await gateway.send('POST', '/rests/operations/ofgate:test-webhook', { input: { name } })).json['ofgate:output'];

export const labelled = (labels) => ({
  'ofgate:label': Object.entries(labels).map(([name, value]) => ({ name, value })),
});

/** Waits for the first poll of a node's ports, which gives no event. */
export const portsSeen = ({ archive, contents }, node) =>
  soon(async () => {
    const value = await archive.get(`conditions/${encodeURIComponent(node)}`);
    return value && (await contents.unpack(value)).includes('"port"');
  });
