import { formatPath, type Path } from '../data/path/path.ts';
import { PathSet } from '../data/path/path-set.ts';
import type { SettledConfig } from '../data/staging.ts';
import { sameData } from '../data/tree/diff.ts';
import type { Edit } from '../data/tree/edit.ts';
import { isMove, replaying } from '../data/tree/replay.ts';
import { type DataNode, find, pathToFirst } from '../data/tree/tree.ts';
import { findingAlterations, isSameInEffect } from '../mount/profiles/changes.ts';
import { mayBePlaceholder } from '../mount/profiles/placeholders.ts';
import { hasSecretKey, withoutPlaceholders } from '../mount/transaction/hidden-secrets.ts';
import { scopesOf } from '../mount/transaction/scopes.ts';
import { filtering, type Interruptible, runPaced } from '../runtime/interruptible.ts';
import { type Delta, type DeltaItem, itemsOf } from './delta.ts';
import { withoutUnseenSecrets } from './unseen-secrets.ts';

/** Edits that were worked out from what a device has now. */
export interface Derivation {
  readonly edits: readonly Edit[];
  /** What the edits would overwrite that has changed since: `before` is what was expected, and `after` what is there. */
  readonly conflicts: readonly DeltaItem[];
  /** What the edits cannot do. Like a conflict, each stops them unless they are forced. */
  readonly obstacles: readonly string[];
  readonly warnings: readonly string[];
}

/** The edits that take a delta back, as far as the device has it. Whatever else has changed since stays. */
export async function undoing(delta: Delta, config: SettledConfig): Promise<Derivation> {
  const scopes = await runPaced(scopesOf([...delta.undo, ...delta.redo]));
  return runPaced(undoingOn(delta, await config.treeAt(scopes)));
}

function* undoingOn(delta: Delta, live: DataNode): Interruptible<Derivation> {
  const [conflicts, obstacles, skipped]: [DeltaItem[], string[], Path[]] = [[], [], []];
  for (const item of yield* itemsOf(delta)) {
    const { path, before, after } = item;
    const found = find(live, path);
    if (item.position) continue;
    const readings = before ? [live, before] : [live];
    const seen = after && (yield* withoutUnseenSecrets(after, readings));
    const isHidden = after !== undefined && !seen && !isReal(before);
    if (isHidden || (before && pathToFirst(before, mayBePlaceholder)))
      obstacles.push(`/${formatPath(path)} has a secret that the device does not show, which cannot be put back`);
    // The new secret is better than none. An entry with a secret key, though, was added and can be removed.
    if (isHidden ? !hasSecretKey(path) : sameData(found, before)) skipped.push(path);
    else if (!isHidden && !(yield* isAsLeft(path, after, found, readings)))
      conflicts.push({ path, before: after, after: found });
  }
  const needless = new PathSet(skipped);
  const hasOrder = yield* keepsOrder(live, delta.undo);
  const wanted = yield* filtering(delta.undo, (edit) => (isMove(edit) ? !hasOrder : !needless.covers(edit.path)));
  if (!hasOrder && !(yield* keepsOrder(live, delta.redo)))
    for (const { path, position } of delta.redo.filter(isMove)) conflicts.push({ path, position });
  const { tree, edits, misplaced } = yield* replaying(live, yield* withoutPlaceholders(wanted));
  // Writing a case of a choice deletes the one that is there, and writing below a deleted entry brings that back.
  const named = new PathSet(edits.map(({ path }) => path));
  for (const { path, before, after } of yield* findingAlterations(tree, live))
    if (!(before && after) && !named.covers(path)) conflicts.push({ path, before, after });
  const warnings = misplaced.map(
    ({ path }) => `/${formatPath(path)} does not get its old place: an entry that it needs is gone`,
  );
  return { edits, conflicts, obstacles, warnings };
}

function isReal(data: DataNode | undefined): boolean {
  return data !== undefined && !mayBePlaceholder(data);
}

/** Whether the device has what the change left, but for defaults that it adds and secrets that it hides. */
function* isAsLeft(
  path: Path,
  after: DataNode | undefined,
  found: DataNode | undefined,
  readings: readonly DataNode[],
): Interruptible<boolean> {
  const expected = after && (yield* withoutUnseenSecrets(after, readings));
  const shown = found && (yield* withoutUnseenSecrets(found, readings));
  return (yield* findingAlterations(expected, shown, path)).every(isSameInEffect);
}

/** Whether the moves among the edits would leave the tree as it is. */
function* keepsOrder(tree: DataNode, edits: readonly Edit[]): Interruptible<boolean> {
  const moved = (yield* replaying(tree, edits.filter(isMove))).tree;
  return (yield* findingAlterations(tree, moved)).length === 0;
}
