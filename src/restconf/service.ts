import { absentAt, errorAt, RpcError } from '../data/errors.ts';
import type { Path } from '../data/path.ts';
import { quote } from '../runtime/suggest.ts';
import type { Dialect } from './dialect.ts';
import { errorResponse } from './errors.ts';
import { type Exchange, headerOf, type Mounts, type Request, type Response } from './exchange.ts';
import { invoke } from './invoke.ts';
import { MEDIA_TYPES, negotiate, requireAcceptable, YANG_JSON } from './media.ts';
import { parseParameters } from './parameters.ts';
import { get } from './read.ts';
import { resolveTarget, splitPath } from './url.ts';
import { patch, post, put, remove } from './write.ts';

type Handler = (exchange: Exchange) => Promise<Response>;

/** A kind of resource: what each method does to it, and the methods that OPTIONS lists. */
interface Resource {
  readonly handlers: ReadonlyMap<string, Handler>;
  readonly headers: Readonly<Record<string, string>>;
}

function resource(handlers: Readonly<Record<string, Handler>>, allowed = Object.keys(handlers)): Resource {
  const allow = [...allowed, 'OPTIONS'].sort().join(', ');
  const patchTypes = allowed.includes('PATCH') && { 'accept-patch': MEDIA_TYPES.map(({ name }) => name).join(', ') };
  return { handlers: new Map(Object.entries(handlers)), headers: { allow, ...patchTypes } };
}

const ON_DATASTORE = { GET: get, HEAD: get, PUT: put, POST: post, PATCH: patch };
const DATASTORE = resource(ON_DATASTORE);
const CONFIG = resource({ ...ON_DATASTORE, DELETE: remove });
/** A write still reaches its handler, which says that this is state data. */
const STATE = resource({ ...ON_DATASTORE, DELETE: remove }, ['GET', 'HEAD']);
const OPERATION = resource({ POST: invoke });

/** RESTCONF (RFC 8040) over the gateway's own data and its mounts. It knows nothing of the HTTP server. */
export class Restconf {
  constructor(
    private readonly mounts: Mounts,
    private readonly dialects: readonly [Dialect, ...Dialect[]],
  ) {}

  async handle(request: Request): Promise<Response> {
    try {
      return await this.dispatch(request);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      return this.refuse(request, error);
    }
  }

  /** An error as the client that sent this request expects one. */
  refuse(request: Pick<Request, 'url' | 'headers'>, error: RpcError): Response {
    const dialect = this.route(request.url.split('?', 1)[0] as string)?.dialect ?? this.dialects[0];
    return errorResponse(error, dialect, negotiate(headerOf(request, 'accept')) ?? YANG_JSON);
  }

  private route(rawPath: string): { dialect: Dialect; root: string } | undefined {
    for (const dialect of this.dialects) {
      for (const root of [dialect.dataRoot, dialect.operationsRoot]) {
        if (rawPath.startsWith(root) && (rawPath[root.length] ?? '/') === '/') return { dialect, root };
      }
    }
    return undefined;
  }

  private dispatch(request: Request): Promise<Response> | Response {
    const { method, url } = request;
    const queryAt = url.includes('?') ? url.indexOf('?') : url.length;
    const rawPath = url.slice(0, queryAt);
    const route = this.route(rawPath);
    if (!route) {
      const response = this.refuse(
        request,
        absentAt([], `there is nothing at ${quote(rawPath)}; data is under ${this.dialects[0].dataRoot}`),
      );
      return { ...response, status: 404 };
    }
    const { dialect, root } = route;
    const { datastore, mountPoint, path } = resolveTarget(this.mounts, splitPath(rawPath.slice(root.length)));
    const { handlers, headers } = resourceAt(path, root === dialect.operationsRoot, dialect);
    const parameters = parseParameters(url.slice(queryAt + 1), method);
    if (method === 'OPTIONS') return { status: 200, headers };
    const handler = handlers.get(method);
    if (!handler) {
      const error = errorAt(
        path,
        'operation-not-supported',
        `${method} is not allowed here; use ${headers.allow}`,
        {},
        'bad-method',
      );
      const response = this.refuse(request, error);
      return { ...response, headers: { ...response.headers, ...headers } };
    }
    const accept = requireAcceptable(headerOf(request, 'accept'));
    return handler({ datastore, mountPoint, path, request, dialect, parameters, accept });
  }
}

function resourceAt(path: Path, underOperations: boolean, dialect: Dialect): Resource {
  const node = path.at(-1)?.node;
  if (underOperations !== (node?.kind === 'rpc')) {
    throw absentAt(
      path,
      underOperations
        ? `is not an RPC; data and actions are under ${dialect.dataRoot}`
        : `is an RPC; those are under ${dialect.operationsRoot}`,
    );
  }
  if (!node) return DATASTORE;
  return node.kind === 'rpc' || node.kind === 'action' ? OPERATION : node.config ? CONFIG : STATE;
}
