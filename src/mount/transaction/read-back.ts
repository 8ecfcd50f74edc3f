import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { formatPath, type Path } from '../../data/path/path.ts';
import { differences, isVacant, sameData } from '../../data/tree/diff.ts';
import { placeOf } from '../../data/tree/places.ts';
import { type DataNode, find } from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { outcomeUnknown } from '../../netconf/unanswered.ts';
import { quote } from '../../runtime/suggest.ts';
import { formatMillis } from '../../runtime/timer.ts';
import { alterationsOf, isSameInEffect } from '../profiles/changes.ts';
import { mayBePlaceholder } from '../profiles/placeholders.ts';
import type { ConfigChange, Profile } from '../profiles/profile.ts';
import type { TransactionContext } from './context.ts';
import { hasSecretKey } from './hidden-secrets.ts';
import { placedBy } from './ordering.ts';
import type { EditPlan } from './plan.ts';
import type { PlannedEdit } from './planned-edits.ts';

const PAUSE_MILLIS = 100;

/** Reads back what an `ok` does not prove: the place of an entry, and any edit of a switch whose profile asks for it. */
export async function readBack(
  context: TransactionContext,
  plan: EditPlan,
  sent: readonly PlannedEdit[],
): Promise<void> {
  const readsAll = context.profile.readBackMillis !== undefined;
  const { change } = plan;
  const placed = plan.edits.flatMap(placedBy);
  if (!change || (!readsAll && placed.length === 0)) return;
  const edits = sent.map(({ edit }) => edit);
  const faults = await faultsOnceSettled(context, plan.scopes, (actual) => [
    ...misplaced(placed, change.after, actual),
    ...(readsAll ? notKept(edits, change.before, actual) : []),
  ]).catch((error) => {
    throw error instanceof RpcError ? outcomeUnknown(error, 'the edit took effect') : error;
  });
  throwIfAny(faults);
}

/** Throws if the device shows nothing at all of a change. Whether it shows all cannot be told: devices respell values. */
export function checkNotLost(sent: readonly PlannedEdit[], change: ConfigChange, actual: DataNode): void {
  const isDue = alterationsOf(change).some((alteration) => !isSameInEffect(alteration));
  if (!isDue || !sameData(change.before, actual)) return;
  const edits = sent.map(({ edit }) => edit);
  const isHidden = (path: Path): boolean => {
    const shown = find(actual, path);
    return (
      path.at(-1)?.node.secret !== undefined || hasSecretKey(path) || (shown !== undefined && mayBePlaceholder(shown))
    );
  };
  throwIfAny(notKept(edits, change.before, actual).filter(({ path = [] }) => !isHidden(path)));
}

/** The faults in what the device shows, once there are none or the device has had the time that its profile gives it. */
export async function faultsOnceSettled<T>(
  { config, profile }: TransactionContext,
  scopes: readonly Path[],
  faultsIn: (actual: DataNode) => T[],
): Promise<T[]> {
  const deadline = performance.now() + (profile.readBackMillis ?? 0);
  for (;;) {
    const faults = faultsIn(await config.treeAt(scopes));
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

/** What a device answered `ok` to, and does not show in `actual`. Values that it adds of its own are no fault. */
function notKept(edits: readonly WireEdit[], before: DataNode, actual: DataNode): ErrorDetail[] {
  return edits.flatMap(({ operation, path, data }) => {
    if (operation === 'delete') return isVacant(find(actual, path)) ? [] : [notMade(path, 'is still there')];
    return [...differences(data, find(actual, path), path)].flatMap(({ path: at, before: sent, after: shown }) => {
      if (!sent) return operation === 'replace' && find(before, at) ? [notMade(at, 'is still there')] : [];
      const text = shown?.value?.text ?? sent.schema.defaults[0];
      if (text === undefined) return [notMade(at, 'is not there')];
      if (plain(text) === plain(sent.value?.text ?? '')) return [];
      return [notMade(at, sent.schema.secret ? 'has another value' : `is ${quote(text)}`)];
    });
  });
}

/** The entries that were to be placed, and that stand elsewhere in `actual` than in `expected`. */
function misplaced(placed: readonly Path[], expected: DataNode, actual: DataNode): ErrorDetail[] {
  const placeIn = (tree: DataNode, path: Path): number => placeOf(tree, path)?.index ?? -1;
  return placed
    .filter((path) => placeIn(expected, path) !== placeIn(actual, path))
    .map((path) => notMade(path, `is entry ${placeIn(actual, path) + 1}, not ${placeIn(expected, path) + 1}`));
}

/** Switches respell the digits of datapath ids and IPv6 addresses, and fold base64 their own way. */
function plain(text: string): string {
  return /^[\da-f]*:[\da-f:]+$/i.test(text) ? text.toLowerCase() : text.replace(/\s+/g, '');
}

function notMade(path: Path, problem: string): ErrorDetail {
  const message = `${formatPath(path)}: the device answered ok, but this ${problem}`;
  return { type: 'application', tag: 'operation-failed', appTag: 'not-applied', path, message };
}
