import type { Caller } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import type { MountedPath, Path } from '../data/path/path.ts';
import type { Chunks } from '../data/sink.ts';
import type { Warn } from '../data/warnings.ts';
import type { Dialect, UrlRoot } from './dialect.ts';
import type { MediaType } from './media.ts';
import type { QueryParameters } from './parameters.ts';
import type { RequestHeader, RequestHeaders } from './request-headers.ts';

export interface Request {
  readonly method: string;
  /** The path and query as they were sent, not decoded. */
  readonly url: string;
  /** The start of every URL in a reply: the scheme, the authority, and the path of any proxy. */
  readonly origin: string;
  readonly headers: RequestHeaders;
  readonly body: Buffer | undefined;
  readonly caller: Caller;
}

export interface Response {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Chunks;
}

/** The data that RESTCONF serves: the gateway's own, and the devices mounted in it. */
export interface Mounts {
  readonly own: Datastore;
  /** Throws if nothing is mounted at that path of `own`, or if the device is not connected. */
  mountAt(path: Path): Datastore;
  /**
   * What the gateway serves on behalf of the mount at that path: its YANG library, RESTCONF state and subscriptions.
   */
  describe(path: Path): Datastore;
}

/** What a URL names. */
export interface TargetResource extends MountedPath {
  readonly datastore: Datastore;
}

/** A request, with the parts parsed that all methods have in common. */
export interface Exchange extends TargetResource {
  readonly request: Request;
  readonly root: UrlRoot;
  readonly dialect: Dialect;
  readonly parameters: QueryParameters;
  /** The type to answer in. */
  readonly accept: MediaType;
  /** Adds to the response's `Warning` header, whatever its status. */
  readonly warn: Warn;
}

export type Handler = (exchange: Exchange) => Promise<Response> | Response;

export function headerOf({ headers }: Pick<Request, 'headers'>, name: RequestHeader): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}
