import { errorAt, rpcError } from '../data/errors.ts';
import { formatJsonIdentifier, identifierOf } from '../data/path/instance-identifier.ts';
import { encodePath, type Path, type PathStep } from '../data/path/path.ts';
import { resolveIdentifier } from '../data/path/resolve-identifier.ts';
import type { Edit, Position } from '../data/tree/edit.ts';
import { instanceOf } from '../data/tree/tree.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import type { Document } from './document.ts';
import { checked, decodeTarget, positionOf } from './edits.ts';
import type { Exchange } from './exchange.ts';
import { checkKeyed, parsePath, splitPath } from './url.ts';

const OPERATIONS = ['create', 'delete', 'insert', 'merge', 'move', 'replace', 'remove'] as const;
const PLACES: readonly Position['where'][] = ['before', 'after', 'first', 'last'];

/** One edit of a YANG Patch (RFC 8072 §2.5), before it has met a schema. */
export interface WrittenEdit {
  readonly operation: string;
  readonly target: string;
  readonly where?: string | undefined;
  readonly point?: string | undefined;
  readonly value?: Document | undefined;
}

/** What its target is relative to. */
type Base = Pick<Exchange, 'datastore' | 'path' | 'dialect'>;

export function editOf(base: Base, written: WrittenEdit): Edit {
  return checked(parseEdit(base, written));
}

function parseEdit(base: Base, { target, where, point, value, ...written }: WrittenEdit): Edit {
  const { schema } = base.datastore;
  const operation = oneOf(OPERATIONS, 'operation', written.operation);
  const resolve = (offset: string): Path => resolveOffset(base, offset);
  const path = resolve(target);
  const takesValue = operation !== 'delete' && operation !== 'remove' && operation !== 'move';
  if (takesValue !== (value !== undefined))
    throw errorAt(path, 'malformed-message', `${operation} ${takesValue ? 'needs a' : 'takes no'} value`);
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
function resolveOffset({ datastore: { schema }, path, dialect }: Base, offset: string): Path {
  if (!/^[^=]*\[/.test(offset)) return parsePath(schema, path, splitPath(offset), dialect);
  const resolved = resolveIdentifier(formatJsonIdentifier(identifierOf(path)) + offset, { schema });
  if (!resolved) throw errorAt(path, 'invalid-value', `${quote(offset)} names nothing that the model has`);
  // By way of a URL, so that its keys are checked like any others.
  return parsePath(schema, path, splitPath(encodePath(resolved.slice(path.length))), dialect);
}

function oneOf<Word extends string>(words: readonly Word[], name: string, written: string): Word {
  const found = words.find((word) => word === written);
  if (!found)
    throw rpcError('protocol', 'invalid-value', `${name} cannot be ${quote(written)}${suggest(written, words)}`);
  return found;
}
