import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import https from 'node:https';
import { describeSocketError } from '../netconf/transport/link.ts';
import { formatMillis } from '../runtime/timer.ts';
import type { Load, RequestFailure } from './load.ts';
import { refusalOf } from './restconf-errors.ts';
import { parseTemplate, type TextTemplate } from './template.ts';

export interface RestconfOptions {
  /** The URL's path and query may have placeholders. */
  readonly url: string;
  readonly method: string;
  readonly body: TextTemplate | undefined;
  /** Header names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  /** Texts to mask in errors, in addition to the secrets in the body. */
  readonly secrets: readonly string[];
  readonly timeoutMillis: number;
}

const MAX_ERROR_BYTES = 64 * 1024;

/** Each request that is under way has a connection to itself, which is kept for the next. */
export function restconfLoad({ url, method, body, headers, secrets, timeoutMillis }: RestconfOptions): Load {
  const [, origin = '', rest = ''] = /^(https?:\/\/[^/?#@{]+)([/?][^#]*)?$/.exec(url) ?? [];
  if (!URL.canParse(origin))
    throw new Error('the URL must be like http://127.0.0.1:8181/rests/data/…, with no login and no "#" in it');
  const server = new URL(origin);
  // `URL` would not do: it would resolve a key that is "..".
  const encoded = rest.replace(/\{\{[^{}]*\}\}|[^!-~]+/g, (part) => (part.startsWith('{{') ? part : encodeURI(part)));
  const path = parseTemplate(encoded.startsWith('/') ? encoded : `/${encoded}`, 'the URL', encodeURIComponent);
  const client = server.protocol === 'https:' ? https : http;
  const agent = new client.Agent({ keepAlive: true, maxFreeSockets: Number.POSITIVE_INFINITY });
  const type = `application/yang-data+${body?.(0).trimStart().startsWith('<') ? 'xml' : 'json'}`;
  const sent: OutgoingHttpHeaders = { accept: type, ...(body && { 'content-type': type }), ...headers };
  let hasConnected = false;
  const send = (index: number): Promise<RequestFailure | undefined> =>
    new Promise((resolve) => {
      const content = body?.(index);
      const length = content === undefined ? {} : { 'content-length': Buffer.byteLength(content) };
      const request = client.request(server, { agent, method, path: path(index), headers: { ...sent, ...length } });
      const settle = (failure: RequestFailure | undefined): void => {
        clearTimeout(timer);
        resolve(failure);
      };
      const timer = setTimeout(() => {
        settle({ kind: 'timeout', describe: () => `no whole reply within ${formatMillis(timeoutMillis)}` });
        request.destroy();
      }, timeoutMillis);
      const fail = (error: Error): void =>
        settle({
          kind: 'connection',
          describe: () => `${origin}: ${describeSocketError(error)}`,
          endsRun: !hasConnected,
        });
      request.on('error', fail).on('response', (response) => {
        hasConnected = true;
        const status = response.statusCode ?? 0;
        const kept = status < 300 ? undefined : startOf(response);
        response.on('error', fail).resume();
        response.on('end', () => settle(kept && refusalOf(status, Buffer.concat(kept).toString(), content, secrets)));
      });
      request.end(content);
    });
  return { send, close: async () => agent.destroy() };
}

/** The first chunks of a reply, in an array that fills as they arrive. */
function startOf(response: IncomingMessage): Buffer[] {
  const chunks: Buffer[] = [];
  let bytes = 0;
  response.on('data', (chunk: Buffer) => {
    if (bytes < MAX_ERROR_BYTES) chunks.push(chunk);
    bytes += chunk.length;
  });
  return chunks;
}
