import { ofEdit, RpcError, rpcError } from '../data/errors.ts';
import type { Document } from '../data/patch/document.ts';
import { editOf, type WrittenEdit } from '../data/patch/patch-edit.ts';
import type { Edit } from '../data/tree/edit.ts';
import { textElement } from '../data/xml/escape.ts';
import { type Interruptible, mapping, runPaced } from '../runtime/interruptible.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import { submit } from './edits.ts';
import { errorsInJson, errorsInXml, statusOf } from './errors.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond } from './output.ts';

const NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-yang-patch';

/** RFC 8072. The wrapper's module name is not checked: OpenDaylight's guide gives the wrong one. */
export async function yangPatch(exchange: Exchange, body: Document): Promise<Response> {
  checkMembers(body, 'the body', ['yang-patch']);
  const [patch] = body.members('yang-patch');
  if (!patch) throw malformed('the body has no yang-patch');
  checkMembers(patch, 'yang-patch', ['patch-id', 'comment', 'edit']);
  const patchId = required(patch, 'yang-patch', 'patch-id');
  const entries = await runPaced(
    mapping(patch.members('edit'), (entry) => ({ entry, id: required(entry, 'an edit', 'edit-id') })),
  );
  const ids = entries.map(({ id }) => id);
  if (new Set(ids).size < ids.length) throw malformed('two edits have the same edit-id');
  try {
    const edits = await runPaced(
      editsIn(
        exchange,
        entries.map(({ entry }) => entry),
      ),
    );
    return await submit(exchange, edits, () => report(exchange, patchId, ids), { amendsTarget: true });
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return report(exchange, patchId, ids, error);
  }
}

function* editsIn({ datastore, path, dialect }: Exchange, entries: readonly Document[]): Interruptible<Edit[]> {
  const base = { schema: datastore.schema, path, rules: dialect };
  const edits: Edit[] = [];
  try {
    for (const entry of entries) {
      const written = writtenIn(entry);
      if (!dialect.patchesOrder && (written.operation === 'insert' || written.operation === 'move')) {
        const problem = `${written.operation} works only under /rests while restconf-dialect is opendaylight`;
        throw rpcError('protocol', 'operation-not-supported', problem);
      }
      edits.push(yield* editOf(base, written));
      yield;
    }
  } catch (error) {
    throw ofEdit(error, edits.length);
  }
  return edits;
}

function writtenIn(entry: Document): WrittenEdit {
  checkMembers(entry, 'an edit', ['edit-id', 'operation', 'target', 'point', 'where', 'value']);
  const [value] = entry.members('value');
  return {
    operation: required(entry, 'an edit', 'operation'),
    target: required(entry, 'an edit', 'target'),
    where: textIn(entry, 'where'),
    point: textIn(entry, 'point'),
    value,
  };
}

/** The status lists the edits up to the one that failed, though none of them was kept (RFC 8072 §2.3). */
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
  const isRepeated = (name: string): boolean => {
    const [, second] = document.members(name);
    return second !== undefined;
  };
  const repeated = known.find((name) => name !== 'edit' && document.names.includes(name) && isRepeated(name));
  if (repeated) throw malformed(`${what} has more than one ${repeated}`);
}

function textIn(document: Document, name: string): string | undefined {
  if (!document.names.includes(name)) return undefined;
  const [member] = document.members(name);
  const text = member?.text;
  if (text === undefined) throw malformed(`${name} takes a string`);
  return text;
}

function required(document: Document, what: string, name: string): string {
  const text = textIn(document, name);
  if (text === undefined) throw malformed(`${what} needs ${name}`);
  return text;
}

function malformed(message: string): RpcError {
  return rpcError('protocol', 'malformed-message', message);
}
