import { errorAt, ofEdit } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { type DataNode, find } from '../../data/tree/tree.ts';
import { describeOmission, type Omission } from '../../data/xml/omission.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import type { Profile } from '../profiles/profile.ts';
import type { Snapshot } from './config-reader.ts';

/**
 * Gives the warnings for edits on a device that has data which the snapshot lacks, or throws. `mustKnow` is set if the
 * edits' effect is to be shown or undone.
 */
export function checkUnmodelled(
  edits: readonly Edit[],
  snapshot: Snapshot,
  profile: Profile,
  mustKnow: boolean,
): string[] {
  if (!snapshot.missesData) return [];
  return [...checkReplacement(edits, snapshot, profile), ...checkTargets(edits, snapshot, mustKnow)];
}

/**
 * Gives the warnings for replacing a datastore that has data which no loaded module describes. No request can name
 * such data. At the top level it stays, and elsewhere it goes with the node around it.
 */
function checkReplacement(edits: readonly Edit[], { omissions }: Snapshot, profile: Profile): string[] {
  const replacement = edits.find(({ operation, path }) => operation === 'replace' && path.length === 0);
  if (!replacement) return [];
  // A profile that rewords edits sends only the differences, and replaces no node.
  const holder = profile.express ? undefined : omissions.find(({ parent }) => parent.kind !== 'root')?.parent;
  if (!holder) return ['the device has data that no loaded module describes, which is not replaced'];
  const problem = `${holder.name} holds data that no loaded module describes, which replacing the datastore erases`;
  if (!replacement.sparesUnmodelled) return [problem];
  throw errorAt([], 'invalid-value', `${problem}; load its module, or edit smaller parts`);
}

/**
 * Warns of data that the edits may destroy and that the snapshot lacks. Throws if the target itself may be among such
 * data, and the result depends on knowing it: a deletion would send nothing, and an undo would delete too much.
 */
function checkTargets(edits: readonly Edit[], { tree, omissions }: Snapshot, mustKnow: boolean): string[] {
  const warnings = new Set<string>();
  for (const [index, { operation, path, data }] of edits.entries()) {
    const mask = omissions.find((omission) => masksTarget(omission, path, tree));
    if (mask && (mustKnow || !data)) {
      const problem = `what the device has there cannot be read, so nothing was sent: ${describeOmission(mask)}`;
      throw ofEdit(errorAt(path, 'operation-failed', problem), index);
    }
    if (mask) warnings.add(`what the device had before could not be read: ${describeOmission(mask)}`);
    if (operation === 'merge' || operation === 'create' || (data && path.length === 0)) continue;
    for (const omission of omissions.filter(({ parent }) => isWithin(parent, path.at(-1)?.node)))
      warnings.add(`the edit may delete data that the gateway cannot read: ${describeOmission(omission)}`);
  }
  return [...warnings];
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
