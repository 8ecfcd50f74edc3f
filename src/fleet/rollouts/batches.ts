/**
 * Splits nodes into batches. A size is a number or a percentage of all, and the last size repeats. No batch has two
 * nodes of one group, so a batch may be smaller than its size. A node with no group stands alone.
 */
export function batchesOf(
  ids: readonly string[],
  sizes: readonly string[],
  groupOf: (id: string) => string | undefined,
): string[][] {
  const groups = new Map<string | number, string[]>();
  for (const [index, id] of ids.entries()) {
    const group = groupOf(id) ?? index;
    if (!groups.get(group)?.push(id)) groups.set(group, [id]);
  }
  // A group that has given a node goes to the back, so that all groups shrink together.
  const queue = [...groups.values()].map((members) => members.reverse());
  const batches: string[][] = [];
  for (let next = 0; next < queue.length; ) {
    const size = sizes[Math.min(batches.length, sizes.length - 1)] as string;
    const count = size.endsWith('%') ? Math.ceil((ids.length * Number.parseInt(size, 10)) / 100) : Number(size);
    const taken = queue.slice(next, next + count);
    next += taken.length;
    batches.push(taken.map((members) => members.pop() as string));
    for (const members of taken) if (members.length > 0) queue.push(members);
  }
  return batches;
}
