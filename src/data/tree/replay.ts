import type { Interruptible } from '../../runtime/interruptible.ts';
import type { PathStep } from '../path/path.ts';
import { type Edit, TreeEditor } from './edit.ts';
import { type DataNode, find } from './tree.ts';

export interface Replayed {
  readonly tree: DataNode;
  /** The edits as they were made. */
  readonly edits: readonly Edit[];
  /** The edits that lost their place, or were left out, because an entry that they need is gone. */
  readonly misplaced: readonly Edit[];
}

/** Makes edits on a tree that they were not worked out for. No edit fails over what exists or is missing. */
export function* replaying(root: DataNode, edits: readonly Edit[]): Interruptible<Replayed> {
  const editor = new TreeEditor(root);
  const [made, misplaced]: [Edit[], Edit[]] = [[], []];
  for (const edit of edits) {
    const { path, data, position } = edit;
    const operation: Edit['operation'] = edit.operation;
    const point = position?.point && [...path.slice(0, -1), { ...(path.at(-1) as PathStep), keys: position.point }];
    const lacksPoint = point !== undefined && !find(editor.current, point);
    const isLost = isMove(edit) && (lacksPoint || !find(editor.current, path));
    if (lacksPoint || isLost) misplaced.push(edit);
    if (isLost) continue;
    const own: Edit =
      operation !== 'delete' && data
        ? {
            operation: operation === 'replace' ? operation : 'merge',
            path,
            data,
            position: lacksPoint ? undefined : position,
          }
        : { operation: 'remove', path };
    made.push(own);
    yield* editor.applying(own);
  }
  return { tree: editor.finish(), edits: made, misplaced };
}

/** Whether the edit only gives an entry another place. */
export function isMove({ operation, position, data }: Edit): boolean {
  return operation === 'merge' && position !== undefined && data.children.size === data.schema.keys.length;
}
