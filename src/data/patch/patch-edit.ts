import type { Interruptible } from '../../runtime/interruptible.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import type { Schema } from '../../yang/schema.ts';
import { errorAt, rpcError } from '../errors.ts';
import { formatJsonIdentifier, identifierOf } from '../path/instance-identifier.ts';
import { encodeSegments, type Path, type PathStep } from '../path/path.ts';
import { resolveIdentifier } from '../path/resolve-identifier.ts';
import type { PathRules } from '../path/url.ts';
import { checkKeyed, parsePath, splitPath } from '../path/url.ts';
import type { Edit, InsertPosition } from '../tree/edit.ts';
import { instanceOf } from '../tree/tree.ts';
import { checkingEdit, positionOf } from './checks.ts';
import type { Document } from './document.ts';
import { decodeTarget } from './document.ts';

const OPERATIONS = ['create', 'delete', 'insert', 'merge', 'move', 'replace', 'remove'] as const;
const PLACES: readonly InsertPosition['where'][] = ['before', 'after', 'first', 'last'];

/** One edit of a YANG Patch (RFC 8072 §2.5), before it is checked against a schema. */
export interface WrittenEdit {
  readonly operation: string;
  readonly target: string;
  readonly where?: string | undefined;
  readonly point?: string | undefined;
  readonly value?: Document | undefined;
}

/** How the dialects of RESTCONF differ in their edits. */
export interface EditRules {
  /**
   * An edit may destroy only what it names. A patch cannot replace the datastore or delete a whole list (RFC 8072
   * §2.4), and a PUT of the datastore needs its wrapper (RFC 8040 §4.5).
   */
  readonly destroysOnlyNamed: boolean;
}

/** The resource that a patch is sent to. The target of each edit is relative to `path`. */
export interface PatchBase {
  readonly schema: Schema;
  readonly path: Path;
  readonly rules: PathRules & EditRules;
}

export function* editOf(base: PatchBase, written: WrittenEdit): Interruptible<Edit> {
  return yield* checkingEdit(yield* parseEdit(base, written));
}

function* parseEdit(base: PatchBase, { target, where, point, value, ...written }: WrittenEdit): Interruptible<Edit> {
  const { schema, rules } = base;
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
    if (rules.destroysOnlyNamed) checkKeyed(path);
    return { operation, path };
  }
  checkKeyed(path);
  if (path.length === 0 && operation !== 'merge' && rules.destroysOnlyNamed) {
    const problem = `${operation} needs a target below the datastore; a PUT of ietf-restconf:data replaces everything`;
    throw errorAt(path, 'invalid-value', problem);
  }
  const position = isPlaced
    ? positionOf(path, oneOf(PLACES, 'where', where ?? 'last'), point === undefined ? undefined : resolve(point))
    : undefined;
  if (operation === 'move')
    return { operation: 'merge', path, data: instanceOf(path.at(-1) as PathStep), position, mustExist: true };
  return {
    operation: operation === 'insert' ? 'create' : operation,
    path,
    data: yield* decodeTarget(schema, path, value as Document),
    position,
  };
}

/** OpenDaylight's targets predate RFC 8072, so it also takes an instance-identifier such as `/list[key='value']`. */
function resolveOffset({ schema, path, rules }: PatchBase, offset: string): Path {
  if (!/^[^=]*\[/.test(offset)) return parsePath(schema, path, splitPath(offset), rules);
  const resolved = resolveIdentifier(formatJsonIdentifier(identifierOf(path)) + offset, { schema });
  if (!resolved) throw errorAt(path, 'invalid-value', `${quote(offset)} names nothing that the model has`);
  // The path is parsed again in URL form, because that parser checks the keys against their types.
  return parsePath(schema, path, encodeSegments({ mountPoint: undefined, path: resolved.slice(path.length) }), rules);
}

function oneOf<Word extends string>(words: readonly Word[], name: string, written: string): Word {
  const found = words.find((word) => word === written);
  if (!found)
    throw rpcError('protocol', 'invalid-value', `${name} cannot be ${quote(written)}${suggest(written, words)}`);
  return found;
}
