import { errorAt, RpcError, rpcError } from '../data/errors.ts';
import { checkingEdit, positionOf } from '../data/patch/checks.ts';
import { decodeTarget } from '../data/patch/document.ts';
import type { Path } from '../data/path/path.ts';
import { splitAtMount } from '../data/path/path.ts';
import { checkKeyed, formatUrlPath, isMountSegment, parsePath, splitPath } from '../data/path/url.ts';
import type { Edit, InsertPosition } from '../data/tree/edit.ts';
import { type DataNode, inOrder, stepOf } from '../data/tree/tree.ts';
import { RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { isAny, isLeaf } from '../yang/schema.ts';
import { submit } from './edits.ts';
import { joined } from './errors.ts';
import type { Exchange, Response } from './exchange.ts';
import { type RequestBody, requireBody } from './request-body.ts';
import { yangPatch } from './yang-patch.ts';

/** RFC 8040 §4.5. */
export async function put(exchange: Exchange): Promise<Response> {
  const { datastore, path, dialect } = exchange;
  const { document } = await runPaced(plainBody(exchange));
  if (path.length === 0 && dialect.destroysOnlyNamed && !document.isDatastore) {
    const wrappers = `{"ietf-restconf:data": {…}} or <data xmlns="${RESTCONF_NAMESPACE}">`;
    throw errorAt(path, 'malformed-message', `a PUT here replaces all data, so its body must be ${wrappers}`);
  }
  const data = await runPaced(decodeTarget(datastore.schema, path, document));
  const position = requestedPosition(exchange, path);
  const edit = await runPaced(checkingEdit({ operation: 'replace', path, data, position }));
  return submitPlain(exchange, [edit], (created) => ({ status: created ? 201 : dialect.status.replaced }), {
    reportCreated: true,
  });
}

/** RFC 8040 §4.4.1. */
export async function post(exchange: Exchange): Promise<Response> {
  const { datastore, path, mountPoint, dialect, request } = exchange;
  checkKeyed(path);
  const parent = path.at(-1) ?? { node: datastore.schema.root };
  if (isLeaf(parent.node) || isAny(parent.node))
    throw errorAt(path, 'invalid-value', 'has no children to create; use PUT');
  const { document } = await runPaced(plainBody(exchange));
  if (document.names[0] === parent.node.name && !parent.node.named.has(parent.node.name)) {
    throw errorAt(path, 'malformed-message', 'POST creates a child of its URL; to write this resource itself, use PUT');
  }
  const holder = await runPaced(document.decodeAs(datastore.schema, path.slice(0, -1), parent));
  if (holder.annotations)
    throw errorAt(path, 'malformed-message', 'POST creates a child of its URL, so "@" belongs inside that child');
  const creationOf = (data: DataNode): Interruptible<Edit> => {
    const childPath = [...path, stepOf(data)];
    return checkingEdit({
      operation: 'create',
      path: childPath,
      data,
      position: requestedPosition(exchange, childPath),
    });
  };
  const edits = await runPaced(sequence(inOrder(holder), creationOf));
  const [first] = edits;
  if (!first) throw errorAt(path, 'malformed-message', 'the body holds nothing to create');
  if (first.position && edits.length > 1) throw errorAt(path, 'invalid-value', 'insert places one entry at a time');
  if (edits.length > 1 && !dialect.postsSeveral) {
    throw errorAt(
      path,
      'malformed-message',
      `POST creates one child, not ${edits.length}; a YANG Patch can create several`,
    );
  }
  // The URL of a leaf-list's entry holds its value, so for a secret the Location is that of the parent.
  const isSecretKey = first.data?.schema.kind === 'leaf-list' && first.data.schema.secret;
  const created = {
    mountPoint: dialect.locatesInMount ? mountPoint : undefined,
    path: isSecretKey ? path : first.path,
  };
  const location = request.origin + dialect.dataRoot + formatUrlPath(created, dialect);
  return submitPlain(exchange, edits, () => ({ status: dialect.status.posted, headers: { location } }), {
    amendsTarget: true,
  });
}

/** RFC 8040 §4.6. */
export async function patch(exchange: Exchange): Promise<Response> {
  const { datastore, path, dialect, request } = exchange;
  const { type, document } = await runPaced(requireBody(request));
  if (type.isPatch) return yangPatch(exchange, document);
  if (document.names[0] === 'yang-patch') {
    throw rpcError(
      'protocol',
      'invalid-value',
      `a YANG Patch needs the Content-Type application/yang-patch+${type.encoding}`,
      'bad-media-type',
    );
  }
  const data = await runPaced(decodeTarget(datastore.schema, path, document));
  const edit = await runPaced(checkingEdit({ operation: 'merge', path, data }));
  return submitPlain(exchange, [edit], () => ({ status: dialect.status.patched }), { amendsTarget: true });
}

/** RFC 8040 §4.7. */
export async function remove(exchange: Exchange): Promise<Response> {
  if (!exchange.dialect.deletesLists) checkKeyed(exchange.path);
  const edit = await runPaced(checkingEdit({ operation: 'delete', path: exchange.path }));
  return submitPlain(exchange, [edit], () => ({ status: exchange.dialect.status.deleted }));
}

/** A write that is no YANG Patch, whose status lists every error in all dialects. */
async function submitPlain(...[exchange, ...rest]: Parameters<typeof submit>): Promise<Response> {
  try {
    return await submit(exchange, ...rest);
  } catch (error) {
    throw exchange.dialect.joinsErrors && error instanceof RpcError ? joined(error) : error;
  }
}

function* plainBody({ request }: Exchange): Interruptible<RequestBody> {
  const body = yield* requireBody(request);
  if (body.type.isPatch)
    throw rpcError('protocol', 'invalid-value', `${body.type.name} goes with PATCH`, 'bad-media-type');
  return body;
}

function requestedPosition({ datastore, parameters, dialect }: Exchange, path: Path): InsertPosition | undefined {
  const segments = parameters.point === undefined ? undefined : splitPath(parameters.point);
  // Under a mount, the point may be written from the gateway's root or from the device's.
  const point = segments && parsePath(datastore.schema, [], splitAtMount(segments, isMountSegment).rest, dialect);
  return positionOf(path, parameters.insert, point);
}
