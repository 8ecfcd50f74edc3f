import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { Agent as HttpAgent, type IncomingMessage, request as requestHttp } from 'node:http';
import { Agent as HttpsAgent, request as requestHttps } from 'node:https';
import { finished } from 'node:stream/promises';
import { printable } from '../../data/xml/escape.ts';
import { describeSocketError } from '../../netconf/transport/link.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import { formatMillis, settlesWithin } from '../../runtime/timer.ts';
import type { Message } from './formats.ts';
import type { Webhook } from './settings.ts';

/** Why a message was not delivered. The reason has no more of the URL than its origin, and none of the reply's text. */
export interface Failure {
  readonly reason: string;
  readonly status?: number | undefined;
  readonly retryAfterMillis?: number | undefined;
}

const TIMEOUT_MILLIS = 10_000;
const BODY_MILLIS = 200;
const MAX_BODY_BYTES = 65_536;
/** Servers close an idle connection after 5 s or more. */
const KEEP_ALIVE = { keepAlive: true, timeout: 4000 } as const;

/** The connections to one webhook's receiver. */
export class Poster {
  private readonly http = new HttpAgent(KEEP_ALIVE);
  private readonly https = new HttpsAgent(KEEP_ALIVE);

  constructor(private readonly allowed: Networks | undefined) {}

  /** Undefined if the receiver has accepted the message. */
  async post({ url, signingKey }: Webhook, message: Message): Promise<Failure | undefined> {
    const signal = AbortSignal.timeout(TIMEOUT_MILLIS);
    const [request, agent] = url.protocol === 'https:' ? [requestHttps, this.https] : [requestHttp, this.http];
    try {
      const sent = request(url, {
        method: 'POST',
        headers: { 'content-type': message.type, 'user-agent': 'ofgate', ...signatureHeaders(message, signingKey) },
        agent,
        signal,
        ...this.allowed?.confine(url.hostname.replace(/^\[|\]$/g, '')),
      });
      const [response] = (await once(sent.on('error', () => {}).end(message.body), 'response', { signal })) as [
        IncomingMessage,
      ];
      await discardBody(response);
      return failureIn(response, url.origin);
    } catch (error) {
      const cause = signal.aborted
        ? `no answer within ${formatMillis(TIMEOUT_MILLIS)}`
        : describeSocketError(error as Error);
      return { reason: printable(`${url.origin}: ${cause}`) };
    }
  }

  /** Also ends the requests under way. */
  close(): void {
    this.http.destroy();
    this.https.destroy();
  }
}

/** The status decides. The body is read only to use the connection again, which is not worth a long or slow one. */
async function discardBody(response: IncomingMessage): Promise<void> {
  let bytes = 0;
  response.on('data', ({ length }: Buffer) => {
    bytes += length;
    if (bytes > MAX_BODY_BYTES) response.destroy();
  });
  if (!(await settlesWithin(finished(response), BODY_MILLIS))) response.destroy();
}

/** The headers of Standard Webhooks 1.0. Each attempt is signed anew, since a receiver refuses an old timestamp. */
function signatureHeaders({ id, body }: Message, key: Buffer | undefined): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = key && createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(signature && { 'webhook-signature': `v1,${signature}` }),
  };
}

function failureIn({ statusCode: status = 0, headers }: IncomingMessage, origin: string): Failure | undefined {
  if (status >= 200 && status < 300) return undefined;
  const note = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
  const after = headers['retry-after'] ?? '';
  const millis = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now();
  return { reason: `${origin} answered ${status}${note}`, status, retryAfterMillis: millis > 0 ? millis : undefined };
}
