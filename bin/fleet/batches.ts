import pLimit from 'p-limit';
import { withProgress } from '../terminal/progress.ts';

const BATCH = 100;
const BATCHES_AT_ONCE = 4;

/** Sends a request for each batch of a group's nodes, so that the progress bar counts real answers. */
export function inBatches<Group extends { readonly ids: readonly string[] }, T>(
  doing: string,
  groups: readonly Group[],
  send: (ids: string[], group: Group) => Promise<T>,
): Promise<T[]> {
  const batches = groups.flatMap((group) =>
    Array.from({ length: Math.ceil(group.ids.length / BATCH) }, (_, index) => ({
      group,
      ids: group.ids.slice(index * BATCH, (index + 1) * BATCH),
    })),
  );
  return withProgress(doing, groups.flatMap(({ ids }) => ids).length, (advance) =>
    pLimit(BATCHES_AT_ONCE).map(batches, async ({ ids, group }) => {
      const result = await send(ids, group);
      advance(ids.length);
      return result;
    }),
  );
}
