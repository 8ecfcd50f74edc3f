import { type Interruptible, mapping, sequence } from '../../runtime/interruptible.ts';
import { isKey } from '../../yang/schema.ts';
import { annotationsText } from '../annotations.ts';
import type { Path } from '../path/path.ts';
import { shownText, type Value } from '../value.ts';
import { findingDifferences } from './diff.ts';
import type { Edit, InsertPosition } from './edit.ts';
import { findingMoves } from './moves.ts';
import { placeOf } from './places.ts';
import { type DataNode, find, keysOf, stepOf } from './tree.ts';

/** The edits that turn the tree `from` into the tree `to`, inside `scopes` or else everywhere. */
export function* findingEditsBetween(
  from: DataNode,
  to: DataNode,
  scopes: readonly Path[] = [[]],
): Interruptible<Edit[]> {
  const showsOtherwise = (a: Value, b: Value): boolean => shownText(a) !== shownText(b);
  const changes = yield* sequence(scopes, (scope) =>
    findingDifferences(find(to, scope), find(from, scope), scope, showsOtherwise),
  );
  // Deletions go first: writing one case of a choice deletes the other, which could then not be deleted again.
  return yield* mapping(
    changes.flat().sort((a, b) => Number(a.before !== undefined) - Number(b.before !== undefined)),
    ({ path: changed, before }): Edit => {
      // A key can differ in its annotations, and is written only with its entry.
      const path = before && isKey(before.schema) ? changed.slice(0, -1) : changed;
      const data = path === changed ? before : find(to, path);
      return data
        ? { operation: 'replace', path, data, position: positionIn(to, path) }
        : { operation: 'delete', path };
    },
  );
}

/**
 * Takes one of the edits between two trees. If that replaces an instance only to give its entries a new order, gives
 * moves and edits of what else differs, which leave alone whatever the trees do not show.
 */
export function* takingApart(edit: Edit, from: DataNode, to: DataNode): Interruptible<Edit[]> {
  const { operation, path, data } = edit;
  const present = operation === 'replace' ? find(from, path) : undefined;
  if (!present || !data || data.value || data.any) return [edit];
  if (annotationsText(present.annotations) !== annotationsText(data.annotations)) return [edit];
  // In the order of `to`, since an entry is placed after the one before it, which must be there by then.
  const steps = new Map([...data.children, ...present.children].map(([id, member]) => [id, [...path, stepOf(member)]]));
  const inside = yield* findingEditsBetween(from, to, [...steps.values()]);
  const parts = yield* sequence(inside, (part) => takingApart(part, from, to));
  return [...(yield* findingMoves(present, data, path)), ...parts.flat()];
}

/** Where an entry stands in `tree`, if its list has an order to keep. */
export function positionIn(tree: DataNode, path: Path): InsertPosition | undefined {
  const node = path.at(-1)?.node;
  if (!node?.orderedByUser) return undefined;
  const previous = placeOf(tree, path)?.previous;
  return previous ? { where: 'after', point: keysOf(previous) } : { where: 'first' };
}
