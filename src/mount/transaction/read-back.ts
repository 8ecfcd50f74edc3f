import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { formatPath, keyLeavesOf, type Path, type PathStep, wholeListOf } from '../../data/path/path.ts';
import { type Difference, sameData } from '../../data/tree/diff.ts';
import { placeOf } from '../../data/tree/places.ts';
import { type DataNode, find, keysOf, stepOf } from '../../data/tree/tree.ts';
import { outcomeUnknown } from '../../netconf/unanswered.ts';
import { quote } from '../../runtime/suggest.ts';
import { formatMillis } from '../../runtime/timer.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import { alterationsOf } from '../profiles/changes.ts';
import { mayBePlaceholder } from '../profiles/placeholders.ts';
import type { ConfigChange, Profile } from '../profiles/profile.ts';
import type { TransactionContext } from './context.ts';
import { hasSecretKey } from './hidden-secrets.ts';
import { placedBy } from './ordering.ts';
import type { EditPlan } from './plan.ts';
import type { PlannedEdit } from './planned-edits.ts';
import { topmost } from './scopes.ts';
import { isRespelling, mayBeRespelled } from './spelling.ts';

const PAUSE_MILLIS = 100;

/** Reads back what an `ok` does not prove: the place of an entry, and any edit, if the profile or the node asks for that. */
export async function readBack(
  context: TransactionContext,
  plan: EditPlan,
  sent: readonly PlannedEdit[],
): Promise<void> {
  const readsAll = context.profile.readBackMillis !== undefined;
  const { change } = plan;
  const placed = plan.edits.flatMap(placedBy);
  if (!change || (!readsAll && placed.length === 0)) return;
  const expected = readsAll ? expectationsOf(context.profile, change, sent) : [];
  const scopes = readsAll ? topmost(plan.scopes.map(withAnySpelling)) : plan.scopes;
  const faults = await faultsOnceSettled(context, scopes, (actual) => [
    ...misplaced(placed, change.after, actual),
    ...notKept(expected, change.after, actual),
  ]).catch((error) => {
    throw error instanceof RpcError ? outcomeUnknown(error, 'the edit took effect') : error;
  });
  throwIfAny(faults);
}

/** Throws if the device shows nothing at all of a change. This much is asked even of a device whose `ok` is trusted. */
export function checkNotLost(change: ConfigChange, actual: DataNode): void {
  if (!sameData(change.before, actual)) return;
  throwIfAny(notKept(alterationsOf(change), change.after, actual).filter(({ path }) => !path?.at(-1)?.node.secret));
}

/** The faults in what the device shows, once there are none or the device has had the time that its profile gives it. */
export async function faultsOnceSettled<T>(
  { config, profile }: TransactionContext,
  scopes: readonly Path[],
  faultsIn: (actual: DataNode) => T[] | Promise<T[]>,
): Promise<T[]> {
  const deadline = performance.now() + (profile.readBackMillis ?? 0);
  for (;;) {
    const faults = await faultsIn(await config.treeAt(scopes));
    if (faults.length === 0 || performance.now() >= deadline) return faults;
    await sleep(PAUSE_MILLIS);
  }
}

/** Adds to an error about an edit that was not applied that whatever it did has been undone. */
export function withUndoneNote(error: RpcError, { readBackMillis }: Profile): RpcError {
  if (error.details[0].appTag !== 'not-applied') return error;
  const note = readBackMillis
    ? `what it showed after ${formatMillis(readBackMillis)} was undone`
    : 'the edit was undone';
  return error.map((detail) => ({ ...detail, message: `${detail.message}; ${note}` }));
}

function throwIfAny([first, ...rest]: readonly ErrorDetail[]): void {
  if (first) throw new RpcError([first, ...rest]);
}

/** What a device must show of a change, once it has been sent those edits. */
function expectationsOf(
  { express, predict }: Profile,
  change: ConfigChange,
  sent: readonly PlannedEdit[],
): Difference[] {
  if (!express) return alterationsOf(change);
  const edits = sent.map(({ edit }) => edit);
  // Without a prediction, the profile's own edits are the best account of what the switch will have.
  if (!predict) {
    return edits.map(({ operation, path, data }) => ({
      path,
      before: operation === 'merge' ? undefined : find(change.before, path),
      after: operation === 'delete' ? undefined : data,
    }));
  }
  // The edits also repeat what has not changed, where the switch would reset it.
  const paths = topmost([...alterationsOf(change), ...edits].map(({ path }) => path));
  return paths.map((path) => ({ path, before: find(change.before, path), after: find(change.after, path) }));
}

