import { type Path, startsWith } from '../../data/path/path.ts';
import { type Edit, updateAt, withChild, withoutChildren } from '../../data/tree/edit.ts';
import { childrenNamed, find, stepOf } from '../../data/tree/tree.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import { alterationsOf } from './changes.ts';
import type { Prediction, RequestedChange } from './profile.ts';

/** What LINC keeps although the edits drop it, and what it drops although they keep it. */
export function* predictForLinc(requested: RequestedChange): Interruptible<Prediction> {
  const { edits } = requested;
  const warnings = new Set<string>();
  let { after: config } = requested;
  for (const { path, shape, before, after } of yield* alterationsOf(requested)) {
    yield;
    const parent = path.slice(0, -1);
    // Few who replace an entry repeat the two leaves whose default LINC cannot have.
    if (before && !after && /\/(enabled|protocol)$/.test(shape) && !edits.some((edit) => startsWith(edit.path, path))) {
      config = updateAt(config, parent, (entry) => withChild(entry, before));
    } else if (after && shape.endsWith('/advertised/medium')) {
      const ousted = childrenNamed(find(config, parent), 'medium').filter(
        (medium) => !isWritten([...parent, stepOf(medium)], edits),
      );
      if (ousted.length === 0) continue;
      config = updateAt(config, parent, (features) => withoutChildren(features, ousted));
      warnings.add(`a port of LINC advertises one medium, so ${after.value?.text} takes the place of the other`);
    }
  }
  return { after: config, warnings: [...warnings] };
}

function isWritten(path: Path, edits: readonly Edit[]): boolean {
  return edits.some((edit) => startsWith(path, edit.path) && find(edit.data, path.slice(edit.path.length)));
}
