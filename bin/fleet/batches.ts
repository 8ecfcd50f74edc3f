import pLimit from 'p-limit';
import { withProgress } from '../terminal/progress.ts';

const MAX_BATCH = 100;
const NODES_AT_ONCE = 400;
/** A small fleet is split this finely, or its bar would never move. */
const STEPS = 16;

interface NodeGroup {
  readonly ids: readonly string[];
  /** Each request has a cost of its own, so the batches are to be as few as can be. */
  readonly isCostly?: boolean;
}

/** Sends a request for each batch of a group's nodes, so that the progress bar counts real answers. */
export function inBatches<Group extends NodeGroup, T>(
  doing: string,
  groups: readonly Group[],
  send: (ids: string[], group: Group) => Promise<T>,
): Promise<T[]> {
  const total = groups.flatMap(({ ids }) => ids).length;
  const step = Math.min(MAX_BATCH, Math.ceil(total / STEPS) || 1);
  const batches = groups.flatMap((group) => {
    const size = group.isCostly ? MAX_BATCH : step;
    return Array.from({ length: Math.ceil(group.ids.length / size) }, (_, index) => ({
      group,
      ids: group.ids.slice(index * size, (index + 1) * size),
    }));
  });
  return withProgress(doing, total, (advance) =>
    pLimit(Math.ceil(NODES_AT_ONCE / step)).map(batches, async ({ ids, group }) => {
      const result = await send(ids, group);
      advance(ids.length);
      return result;
    }),
  );
}