/** Where `actual` lacks what is expected of the tree `goal`. What a device adds of its own is no fault. */
function notKept(expected: readonly Difference[], goal: DataNode, actual: DataNode): ErrorDetail[] {
  const compare = (path: Path, old?: DataNode, wanted?: DataNode, shown?: DataNode): ErrorDetail[] => {
    const schema = path.at(-1)?.node as SchemaNode;
    const isDefault = (data: DataNode): boolean =>
      schema.defaults.some((text) => isRespelling(schema, text, data.value?.text ?? ''));
    if (schema.kind !== 'container' || schema.presence) {
      if (!wanted) return old && shown && !isDefault(shown) ? [notMade(path, 'is still there')] : [];
      // A device may leave a secret out, mask it or hash it.
      const isSecret = hasSecretKey(path) || path.some(({ node }) => node.secret === 'known');
      if (isSecret || (shown && mayBePlaceholder(shown))) return [];
      if (!shown) return schema.secret || isDefault(wanted) ? [] : [notMade(path, 'is not there')];
      if (wanted.value && shown.value && !isRespelling(schema, wanted.value.text, shown.value.text)) {
        return [notMade(path, schema.secret ? 'has another value' : `is ${quote(shown.value.text)}`)];
      }
    }
    return [...new Map([...(old?.children ?? []), ...(wanted?.children ?? [])])].flatMap(([id, member]) => {
      const step = stepOf(member);
      return compare([...path, step], old?.children.get(id), wanted?.children.get(id), shownAt(shown, step, wanted));
    });
  };
  return expected.flatMap(({ path, before, after }) => {
    const shown = path.reduce<DataNode | undefined>(
      (parent, step, depth) => shownAt(parent, step, find(goal, path.slice(0, depth))),
      actual,
    );
    // Entries that change places at the top make the root itself differ, and their order is judged elsewhere.
    return path.length === 0 ? [] : compare(path, before, after, shown);
  });
}

/** The child of `parent` that the step names. An entry that was to be in `wanted` may have its keys respelled. */
function shownAt(parent: DataNode | undefined, step: PathStep, wanted: DataNode | undefined): DataNode | undefined {
  const { node, keys } = step;
  const exact = find(parent, [step]);
  if (exact || !keys || !find(wanted, [step])) return exact;
  const hasKeys = (entry: DataNode): boolean =>
    keyLeavesOf(node).every((leaf, at) => isRespelling(leaf, keys[at]?.text ?? '', keysOf(entry)[at]?.text ?? ''));
  return [...(parent?.children.values() ?? [])].find((entry) => entry.schema === node && hasKeys(entry));
}

/** A filter finds an entry only by the device's spelling of its keys, so where that may differ the list is read. */
function withAnySpelling(scope: Path): Path {
  const { node, keys } = scope.at(-1) ?? {};
  const isOpen = node && keys?.some(({ text }, at) => mayBeRespelled(keyLeavesOf(node)[at] ?? node, text));
  return isOpen ? wholeListOf(scope) : scope;
}

/** The entries that were to be placed, and that stand elsewhere in `actual` than in `expected`. */
function misplaced(placed: readonly Path[], expected: DataNode, actual: DataNode): ErrorDetail[] {
  const placeIn = (tree: DataNode, path: Path): number => placeOf(tree, path)?.index ?? -1;
  return placed
    .filter((path) => placeIn(expected, path) !== placeIn(actual, path))
    .map((path) => notMade(path, `is entry ${placeIn(actual, path) + 1}, not ${placeIn(expected, path) + 1}`));
}

function notMade(path: Path, problem: string): ErrorDetail {
  const message = `${formatPath(path)}: the device answered ok, but this ${problem}`;
  return { type: 'application', tag: 'operation-failed', appTag: 'not-applied', path, message };
}
