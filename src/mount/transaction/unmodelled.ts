import { errorAt, ofEdit } from '../../data/errors.ts';
import type { Path, PathStep } from '../../data/path/path.ts';
import { beingSame } from '../../data/tree/diff.ts';
import { applyingEdits, type Edit, merging } from '../../data/tree/edit.ts';
import { findingEditsBetween } from '../../data/tree/edits-between.ts';
import { type DataNode, find, instanceOf } from '../../data/tree/tree.ts';
import { describeOmission, type Omission } from '../../data/xml/omission.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { filtering, type Interruptible, mapping } from '../../runtime/interruptible.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import type { Snapshot } from './config-reader.ts';

// A device can have data that no loaded module describes. No request can name it, and no reply shows it.

/**
 * Warns of a target that may itself be among such data. Throws if the result depends on knowing it: a deletion would
 * send nothing, and an undo would delete too much. `mustKnow` is set if the edits' effect is to be shown or undone.
 */
export function checkUnmodelled(edits: readonly Edit[], { tree, omissions }: Snapshot, mustKnow: boolean): string[] {
  const warnings = new Set<string>();
  for (const [index, { path, data }] of edits.entries()) {
    const mask = omissions.find((omission) => masksTarget(omission, path, tree));
    if (mask && (mustKnow || !data)) {
      const problem = `what the device has there cannot be read, so nothing was sent: ${describeOmission(mask)}`;
      throw ofEdit(errorAt(path, 'operation-failed', problem), index);
    }
    if (mask) warnings.add(`what the device had before could not be read: ${describeOmission(mask)}`);
  }
  return [...warnings];
}

/**
 * A replacement would erase such data inside its target, although whoever wrote it could not have kept that. So it
 * becomes edits of only what differs. Throws if the change cannot be made that way.
 */
export function* sparingUnmodelled(
  edit: Edit,
  before: DataNode | undefined,
  omissions: readonly Omission[],
): Interruptible<Edit[]> {
  const { operation, path, data, position } = edit;
  const existing = operation === 'replace' && omissionsAt(path, omissions).length > 0 && find(before, path);
  if (!existing || !data || existing.value || existing.any) return [edit];
  // Paths are taken from the target down, so that the rest of the tree need not be copied.
  const after = yield* merging(undefined, data);
  const parts = yield* mapping(
    yield* findingEditsBetween(existing, after),
    (part): Edit => (part.data ? { ...part, position: undefined } : part),
  );
  const isErased = (part: Edit): boolean =>
    part.operation === 'replace' &&
    !part.data.value &&
    find(existing, part.path) !== undefined &&
    omissionsAt([...path, ...part.path], omissions).length > 0;
  const erasing = yield* filtering(parts, isErased);
  if (erasing.length > 0 || !(yield* beingSame(yield* applyingEdits(existing, parts), after))) {
    const [omission] = omissionsAt(path, omissions) as [Omission];
    const problem =
      'a new order or new attributes need a replacement, which would erase data that the gateway cannot read';
    throw errorAt(path, 'operation-not-supported', `${problem}: ${describeOmission(omission)}; nothing was sent`);
  }
  const move: Edit[] = position
    ? [{ operation: 'merge', path, data: instanceOf(path.at(-1) as PathStep), position }]
    : [];
  return [...(yield* mapping(parts, (part) => ({ ...part, path: [...path, ...part.path] }))), ...move];
}

/** Says what becomes of such data inside the targets of the user's edits, given what is sent for them. */
export function unmodelledWarnings(
  edits: readonly Edit[],
  sent: readonly WireEdit[],
  omissions: readonly Omission[],
): string[] {
  if (omissions.length === 0) return [];
  const reachedBy = (some: readonly WireEdit[]): Set<Omission> =>
    new Set(some.flatMap(({ path }) => omissionsAt(path, omissions)));
  const deleted = reachedBy(sent.filter(({ operation }) => operation === 'delete'));
  const kept = [...reachedBy(edits.filter(({ operation }) => operation === 'replace'))].filter(
    (omission) => !deleted.has(omission),
  );
  return [
    ...[...deleted].map(
      (omission) => `the edit may delete data that the gateway cannot read: ${describeOmission(omission)}`,
    ),
    ...kept.map((omission) => `data that the gateway cannot read is not replaced: ${describeOmission(omission)}`),
  ];
}

/** The omissions that may lie inside the instance at `path`. Only their places in the model are known. */
function omissionsAt(path: Path, omissions: readonly Omission[]): Omission[] {
  return omissions.filter(({ parent }) => isWithin(parent, path.at(-1)?.node));
}

/** Whether the device has an element with the name of a step of `path`, in another namespace and in place of that step. */
function masksTarget({ kind, parent, tag }: Omission, path: Path, tree: DataNode): boolean {
  const at = path.findIndex(({ node }) => node.parent === parent && node.name === tag?.name);
  if (kind !== 'unknown' || at < 0) return false;
  const siblings = find(tree, path.slice(0, at))?.children.values();
  return siblings !== undefined && ![...siblings].some(({ schema }) => schema === path[at]?.node);
}

/** An undefined `ancestor` is the root. */
function isWithin(node: SchemaNode | undefined, ancestor: SchemaNode | undefined): boolean {
  return node === ancestor || (node !== undefined && isWithin(node.parent, ancestor));
}
