import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { formatPath, keyLeavesOf, type Path, type PathStep, wholeListOf } from '../../data/path/path.ts';
import { beingSame, type Difference } from '../../data/tree/diff.ts';
import { placeOf } from '../../data/tree/places.ts';
import { type DataNode, find, keysOf, stepOf } from '../../data/tree/tree.ts';
import { outcomeUnknown } from '../../netconf/unanswered.ts';
import { filtering, type Interruptible, mapping, runPaced, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { formatMillis } from '../../runtime/timer.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import { alterationsOf, findingAlterations } from '../profiles/changes.ts';
import { mayBePlaceholder } from '../profiles/placeholders.ts';
import type { ConfigChange, Profile } from '../profiles/profile.ts';
import type { TransactionContext } from './context.ts';
import { hasSecretKey } from './hidden-secrets.ts';
import { placedBy } from './ordering.ts';
import type { EditPlan } from './plan.ts';
import type { PlannedEdit } from './planned-edits.ts';
import { findingTopmost, topmost } from './scopes.ts';
import { isRespelling, mayBeRespelled } from './spelling.ts';

const PAUSE_MILLIS = 100;

/**
 * Reads back what an `ok` does not prove: the place of an entry, and any edit, if the profile or the node asks for that.
 * Gives what the device showed, if it was read.
 */
export async function readBack(
  context: TransactionContext,
  plan: EditPlan,
  sent: readonly PlannedEdit[],
): Promise<DataNode | undefined> {
  const readsAll = context.profile.readBackMillis !== undefined;
  const { change } = plan;
  const placed = plan.edits.flatMap(placedBy);
  if (!change || (!readsAll && placed.length === 0)) return undefined;
  const expected = readsAll ? await runPaced(expectationsOf(context.profile, change, sent)) : [];
  const scopes = readsAll ? topmost(plan.scopes.map(withAnySpelling)) : plan.scopes;
  let shown: DataNode | undefined;
  const faults = await faultsOnceSettled(context, scopes, async (actual) => {
    shown = actual;
    return [
      ...(await runPaced(misplaced(placed, change.after, actual))),
      ...(await runPaced(notKept(expected, change.after, actual))),
    ];
  }).catch((error) => {
    throw error instanceof RpcError ? outcomeUnknown(error, 'the edit took effect') : error;
  });
  throwIfAny(faults);
  return shown;
}

/** Throws if the device shows nothing at all of a change. This much is asked even of a device whose `ok` is trusted. */
export function* checkNotLost({ before, after }: ConfigChange, actual: DataNode): Interruptible {
  if (!(yield* beingSame(before, actual))) return;
  const faults = yield* notKept(yield* findingAlterations(before, after), after, actual);
  throwIfAny(faults.filter(({ path }) => !path?.at(-1)?.node.secret));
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
function* expectationsOf(
  { express, predict }: Profile,
  change: ConfigChange,
  sent: readonly PlannedEdit[],
): Interruptible<Difference[]> {
  if (!express) return yield* alterationsOf(change);
  const edits = sent.map(({ edit }) => edit);
  // Without a prediction, the profile's own edits are the best account of what the switch will have.
  if (!predict) {
    return yield* mapping(edits, ({ operation, path, data }) => ({
      path,
      before: operation === 'merge' ? undefined : find(change.before, path),
      after: operation === 'delete' ? undefined : data,
    }));
  }
  // The edits also repeat what has not changed, where the switch would reset it.
  const alterations = yield* alterationsOf(change);
  const paths = yield* findingTopmost([...alterations, ...edits].map(({ path }) => path));
  return yield* mapping(paths, (path) => ({
    path,
    before: find(change.before, path),
    after: find(change.after, path),
  }));
}

/** Where `actual` lacks what is expected of the tree `goal`. What a device adds of its own is no fault. */
function* notKept(expected: readonly Difference[], goal: DataNode, actual: DataNode): Interruptible<ErrorDetail[]> {
  const faults: ErrorDetail[] = [];
  function* comparing(path: Path, old?: DataNode, wanted?: DataNode, shown?: DataNode): Interruptible {
    if (shouldYield()) yield;
    const verdict = verdictOn(path, old, wanted, shown);
    if (verdict !== 'look-inside') {
      if (verdict !== 'kept') faults.push(verdict);
      return;
    }
    for (const [id, member] of childrenOfBoth(old, wanted)) {
      const step = stepOf(member);
      yield* comparing(
        [...path, step],
        old?.children.get(id),
        wanted?.children.get(id),
        yield* shownAt(shown, step, wanted),
      );
    }
  }
  for (const { path, before, after } of expected) {
    let shown: DataNode | undefined = actual;
    for (const [depth, step] of path.entries()) shown = yield* shownAt(shown, step, find(goal, path.slice(0, depth)));
    // Entries that change places at the top make the root itself differ, and their order is judged elsewhere.
    if (path.length > 0) yield* comparing(path, before, after, shown);
  }
  return faults;
}

/** Each child once, as `wanted` has it if both do. */
function* childrenOfBoth(old?: DataNode, wanted?: DataNode): Generator<readonly [string, DataNode]> {
  for (const [id, member] of old?.children ?? []) yield [id, wanted?.children.get(id) ?? member];
  for (const entry of wanted?.children ?? []) if (!old?.children.has(entry[0])) yield entry;
}

/** Judges one instance, apart from its children. */
function verdictOn(
  path: Path,
  old?: DataNode,
  wanted?: DataNode,
  shown?: DataNode,
): ErrorDetail | 'kept' | 'look-inside' {
  const schema = path.at(-1)?.node as SchemaNode;
  const isDefault = (data: DataNode): boolean =>
    schema.defaults.some((text) => isRespelling(schema, text, data.value?.text ?? ''));
  if (schema.kind === 'container' && !schema.presence) return 'look-inside';
  if (!wanted) return old && shown && !isDefault(shown) ? notMade(path, 'is still there') : 'kept';
  // A device may leave a secret out, mask it or hash it.
  const isSecret = hasSecretKey(path) || path.some(({ node }) => node.secret === 'known');
  if (isSecret || (shown && mayBePlaceholder(shown))) return 'kept';
  if (!shown) return schema.secret || isDefault(wanted) ? 'kept' : notMade(path, 'is not there');
  if (wanted.value && shown.value && !isRespelling(schema, wanted.value.text, shown.value.text))
    return notMade(path, schema.secret ? 'has another value' : `is ${quote(shown.value.text)}`);
  return 'look-inside';
}

/** The child of `parent` that the step names. An entry that was to be in `wanted` may have its keys respelled. */
function* shownAt(
  parent: DataNode | undefined,
  step: PathStep,
  wanted: DataNode | undefined,
): Interruptible<DataNode | undefined> {
  const { node, keys } = step;
  const exact = find(parent, [step]);
  if (exact || !keys || !find(wanted, [step])) return exact;
  const hasKeys = (entry: DataNode): boolean =>
    keyLeavesOf(node).every((leaf, at) => isRespelling(leaf, keys[at]?.text ?? '', keysOf(entry)[at]?.text ?? ''));
  for (const entry of parent?.children.values() ?? []) {
    if (entry.schema === node && hasKeys(entry)) return entry;
    if (shouldYield()) yield;
  }
  return undefined;
}

/** A filter finds an entry only by the device's spelling of its keys, so where that may differ the list is read. */
function withAnySpelling(scope: Path): Path {
  const { node, keys } = scope.at(-1) ?? {};
  const isOpen = node && keys?.some(({ text }, at) => mayBeRespelled(keyLeavesOf(node)[at] ?? node, text));
  return isOpen ? wholeListOf(scope) : scope;
}

/** The entries that were to be placed, and that stand elsewhere in `actual` than in `expected`. */
function* misplaced(placed: readonly Path[], expected: DataNode, actual: DataNode): Interruptible<ErrorDetail[]> {
  const placeIn = (tree: DataNode, path: Path): number => placeOf(tree, path)?.index ?? -1;
  const elsewhere = yield* filtering(placed, (path) => placeIn(expected, path) !== placeIn(actual, path));
  return yield* mapping(elsewhere, (path) =>
    notMade(path, `is entry ${placeIn(actual, path) + 1}, not ${placeIn(expected, path) + 1}`),
  );
}

function notMade(path: Path, problem: string): ErrorDetail {
  const message = `${formatPath(path)}: the device answered ok, but this ${problem}`;
  return { type: 'application', tag: 'operation-failed', appTag: 'not-applied', path, message };
}
