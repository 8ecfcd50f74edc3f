import type { Datastore } from '../data/datastore.ts';
import { absentAt, RpcError } from '../data/errors.ts';
import { childByName } from '../data/path/names.ts';
import type { Path } from '../data/path/path.ts';
import { parsePath, percentDecode } from '../data/path/url.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import { qualifiedName } from '../yang/schema.ts';
import { getApiRoot, getLibraryVersion, getOperations, getRpc } from './api.ts';
import type { Dialect, UrlRoot } from './dialect.ts';
import type { Handler, Mounts, TargetResource } from './exchange.ts';
import { invoke } from './invoke.ts';
import { type MediaType, PATCH_TYPES } from './media.ts';
import { moduleHandler, typeForModule } from './modules.ts';
import type { SplitUrl } from './mount-points.ts';
import { get } from './read.ts';
import { callSchemaless, readSchemaless, typeForSchemaless } from './schemaless.ts';
import { patch, post, put, remove } from './write.ts';

/** A kind of resource: what each method does to it, and the headers that OPTIONS gives. */
export interface ResourceKind {
  readonly handlers: ReadonlyMap<string, Handler>;
  readonly headers: Readonly<Record<string, string>>;
  /** Whether writes to the resource are edits, which a dry run can rehearse. */
  readonly isData?: boolean;
  /** Reads `Accept`, for a resource that does not come in both JSON and XML. */
  readonly typeFor?: (accept: string | undefined, preferred?: MediaType) => MediaType;
}

function resource(handlers: Readonly<Record<string, Handler>>, allowed = Object.keys(handlers)): ResourceKind {
  const allow = [...allowed, 'OPTIONS'].sort().join(', ');
  const patchTypes = allowed.includes('PATCH') && { 'accept-patch': PATCH_TYPES.map(({ name }) => name).join(', ') };
  return { handlers: new Map(Object.entries(handlers)), headers: { allow, ...patchTypes } };
}

function readable(handler: Handler): ResourceKind {
  return resource({ GET: handler, HEAD: handler });
}

const ON_DATASTORE = { GET: get, HEAD: get, PUT: put, POST: post, PATCH: patch };
const DATASTORE = { ...resource(ON_DATASTORE), isData: true };
const CONFIG = { ...resource({ ...ON_DATASTORE, DELETE: remove }), isData: true };
const READ_ONLY = readable(get);
/** A write to state data still reaches its handler, whose error explains that the data is state. */
const STATE = { ...resource({ ...ON_DATASTORE, DELETE: remove }, ['GET', 'HEAD']), isData: true };
const OPERATION = resource({ POST: invoke });
const READABLE_RPC = resource({ GET: getRpc, HEAD: getRpc, POST: invoke });

/** The resource that a URL names below a root; undefined if that root has nothing below it. */
export function locate(
  mounts: Mounts,
  root: UrlRoot,
  split: () => SplitUrl,
  isBare: boolean,
): { target: TargetResource; resource: ResourceKind } | undefined {
  const { kind, dialect } = root;
  if (kind === 'api' || kind === 'version') {
    const target = { datastore: mounts.own, mountPoint: undefined, path: [] };
    if (!isBare || (kind === 'api' && !dialect.hasApiResource)) return undefined;
    return { target, resource: readable(kind === 'api' ? getApiRoot : getLibraryVersion) };
  }
  const { mountPoint, rest } = split();
  const datastore = mountPoint ? datastoreAt(mounts, mountPoint, percentDecode(rest[0] ?? ''), root) : mounts.own;
  const top = { datastore, mountPoint, path: [] };
  if (kind === 'modules') {
    return { target: top, resource: { ...readable(moduleHandler(rest)), typeFor: typeForModule } };
  }
  const { schemaless } = datastore;
  if (schemaless) {
    const served =
      kind === 'data'
        ? readable(readSchemaless(schemaless, rest))
        : resource({ POST: callSchemaless(schemaless, rest) });
    return { target: top, resource: { ...served, typeFor: typeForSchemaless } };
  }
  if (kind === 'operations') {
    if (rest.length === 0) return { target: top, resource: readable(getOperations) };
    return {
      target: { ...top, path: rpcPath(top, root, rest) },
      resource: dialect.readsRpcs ? READABLE_RPC : OPERATION,
    };
  }
  const target = { datastore, mountPoint, path: parsePath(datastore.schema, [], rest, dialect) };
  return { target, resource: dataResource(target, root) };
}

function dataResource({ path }: TargetResource, { dialect, isReadOnly }: UrlRoot): ResourceKind {
  const node = path.at(-1)?.node;
  if (node?.kind === 'rpc') throw absentAt(path, `is an RPC; those are under ${dialect.operationsRoot}`);
  if (node?.kind === 'action') return OPERATION;
  if (isReadOnly) return READ_ONLY;
  if (!node) return DATASTORE;
  return node.config ? CONFIG : dialect.stateIsReadOnly ? READ_ONLY : STATE;
}

function rpcPath(
  { datastore }: TargetResource,
  { dialect }: UrlRoot,
  segments: readonly string[],
): TargetResource['path'] {
  try {
    const path = parsePath(datastore.schema, [], segments, dialect);
    if (path.at(-1)?.node.kind === 'rpc') return path;
    throw absentAt(path, `is not an RPC; data and actions are under ${dialect.dataRoot}`);
  } catch (error) {
    const tag = dialect.unknownRpc;
    if (!(error instanceof RpcError) || error.circumstance !== 'absent') throw error;
    const rpcs = datastore.schema.root.declared.filter(({ kind }) => kind === 'rpc').map(qualifiedName);
    const name = percentDecode(segments[0] ?? '');
    const detail = error.details[0].path
      ? error.details[0]
      : { ...error.details[0], message: `there is no RPC ${quote(name)}${suggest(name, rpcs)}` };
    throw tag === 'absent' ? new RpcError([detail], 'absent') : new RpcError([{ ...detail, type: 'rpc', tag }]);
  }
}

/**
 * The device itself, except where the gateway answers for it. The gateway handles `create-subscription`, which needs a
 * session of its own, and `restconf-state`, which on a device would describe another server. It also supplies a YANG
 * library if the device has none.
 */
function datastoreAt(mounts: Mounts, mountPoint: Path, top: string, { kind, dialect }: UrlRoot): Datastore {
  const device = deviceAt(mounts, mountPoint, dialect);
  const isDescription =
    kind === 'data'
      ? top.startsWith('ietf-restconf-monitoring:') ||
        (top.startsWith('ietf-yang-library:') && !childByName(device.schema.root, top))
      : kind === 'operations' && /^(notifications:)?create-subscription$/.test(top);
  return isDescription ? mounts.describe(mountPoint) : device;
}

function deviceAt(mounts: Mounts, mountPoint: Path, { absentMountIsUnavailable }: Dialect): Datastore {
  try {
    return mounts.mountAt(mountPoint);
  } catch (error) {
    const isUnmounted = error instanceof RpcError && (error.circumstance === 'absent' || error.tag === UNAVAILABLE);
    if (!isUnmounted || !absentMountIsUnavailable) throw error;
    throw new RpcError([{ ...error.details[0], type: 'protocol', tag: UNAVAILABLE }]);
  }
}
