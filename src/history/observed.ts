import { PathSet } from '../data/path/path-set.ts';
import type { IntendedEdit, Observation } from '../data/recording.ts';
import { beingSame } from '../data/tree/diff.ts';
import type { Edit } from '../data/tree/edit.ts';
import { isMove, replaying } from '../data/tree/replay.ts';
import { find } from '../data/tree/tree.ts';
import { mayBePlaceholder } from '../mount/profiles/placeholders.ts';
import type { Interruptible } from '../runtime/interruptible.ts';
import { type Delta, deltaBetween } from './delta.ts';
import { deltaAsShown } from './unseen-secrets.ts';

/**
 * The delta of an edit with what the device did of its own accord, such as hashing a password or deleting a node whose
 * `when` became false. Undefined if it did nothing more. What it does not show of the edit stays, since it may be slow.
 */
export function* deltaAsObserved(
  { before, after }: IntendedEdit,
  { scopes, tree }: Observation,
): Interruptible<Delta | undefined> {
  if (yield* beingSame(after, tree)) return undefined;
  const [covered, additions]: [PathSet, Edit[]] = [new PathSet(scopes), []];
  for (const edit of (yield* deltaAsShown(after, tree, [tree])).redo) {
    const [old, shown] = [find(before, edit.path), find(tree, edit.path)];
    if (isMove(edit) || !covered.covers(edit.path) || (shown && mayBePlaceholder(shown))) continue;
    if (!(yield* beingSame(old, shown))) additions.push(edit);
  }
  return additions.length > 0 ? yield* deltaBetween(before, (yield* replaying(after, additions)).tree) : undefined;
}
