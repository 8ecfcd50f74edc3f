import { annotationsText } from '../../data/annotations.ts';
import type { Path } from '../../data/path/path.ts';
import { type Difference, findingDifferences } from '../../data/tree/diff.ts';
import { rivalChoice } from '../../data/tree/draft-branch.ts';
import { type DataNode, find, stepOf } from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { type Interruptible, mapping, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { isLeaf } from '../../yang/schema.ts';
import { type ConfigChange, shapeOf } from './profile.ts';

/** A leaf or a list entry that a change adds, alters or removes. */
export interface Alteration {
  readonly path: Path;
  /** As `shapeOf` gives it. */
  readonly shape: string;
  readonly before: DataNode | undefined;
  readonly after: DataNode | undefined;
}

/** The topmost differences, with a container that comes or goes taken apart, since it means nothing by itself. */
export function alterationsOf({ before, after }: ConfigChange): Interruptible<Alteration[]> {
  return findingAlterations(before, after);
}

/** The same for two small instances at `at`. */
export function alterationsBetween(before: DataNode | undefined, after: DataNode | undefined, at: Path): Alteration[] {
  return runAtOnce(findingAlterations(before, after, at));
}

export function* findingAlterations(
  before: DataNode | undefined,
  after: DataNode | undefined,
  at: Path = [],
): Interruptible<Alteration[]> {
  const found: Alteration[] = [];
  for (const difference of yield* findingDifferences(before, after, at)) yield* splitting(difference, found);
  return found;
}

function* splitting({ path, before, after }: Difference, found: Alteration[]): Interruptible {
  if (shouldYield()) yield;
  const { schema, annotations, children } = (before ?? after) as DataNode;
  if (schema.kind !== 'container' || schema.presence || annotations || (before && after)) {
    found.push({ path, shape: shapeOf(path), before, after });
    return;
  }
  for (const member of children.values())
    yield* splitting({ path: [...path, stepOf(member)], before: before && member, after: after && member }, found);
}

/** The change as one `edit-config` with no state in between, which a switch that is picky about states needs. */
export function* netEdits(change: ConfigChange): Interruptible<WireEdit[]> {
  const edits = yield* mapping(yield* alterationsOf(change), ({ path, before, after }): WireEdit[] => {
    if (after) return [{ operation: before && !isLeaf(after.schema) ? 'replace' : 'merge', path, data: after }];
    // The device deletes a case by itself when another is written.
    const isOusted = path.some(({ node }, level) => {
      const siblings = node.cases.length > 0 ? find(change.after, path.slice(0, level))?.children.values() : undefined;
      return [...(siblings ?? [])].some(({ schema }) => rivalChoice(node, schema));
    });
    return isOusted ? [] : [{ operation: 'delete', path }];
  });
  return edits.flat();
}

/** A leaf's value in effect. */
export function valueOr(data: DataNode | undefined, path: Path): string | undefined {
  return data?.value?.text ?? path.at(-1)?.node.defaults[0];
}

/** Whether the one difference is that a leaf's default is spelled out on one side. */
export function isSameInEffect({ path, before, after }: Difference): boolean {
  const textOf = (data: DataNode | undefined): string =>
    valueOr(data, path) + annotationsText(data?.value?.annotations);
  return path.at(-1)?.node.kind === 'leaf' && textOf(before) === textOf(after);
}
