import { type Interruptible, mapping } from '../../runtime/interruptible.ts';
import { firstIndexWhere } from '../../runtime/search.ts';
import type { Path } from '../path/path.ts';
import type { Edit } from './edit.ts';
import { type DataNode, instanceOf, keysOf, stepOf } from './tree.ts';

/** The fewest moves that give the user-ordered entries of `from` the order that they have in `to`. Both are at `path`. */
export function* findingMoves(from: DataNode, to: DataNode, path: Path): Interruptible<Edit[]> {
  const places = new Map([...from.children.keys()].map((id, index) => [id, index]));
  const moves: Edit[][] = [];
  for (const list of to.schema.children.filter(({ orderedByUser }) => orderedByUser)) {
    const shared = [...to.children].filter(([id, { schema }]) => schema === list && places.has(id));
    const staying = longestRisingRun(shared.map(([id]) => places.get(id) as number));
    const edits = yield* mapping(shared.entries(), ([index, [, entry]]): Edit[] => {
      if (staying.has(index)) return [];
      const [step, previous] = [stepOf(entry), shared[index - 1]?.[1]];
      const position = previous
        ? ({ where: 'after', point: keysOf(previous) } as const)
        : ({ where: 'first' } as const);
      return [{ operation: 'merge', path: [...path, step], data: instanceOf(step), position }];
    });
    moves.push(edits.flat());
  }
  return moves.flat();
}

/** The indexes of a longest rising subsequence, by patience sorting. */
function longestRisingRun(numbers: readonly number[]): Set<number> {
  const ends: number[] = [];
  const previous = numbers.map((number, index) => {
    const low = firstIndexWhere(ends, (end) => (numbers[end] as number) >= number);
    ends[low] = index;
    return ends[low - 1];
  });
  const run = new Set<number>();
  for (let index = ends.at(-1); index !== undefined; index = previous[index]) run.add(index);
  return run;
}
