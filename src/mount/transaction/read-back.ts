import type { ErrorDetail } from '../../data/errors.ts';
import { formatPath, type Path } from '../../data/path/path.ts';
import { differences, isVacant, sameData } from '../../data/tree/diff.ts';
import { instancesAt } from '../../data/tree/edit.ts';
import { type DataNode, find } from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { quote } from '../../runtime/suggest.ts';
import { alterationsOf, isSameInEffect } from '../profiles/changes.ts';
import type { Change } from '../profiles/profile.ts';

/** What a device answered `ok` to, and does not show in `actual`. Values that it adds of its own are no fault. */
export function notKept(edits: readonly WireEdit[], before: DataNode, actual: DataNode): ErrorDetail[] {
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

/**
 * The faults of a device that shows nothing at all of a change. Whether it shows all of it cannot be told, since
 * devices respell values.
 */
export function lostWhole(edits: readonly WireEdit[], change: Change, actual: DataNode): ErrorDetail[] {
  const isDue = alterationsOf(change).some((alteration) => !isSameInEffect(alteration));
  if (!isDue || !sameData(change.before, actual)) return [];
  return notKept(edits, change.before, actual).filter(({ path }) => !path?.at(-1)?.node.secret);
}

/** The entries that were to be placed, and that stand elsewhere in `actual` than in `expected`. */
export function misplaced(placed: readonly Path[], expected: DataNode, actual: DataNode): ErrorDetail[] {
  const placeIn = (tree: DataNode, path: Path): number =>
    instancesAt(tree, wholeListOf(path)).indexOf(find(tree, path) as DataNode);
  return placed
    .filter((path) => placeIn(expected, path) !== placeIn(actual, path))
    .map((path) => notMade(path, `is entry ${placeIn(actual, path) + 1}, not ${placeIn(expected, path) + 1}`));
}

function wholeListOf(path: Path): Path {
  return path.map((step, index) => (index === path.length - 1 ? { node: step.node } : step));
}

/** Switches respell the digits of datapath ids and IPv6 addresses, and fold base64 their own way. */
function plain(text: string): string {
  return /^[\da-f]*:[\da-f:]+$/i.test(text) ? text.toLowerCase() : text.replace(/\s+/g, '');
}

function notMade(path: Path, problem: string): ErrorDetail {
  const message = `${formatPath(path)}: the device answered ok, but this ${problem}`;
  return { type: 'application', tag: 'operation-failed', appTag: 'not-applied', path, message };
}
