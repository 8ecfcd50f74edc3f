import { setTimeout as sleep } from 'node:timers/promises';

export const TOPOLOGY = '/rests/data/network-topology:network-topology/topology=topology-netconf';
export const AUTHORIZATION = `Basic ${Buffer.from('admin:admin').toString('base64')}`;

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
  /** The parsed body, if it is JSON. */
  readonly json: unknown;
}

export function nodeUrl(id: string): string {
  return `${TOPOLOGY}/node=${encodeURIComponent(id)}`;
}

export function mountUrl(id: string): string {
  return `${nodeUrl(id)}/yang-ext:mount`;
}

const GIVE_UP_MILLIS = 90_000;

/** Plain HTTP to a gateway, for tests and benchmarks. */
export class Client {
  constructor(readonly url: string) {}

  /** An object is sent as JSON; text or bytes go as they are, as XML if they start with "<". */
  async send(method: string, path: string, body?: unknown, headers: Record<string, string> = {}): Promise<Reply> {
    const raw = typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
    const type =
      typeof raw === 'string' && raw.startsWith('<') ? 'application/yang-data+xml' : 'application/yang-data+json';
    const response = await fetch(this.url + path, {
      method,
      body: raw,
      headers: { authorization: AUTHORIZATION, ...(raw !== undefined && { 'content-type': type }), ...headers },
    });
    const text = await response.text();
    const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, text, json: isJson ? JSON.parse(text) : undefined };
  }

  get(path: string, headers?: Record<string, string>): Promise<Reply> {
    return this.send('GET', path, undefined, headers);
  }

  /** Writes a node for a device on loopback, with the login admin/admin. */
  putNode(id: string, port: number, leaves: object = {}): Promise<Reply> {
    const login = { 'login-password-unencrypted': { username: 'admin', password: 'admin' } };
    return this.send('PUT', nodeUrl(id), { node: [{ 'node-id': id, host: '127.0.0.1', port, ...login, ...leaves }] });
  }

  /** Writes a node, waits until it is connected, and gives the URL of its mount. */
  async mount(id: string, port: number, leaves: object = {}): Promise<string> {
    const { status, text } = await this.putNode(id, port, leaves);
    if (status >= 300) throw new Error(`${id} was refused: ${text}`);
    await this.until(id, /"connected"/);
    return mountUrl(id);
  }

  /** Waits until the node's status and message, as JSON, match; and gives them. */
  async until(id: string, wanted: RegExp): Promise<string> {
    const start = Date.now();
    for (;;) {
      const { text } = await this.get(
        `${nodeUrl(id)}?fields=connection-status;connected-message;netconf-node(connection-status;connected-message)`,
      );
      if (wanted.test(text)) return text;
      if (Date.now() - start > GIVE_UP_MILLIS) throw new Error(`${id} never matched ${wanted}: ${text}`);
      await sleep(20);
    }
  }
}
