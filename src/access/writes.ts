import { hasRole, type Rights, type Role } from '../data/caller.ts';
import { errorAt } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import type { Effect } from '../data/staging.ts';
import { findingDifferences } from '../data/tree/diff.ts';
import type { Edit } from '../data/tree/edit.ts';
import { walk } from '../data/tree/tree.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { isKey, type Schema } from '../yang/schema.ts';
import { highestRole } from './grants.ts';
import { DEVICE, demand, policyFor } from './rules.ts';
import { deviceScope, parting, type Scope } from './scope.ts';

/**
 * Throws unless the edits name only what the rights on their device allow. A merge may start further up. With
 * `isDerived`, the caller has not written the edits, and may not know their paths.
 */
export function* checkingEdits(
  rights: Rights,
  schema: Schema,
  edits: readonly Edit[],
  isDerived = false,
): Interruptible {
  const [{ owner }, scope] = [policyFor(DEVICE, schema), deviceScope(rights, schema)];
  demand({ role: highestRole(rights) }, owner, 'changing a device');
  if (!scope) return;
  const demandAt = (path: Path): void => {
    if (hasRole({ role: scope.roleAt(path) }, owner)) return;
    throw errorAt(
      isDerived ? knownPart(scope, path) : path,
      'access-denied',
      'no grant lets this user change all of this',
    );
  };
  for (const { operation, path, data, position } of edits) {
    if (operation !== 'merge' || !data || position) demandAt(path);
    else
      for (const [{ schema: node, children, annotations }, at] of walk(data, path)) {
        if (!isKey(node) && (annotations || children.size <= node.keys.length)) demandAt(at);
        if (shouldYield()) yield;
      }
    if (shouldYield()) yield;
  }
}

/** An edit that names only what is allowed may still create the entries above it, or delete another case of a choice. */
export function* checkingEffect(scope: Scope, owner: Role, { before, after, isBlind }: Effect): Interruptible {
  if (isBlind) throw errorAt([], 'access-denied', 'the device does not show what this would change');
  const [stray] = yield* findingDifferences(
    yield* parting(before, [], scope, owner, 'outside'),
    yield* parting(after, [], scope, owner, 'outside'),
  );
  if (!stray) return;
  const known = knownPart(scope, stray.path);
  const problem = known.length < stray.path.length ? 'something in it would change too' : 'would change too';
  throw errorAt(known, 'access-denied', `${problem}, and no grant lets this user change it`);
}

/** The start of a path, as far as the scope lets it be read. */
function knownPart(scope: Scope, path: Path): Path {
  const known = path.map((_, depth) => path.slice(0, depth + 1));
  return known.findLast((start) => scope.roleAt(start) !== 'none' || scope.leadsOn(start)) ?? [];
}
