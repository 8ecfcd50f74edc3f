import { errorFrom, RestconfError, UnreachableError } from './errors.ts';
import { type FollowOptions, followEvents } from './event-stream.ts';
import { type Fetch, fetchTrusting } from './trust.ts';

interface Password {
  readonly username: string;
  readonly password: string;
}

export type GatewayOptions = {
  /** Such as `http://127.0.0.1:8181`, with the path of a proxy if there is one. */
  readonly url: string;
  /** The certificates to trust for HTTPS, as PEM, in place of the usual ones. Only for Node: a browser has its own. */
  readonly ca?: string | undefined;
  /** Takes the warnings of each call that has no `onWarning` of its own. */
  readonly onWarning?: CallOptions['onWarning'];
} & (
  | Password
  /** A function is asked before each request, so that it can renew a token that expires. */
  | { readonly token: string | (() => Promise<string>) }
  /** For a page that the gateway serves: the browser's cookie, which `Gateway.session` gets. */
  | { readonly session: true }
);

export interface CallOptions {
  /** Rejects the call with the signal's reason. The gateway may still carry the request out. */
  readonly signal?: AbortSignal | undefined;
  /** Called with each warning of the reply, such as that data was left out, before the call settles. */
  readonly onWarning?: ((text: string) => void) | undefined;
  /** Why a device is written to, for the history. Control characters, such as line breaks, become spaces. */
  readonly comment?: string | undefined;
  /** Called with the id that a write has in the history, before the call settles. A write that fails may have one too. */
  readonly onChange?: ((id: string) => void) | undefined;
}

export interface RequestOptions extends CallOptions {
  /** The encoding of the reply; by default JSON. */
  readonly encoding?: 'json' | 'xml' | undefined;
  /** An ETag. If the data has changed since, the request is refused with the status 412. */
  readonly ifMatch?: string | undefined;
}

export interface TextReply {
  readonly status: number;
  readonly text: string;
  readonly etag: string | undefined;
}

const YANG_JSON = 'application/yang-data+json';

export function isGatewayUrl(url: string): boolean {
  return /^https?:\/\/[^@?#]+$/.test(url) && URL.canParse(url);
}

export function authorizationOf(options: Password | { readonly token: string }): string {
  if (!('token' in options)) return `Basic ${btoa(utf8BytesOf(`${options.username}:${options.password}`))}`;
  // Checked here, since `fetch` would quote the token in its own error.
  if (!/^[!-~]+$/.test(options.token.trim())) throw new TypeError('the token has characters that no token has');
  return `Bearer ${options.token.trim()}`;
}

/** Gives the way to get the headers of the login. */
function loginOf(options: GatewayOptions): () => Promise<Record<string, string>> {
  if ('session' in options) return async () => ({ 'ofgate-login': 'session' });
  const fixed = (authorization: string) => async () => ({ authorization });
  if (!('token' in options)) return fixed(authorizationOf(options));
  const { token } = options;
  if (typeof token === 'string') return fixed(authorizationOf({ token }));
  return async () => {
    try {
      return { authorization: authorizationOf({ token: await token() }) };
    } catch (error) {
      if (error instanceof RestconfError) throw error;
      // Nothing was sent, so this must not look like a lost answer.
      const message = `there is no token: ${error instanceof Error ? error.message : error}`;
      throw new RestconfError(401, [
        { 'error-type': 'protocol', 'error-tag': 'access-denied', 'error-message': message },
      ]);
    }
  };
}

/** A character for each byte, which is how `btoa` and headers take them. */
function utf8BytesOf(text: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');
}

/** The texts of the `Warning` header (RFC 7234 §5.5). */
function warningsIn({ headers }: Response): string[] {
  const values = (headers.get('warning') ?? '').matchAll(/\d{3} \S+ "((?:[^"\\]|\\.)*)"/g);
  return Array.from(values, ([, quoted = '']) => quoted.replace(/\\(.)/g, '$1'));
}

/** HTTP to one gateway. Paths are below `/rests`, and already encoded. */
export class HttpTransport {
  /** With no slash at its end. */
  readonly url: string;
  readonly #onWarning: CallOptions['onWarning'];
  /** Adds the login. A `#` field, so that logging a client does not show that. */
  readonly #fetch: Fetch;

