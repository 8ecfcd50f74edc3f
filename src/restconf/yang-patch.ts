import { ofEdit, RpcError, rpcError } from '../data/errors.ts';
import type { Document } from '../data/patch/document.ts';
import { editOf, type WrittenEdit } from '../data/patch/patch-edit.ts';
import { textElement } from '../data/xml/escape.ts';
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
  const entries = patch.members('edit');
  const ids = entries.map((entry) => required(entry, 'an edit', 'edit-id'));
  if (new Set(ids).size < ids.length) throw malformed('two edits have the same edit-id');
  const base = { schema: exchange.datastore.schema, path: exchange.path, rules: exchange.dialect };
  try {
    const edits = entries.map((entry, index) => {
      try {
        return editOf(base, writtenIn(entry));
      } catch (error) {
        throw ofEdit(error, index);
      }
    });
    return await submit(exchange, edits, () => report(exchange, patchId, ids), { amendsTarget: true });
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return report(exchange, patchId, ids, error);
  }
}

function writtenIn(entry: Document): WrittenEdit {
  checkMembers(entry, 'an edit', ['edit-id', 'operation', 'target', 'point', 'where', 'value']);
  return {
    operation: required(entry, 'an edit', 'operation'),
    target: required(entry, 'an edit', 'target'),
    where: textIn(entry, 'where'),
    point: textIn(entry, 'point'),
    value: entry.members('value')[0],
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
  const repeated = known.find((name) => name !== 'edit' && document.members(name).length > 1);
  if (repeated) throw malformed(`${what} has more than one ${repeated}`);
}

function textIn(document: Document, name: string): string | undefined {
  const text = document.members(name)[0]?.text;
  if (text === undefined && document.names.includes(name)) throw malformed(`${name} takes a string`);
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
