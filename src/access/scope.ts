import { type Grant, hasRole, type Rights, type Role } from '../data/caller.ts';
import type { Path } from '../data/path/path.ts';
import { covers, dataOrActionPatternOf, overlaps } from '../data/path/pattern.ts';
import { type DataNode, stepOf } from '../data/tree/tree.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { isKey, type Schema } from '../yang/schema.ts';
import { highestRole } from './grants.ts';

/** The rights of someone whose role differs from place to place in a datastore. */
export interface Scope {
  /** The role that holds at the path and everywhere below it. */
  roleAt(path: Path): Role;
  /** Whether the role may be higher somewhere below the path. */
  leadsOn(path: Path): boolean;
  /** Whether a read of the path finds nothing if it is not allowed, and is not refused. */
  isAbsent?(path: Path): boolean;
}

/** For rights that `onNode` has given. Undefined if one role holds on all of the device. */
export function deviceScope({ role, grants }: Rights, schema: Schema): Scope | undefined {
  if (!grants) return undefined;
  const fitting = (path: Path, fits: typeof covers): Grant[] =>
    grants.filter(
      ({ select, paths }) =>
        select === undefined &&
        paths?.every((texts) => texts.some((text) => isFitting(dataOrActionPatternOf(schema, text), path, fits))),
    );
  const roleAt = (path: Path): Role => highestRole({ role, grants: fitting(path, covers) });
  return { roleAt, leadsOn: (path) => highestRole({ role, grants: fitting(path, overlaps) }) !== roleAt(path) };
}

/** The parts of a tree at `path` in which the role is at least `least`, or else the other parts. Entries keep their keys. */
export function* parting(
  data: DataNode | undefined,
  path: Path,
  scope: Scope,
  least: Role,
  side: 'within' | 'outside',
): Interruptible<DataNode | undefined> {
  if (shouldYield()) yield;
  const isWithin = hasRole({ role: scope.roleAt(path) }, least);
  if (!data || isWithin || !scope.leadsOn(path)) return isWithin === (side === 'within') ? data : undefined;
  const children = new Map<string, DataNode>();
  for (const [id, member] of data.children) {
    const part = isKey(member.schema) ? member : yield* parting(member, [...path, stepOf(member)], scope, least, side);
    if (part) children.set(id, part);
  }
  return side === 'within' ? { schema: data.schema, children } : { ...data, children };
}

function isFitting(pattern: Path | undefined, path: Path, fits: typeof covers): boolean {
  return pattern !== undefined && fits(pattern, path);
}
