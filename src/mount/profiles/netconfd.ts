import { encodePath, isWholeList } from '../../data/path/path.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { instanceOf } from '../../data/tree/tree.ts';
import { alterationsOf } from './changes.ts';
import type { ServerQuirks } from './profile.ts';

const YUMA = /^http:\/\/(yuma123\.org|netconfcentral\.org|yumaworks\.com)\//;

/**
 * netconfd, of the Yuma family. Three more of its habits are shared by other devices, so the gateway allows for them
 * everywhere: it loses the edits of a candidate that is committed after a `validate`, it loses the place of an inserted
 * entry in a commit, and it ignores an RPC that arrives together with the hello.
 */
export const NETCONFD: ServerQuirks = {
  announces: YUMA,
  // netconfd corrupts its memory, and soon crashes, the second time in its life that anyone fetches this module.
  unsafeDownloads: ['ietf-netconf'],
  rewrite: (edits, isInOwnCandidate) => (isInOwnCandidate ? withoutRecreations(edits) : edits).map(mergingLeafLists),
  // The confirming commit may add a new entry of a leaf-list a second time. That commit then fails, but the change is kept.
  *repeatsOnConfirm(change) {
    return (yield* alterationsOf(change)).some(({ after }) => after?.schema.kind === 'leaf-list');
  },
  rollbackLagMillis: 2000,
  isStamp: ({ name, namespace }) => /^(last-modified|etag)$/.test(name) && (namespace === '' || YUMA.test(namespace)),
};

/** The two mean the same for an entry of a leaf-list, and netconfd refuses to replace one that exists. */
function mergingLeafLists(edit: Edit): Edit {
  return edit.operation === 'replace' && edit.data.schema.kind === 'leaf-list' ? { ...edit, operation: 'merge' } : edit;
}

/**
 * The same edits, with a list entry that is deleted and then created again replaced in one step. In a candidate,
 * netconfd refuses to create an entry that running still has.
 */
function withoutRecreations(edits: readonly Edit[]): Edit[] {
  const result = [...edits];
  // The deletions that no later edit has touched, by their paths; and all that lies above them.
  const [deletions, above] = [new Map<string, number>(), new Set<string>([''])];
  for (const [index, edit] of edits.entries()) {
    const { path } = edit;
    const [id, step] = [encodePath(path), path.at(-1)];
    const ancestors = path.map((_, depth) => encodePath(path.slice(0, depth)));
    if (above.has(id) || isWholeList(path)) deletions.clear();
    const deletedAt = deletions.get(id);
    for (const touched of [...ancestors, id]) deletions.delete(touched);
    // An ordered list at the top has no holder by which a device that mishandles `insert` could be given its order.
    if (step?.node.kind !== 'list' || !step.keys || (step.node.orderedByUser && path.length === 1)) continue;
    if (edit.operation === 'delete') {
      deletions.set(id, index);
      for (const ancestor of ancestors) above.add(ancestor);
    } else if (edit.operation === 'create' && deletedAt !== undefined) {
      const position = step.node.orderedByUser ? (edit.position ?? { where: 'last' }) : undefined;
      result[deletedAt] = { operation: 'merge', path, data: instanceOf(step), mustExist: true };
      result[index] = { ...edit, operation: 'replace', position };
    }
  }
  return result;
}
