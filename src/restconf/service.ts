import type { Caller } from '../data/caller.ts';
import { absentAt, errorAt, RpcError } from '../data/errors.ts';
import { hasKeySegments, splitPath } from '../data/path/url.ts';
import { type Warn, Warnings } from '../data/warnings.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { withChangeHeaders } from './change-headers.ts';
import type { Dialect, UrlRoot } from './dialect.ts';
import { errorResponse } from './errors.ts';
import { type Exchange, headerOf, type Mounts, type Request, type Response } from './exchange.ts';
import { dataTypeOf, type MediaType, negotiate, requireAcceptable, YANG_JSON } from './media.ts';
import { MountPoints } from './mount-points.ts';
import { layOut } from './output.ts';
import { parseParameters } from './parameters.ts';
import { locate } from './resources.ts';
import { withWarnings } from './warning-header.ts';

const DRY_RUN_ELSEWHERE = "dry-run goes with a write to a device's data, and in the input of ofgate:apply";

/** Serves URLs that the rules of RFC 8040 cannot parse. */
export interface Interceptor {
  /** Gives undefined for a request that is not its own. `dispatch` serves a request in the ordinary way. */
  serve(request: Request, dispatch: (request: Request) => Promise<Response> | Response): Promise<Response> | undefined;
}

/** RESTCONF (RFC 8040) over the gateway's own data and its mounts. This class knows nothing of the HTTP server. */
export class Restconf {
  private mountPoints: MountPoints | undefined;

  constructor(
    private readonly mountsFor: (caller: Caller) => Mounts,
    private readonly roots: readonly [UrlRoot, ...UrlRoot[]],
    private readonly interceptor: Interceptor,
  ) {}

  handle(request: Request): Promise<Response> {
    if (request.method === 'GET') return this.serve(request);
    return withChangeHeaders(request, (noted) => this.serve(noted)).catch((error) =>
      error instanceof RpcError ? this.refuse(request, error) : Promise.reject(error),
    );
  }

  private async serve(request: Request): Promise<Response> {
    const warnings = new Warnings();
    const dispatch = (served: Request): Promise<Response> | Response => this.dispatch(served, warnings.add);
    try {
      return withWarnings(await (this.interceptor.serve(request, dispatch) ?? dispatch(request)), warnings.texts);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      // Only a read is refused for lack of room, and never after anything has been changed.
      if (await request.caller.request?.makeRoomAfter(error)) return this.serve(request);
      return withWarnings(this.refuse(request, error), warnings.texts);
    }
  }

  /** The response for an error, in the dialect and encoding that the request's client expects. */
  refuse(request: Pick<Request, 'url' | 'headers'>, error: RpcError): Response {
    const dialect = this.dialectAt(request.url);
    const ofBody = dialect.followsBody === 'nothing' ? undefined : typeOfBody(request);
    const type = (dialect.followsBody === 'errors' && ofBody) || negotiate(headerOf(request, 'accept'), ofBody);
    return errorResponse(error, dialect, type ?? ofBody ?? YANG_JSON);
  }

  dialectAt(url: string): Dialect {
    return (this.route(url.split('?', 1)[0] as string) ?? this.roots[0]).dialect;
  }

  private route(rawPath: string): UrlRoot | undefined {
    const root = this.roots.find(({ prefix }) => rawPath.startsWith(prefix) && (rawPath[prefix.length] ?? '/') === '/');
    return root?.alternative && hasKeySegments(splitPath(rawPath)) ? { ...root, dialect: root.alternative } : root;
  }

  private find({ caller }: Request, root: UrlRoot, rawPath: string): ReturnType<typeof locate> {
    const mounts = this.mountsFor(caller);
    const { length } = root.prefix;
    this.mountPoints ??= new MountPoints(mounts.own.schema);
    const { mountPoints } = this;
    return locate(mounts, root, () => mountPoints.split(rawPath, length, root.dialect), rawPath.length <= length + 1);
  }

  private dispatch(request: Request, warn: Warn): Promise<Response> | Response {
    const { method, url } = request;
    const queryAt = url.includes('?') ? url.indexOf('?') : url.length;
    const rawPath = url.slice(0, queryAt);
    const root = this.route(rawPath);
    const found = root && this.find(request, root, rawPath);
    if (!root || !found) {
      const problem = `there is nothing at ${quote(rawPath)}; data is under ${(root ?? this.roots[0]).dialect.dataRoot}`;
      return { ...this.refuse(request, absentAt([], problem)), status: 404 };
    }
    const { dialect } = root;
    const { datastore, mountPoint, path } = found.target;
    const { handlers, headers, typeFor = requireAcceptable } = found.resource;
    const parameters = parseParameters(url.slice(queryAt + 1), method, dialect);
    if (parameters.revision !== undefined && root.kind !== 'modules')
      throw errorAt([], 'invalid-value', 'revision goes with a module, not with data');
    if (method === 'OPTIONS') return { status: 200, headers };
    const handler = handlers.get(method);
    if (!handler) {
      const problem = `${method} is not allowed here; use ${headers.allow}`;
      const response = this.refuse(request, errorAt(path, 'operation-not-supported', problem, {}, 'bad-method'));
      return { ...response, headers: { ...response.headers, ...headers } };
    }
    if (parameters['dry-run'] === 'true' && !(found.resource.isData && datastore.stage))
      throw errorAt([], 'invalid-value', `${DRY_RUN_ELSEWHERE}; nothing was done`);
    const accept = typeFor(
      headerOf(request, 'accept'),
      dialect.followsBody === 'all' ? typeOfBody(request) : undefined,
    );
    const exchange: Exchange = { datastore, mountPoint, path, request, root, dialect, parameters, accept, warn };
    const wantsLayout = (parameters['odl-pretty-print'] ?? parameters.prettyPrint) === 'true';
    return wantsLayout
      ? Promise.resolve(handler(exchange)).then((response) => runPaced(layOut(response)))
      : handler(exchange);
  }
}

function typeOfBody(request: Pick<Request, 'headers'>): MediaType | undefined {
  return dataTypeOf(headerOf(request, 'content-type'));
}
