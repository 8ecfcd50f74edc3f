import type { Edit } from '../../data/tree/edit.ts';
import { withoutAnnotations } from '../../data/tree/rewrite.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { type Interruptible, sequence } from '../../runtime/interruptible.ts';
import type { Profile } from '../profiles/profile.ts';

/**
 * The data without the attributes that the device sets by itself. A transaction must not send those back, nor take
 * them for a change that it has made or failed to undo.
 */
export function* withoutStamps(data: DataNode, { isStamp }: Pick<Profile, 'isStamp'>): Interruptible<DataNode> {
  return isStamp ? yield* withoutAnnotations(data, isStamp) : data;
}

export function editsWithoutStamps(edits: readonly Edit[], profile: Pick<Profile, 'isStamp'>): Interruptible<Edit[]> {
  return sequence(edits, function* (edit) {
    return edit.data ? { ...edit, data: yield* withoutStamps(edit.data, profile) } : edit;
  });
}
