import type { Edit, Position } from '../data/edit.ts';
import { errorAt, ofEdit, RpcError, rpcError } from '../data/errors.ts';
import { formatJsonIdentifier, identifierOf } from '../data/instance-identifier.ts';
import { encodePath, type Path, type PathStep } from '../data/path.ts';
import { resolveIdentifier } from '../data/resolve-identifier.ts';
import { instanceOf } from '../data/tree.ts';
import { textElement } from '../data/xml/escape.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import type { Document } from './document.ts';
import { checked, decodeTarget, positionOf, submit } from './edits.ts';
import { errorsInJson, errorsInXml, statusOf } from './errors.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond } from './output.ts';
import { checkKeyed, parsePath, splitPath } from './url.ts';

const NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-yang-patch';
const OPERATIONS = ['create', 'delete', 'insert', 'merge', 'move', 'replace', 'remove'] as const;
const PLACES: readonly Position['where'][] = ['before', 'after', 'first', 'last'];

/** RFC 8072. The wrapper's module name is not checked: OpenDaylight's guide gives the wrong one. */
export async function yangPatch(exchange: Exchange, body: Document): Promise<Response> {
  checkMembers(body, 'the body', ['yang-patch']);
  const [patch] = body.members('yang-patch');
  if (!patch) throw malformed('the body has no yang-patch');
  checkMembers(patch, 'yang-patch', ['patch-id', 'comment', 'edit']);
  const patchId = required(patch, 'yang-patch', 'patch-id');
  const entries = patch.members('edit');
  const ids = entries.map((entry) => required(entry, 'an edit', 'edit-id'));
  if (new Set(ids).size < ids.length) throw malformed('two edits have the same edit-id');
  try {
    const edits = entries.map((entry, index) => {
      try {
        return checked(editOf(exchange, entry));
      } catch (error) {
        throw ofEdit(error, index);
      }
    });
    const result = await submit(exchange, edits, { amendsTarget: true });
    const response = report(exchange, patchId, ids);
    return { ...response, headers: { ...response.headers, ...result.headers } };
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return report(exchange, patchId, ids, error);
  }
}

function editOf(exchange: Exchange, entry: Document): Edit {
  const { schema } = exchange.datastore;
  checkMembers(entry, 'an edit', ['edit-id', 'operation', 'target', 'point', 'where', 'value']);
  const operation = oneOf(OPERATIONS, 'operation', required(entry, 'an edit', 'operation'));
  const resolve = (offset: string): Path => resolveOffset(exchange, offset);
  const path = resolve(required(entry, 'an edit', 'target'));
  const [value] = entry.members('value');
  const takesValue = operation !== 'delete' && operation !== 'remove' && operation !== 'move';
  if (takesValue !== (value !== undefined))
    throw errorAt(path, 'malformed-message', `${operation} ${takesValue ? 'needs a' : 'takes no'} value`);
  const [where, point] = [textIn(entry, 'where'), textIn(entry, 'point')];
  const isPlaced = operation === 'insert' || operation === 'move';
  if (!isPlaced && (where ?? point) !== undefined)
    throw errorAt(path, 'malformed-message', 'where and point go with insert and move');
  if (operation === 'delete' || operation === 'remove') {
    if (path.length === 0) throw errorAt(path, 'invalid-value', 'the datastore itself cannot be deleted');
    return { operation, path };
  }
  checkKeyed(path);
  const position = isPlaced
    ? positionOf(path, oneOf(PLACES, 'where', where ?? 'last'), point === undefined ? undefined : resolve(point))
    : undefined;
  if (operation === 'move')
    return { operation: 'merge', path, data: instanceOf(path.at(-1) as PathStep), position, mustExist: true };
  return {
    operation: operation === 'insert' ? 'create' : operation,
    path,
    data: decodeTarget(schema, path, value as Document),
    position,
  };
}

/** OpenDaylight also takes an instance-identifier, such as `/list[key='value']`, which came before RFC 8072. */
function resolveOffset({ datastore: { schema }, path, dialect }: Exchange, offset: string): Path {
  if (!/^[^=]*\[/.test(offset)) return parsePath(schema, path, splitPath(offset), dialect);
  const resolved = resolveIdentifier(formatJsonIdentifier(identifierOf(path)) + offset, { schema });
  if (!resolved) throw errorAt(path, 'invalid-value', `${quote(offset)} names nothing that the model has`);
  // By way of a URL, so that its keys are checked like any others.
  return parsePath(schema, path, splitPath(encodePath(resolved.slice(path.length))), dialect);
}

/** RFC 8072 §2.3: the edits up to the one that failed are listed, though none of them was kept. */
function report(exchange: Exchange, patchId: string, ids: readonly string[], error?: RpcError): Response {
  const status = error ? statusOf(error, exchange.dialect) : 200;
  const failedAt = error?.editIndex;
  const listed = failedAt === undefined ? undefined : ids.slice(0, failedAt + 1);
  if (exchange.accept.encoding === 'json') {
    const verdict = (failed: boolean): object =>
      failed && error ? { errors: errorsInJson(error, exchange.dialect) } : { ok: [null] };
    const outcome = listed
      ? { 'edit-status': { edit: listed.map((id, index) => ({ 'edit-id': id, ...verdict(index === failedAt) })) } }
      : verdict(true);
    return respond(exchange, status, [
      JSON.stringify({ 'ietf-yang-patch:yang-patch-status': { 'patch-id': patchId, ...outcome } }),
    ]);
  }
  const verdict = (failed: boolean): string =>
    failed && error ? `<errors>${errorsInXml(error, NAMESPACE)}</errors>` : '<ok/>';
  const edits = listed?.map((id, index) => `<edit>${textElement('edit-id', id)}${verdict(index === failedAt)}</edit>`);
  const outcome = edits ? `<edit-status>${edits.join('')}</edit-status>` : verdict(true);
  return respond(exchange, status, [
    `<yang-patch-status xmlns="${NAMESPACE}">${textElement('patch-id', patchId)}${outcome}</yang-patch-status>`,
  ]);
}

function checkMembers(document: Document, what: string, known: readonly string[]): void {
  const unknown = document.names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw malformed(`${what} cannot have ${quote(unknown)}${suggest(unknown, known)}`);
  const repeated = known.find((name) => name !== 'edit' && document.members(name).length > 1);
  if (repeated) throw malformed(`${what} has more than one ${repeated}`);
}

function textIn(document: Document, name: string): string | undefined {
  return document.members(name)[0]?.text;
}

function required(document: Document, what: string, name: string): string {
  const text = textIn(document, name);
  if (text === undefined) throw malformed(`${what} needs ${name}`);
  return text;
}

function oneOf<Word extends string>(words: readonly Word[], name: string, written: string): Word {
  const found = words.find((word) => word === written);
  if (!found)
    throw rpcError('protocol', 'invalid-value', `${name} cannot be ${quote(written)}${suggest(written, words)}`);
  return found;
}

function malformed(message: string): RpcError {
  return rpcError('protocol', 'malformed-message', message);
}