  constructor(options: GatewayOptions) {
    const { url } = options;
    if (!isGatewayUrl(url)) throw new TypeError('url must be like http://127.0.0.1:8181, with no login in it');
    this.url = url.replace(/\/+$/, '');
    this.#onWarning = options.onWarning;
    const [login, send] = [loginOf(options), fetchTrusting(options.ca)];
    this.#fetch = async (target, request) =>
      send(target, { ...request, headers: { ...request.headers, ...(await login()) } });
  }

  /** The reply as text. A body is sent as JSON. */
  request(method: string, path: string, body?: object, options: RequestOptions = {}): Promise<TextReply> {
    const { encoding = 'json', ifMatch } = options;
    const headers = {
      accept: `application/yang-data+${encoding}`,
      ...(body && { 'content-type': YANG_JSON }),
      ...(ifMatch && { 'if-match': ifMatch }),
    };
    return this.#send(`rests/${path}`, { method, headers, body: body && JSON.stringify(body) }, options);
  }

  /** The JSON of the reply, or undefined if it has no body. */
  async json(method: string, path: string, body?: object, options?: RequestOptions): Promise<object | undefined> {
    return this.#parse(await this.request(method, path, body, options));
  }

  /** Plain JSON to and from a route beside RESTCONF. The path is below the gateway's URL. */
  async plain<T>(method: string, path: string, body?: object, options?: CallOptions): Promise<T> {
    const headers = { accept: 'application/json', ...(body && { 'content-type': 'application/json' }) };
    return this.#parse(await this.#send(path, { method, headers, body: body && JSON.stringify(body) }, options)) as T;
  }

  #parse({ status, text }: TextReply): object | undefined {
    try {
      return text === '' ? undefined : (JSON.parse(text) as object);
    } catch {
      const message = `the reply from ${this.url} is not JSON; is that a gateway?`;
      const detail = { 'error-type': 'transport', 'error-tag': 'malformed-message', 'error-message': message } as const;
      throw new RestconfError(status, [detail]);
    }
  }

  /** The value of the reply's only top-level member. */
  async member<T>(method: string, path: string, body?: object, options?: RequestOptions): Promise<T | undefined> {
    return Object.values((await this.json(method, path, body, options)) ?? {})[0] as T | undefined;
  }

  /** Sends a YANG Patch (RFC 8072), whose edits are made all or none. */
  async patch(path: string, edits: readonly object[], { ifMatch, ...options }: RequestOptions = {}): Promise<void> {
    const edit = edits.map((one, index) => ({ 'edit-id': String(index + 1), ...one }));
    await this.#send(
      `rests/${path}`,
      {
        method: 'PATCH',
        headers: {
          accept: YANG_JSON,
          'content-type': 'application/yang-patch+json',
          ...(ifMatch && { 'if-match': ifMatch }),
        },
        body: JSON.stringify({ 'ietf-yang-patch:yang-patch': { 'patch-id': 'patch', edit } }),
      },
      options,
    );
  }

  async text(path: string): Promise<string> {
    return (await this.#send(`rests/${path}`, { headers: { accept: 'application/yang' } })).text;
  }

  async *follow(path: string, options: FollowOptions): AsyncGenerator<string> {
    try {
      yield* followEvents(`${this.url}/rests/${path}`, {}, options, this.#fetch);
    } catch (error) {
      throw this.#typed(error);
    }
  }

  async #send(path: string, request: RequestInit, options: CallOptions = {}): Promise<TextReply> {
    const { signal, comment, onChange, onWarning = this.#onWarning } = options;
    let warnings: string[] = [];
    let changeId: string | null = null;
    try {
      const headers = {
        ...request.headers,
        ...(comment && { 'ofgate-comment': utf8BytesOf(comment.replace(/\p{Cc}+/gu, ' ')) }),
      };
      // Following a redirect would turn a POST into a GET.
      const response = await this.#fetch(`${this.url}/${path}`, {
        ...request,
        headers,
        signal,
        redirect: 'manual',
      });
      warnings = warningsIn(response);
      changeId = response.headers.get('ofgate-change');
      if (!response.ok) throw await errorFrom(response);
      return { status: response.status, text: await response.text(), etag: response.headers.get('etag') ?? undefined };
    } catch (error) {
      signal?.throwIfAborted();
      throw this.#typed(error);
    } finally {
      // Outside the `try`, so that an error that the callback throws reaches the caller as it is.
      for (const text of warnings) onWarning?.(text);
      if (changeId) onChange?.(changeId);
    }
  }

  #typed(error: unknown): Error {
    return error instanceof RestconfError ? error : new UnreachableError(this.url, error as Error);
  }
}
