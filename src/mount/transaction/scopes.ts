import { encodePath, isWholeList, type Path } from '../../data/path/path.ts';
import { rivalChoice } from '../../data/tree/draft-branch.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { filtering, type Interruptible, mapping, runAtOnce } from '../../runtime/interruptible.ts';
import type { SchemaNode } from '../../yang/schema.ts';

/**
 * The subtrees that the edits can change. An edit may create the list entries above its target, switch a choice's
 * case or move an entry among its siblings, so a scope reaches up to cover all of that.
 */
export function* scopesOf(edits: readonly Edit[]): Interruptible<Path[]> {
  const scopes = yield* mapping(edits, ({ path }) => {
    const at = path.findIndex(
      ({ node }) => node.kind === 'list' || node.kind === 'leaf-list' || node.presence || node.cases.length > 0,
    );
    const step = path[at];
    if (!step) return path;
    const reachesSiblings = step.node.orderedByUser || step.node.cases.length > 0 || isWholeList(path.slice(0, at + 1));
    return path.slice(0, reachesSiblings ? at : at + 1);
  });
  return yield* findingTopmost(withoutCrowds(yield* findingTopmost(scopes)));
}

/** Many devices compare each entry of a filter with each of their own, so beyond this many the whole list is read. */
export const MAX_NAMED_ENTRIES = 100;

/** The paths, with their parent in place of too many entries of one list. */
function withoutCrowds(paths: readonly Path[]): Path[] {
  const counts = new Map<SchemaNode | undefined, number>();
  for (const path of paths) counts.set(path.at(-1)?.node, (counts.get(path.at(-1)?.node) ?? 0) + 1);
  return paths.map((path) => ((counts.get(path.at(-1)?.node) ?? 0) > MAX_NAMED_ENTRIES ? path.slice(0, -1) : path));
}

export function topmost(paths: readonly Path[]): Path[] {
  return runAtOnce(findingTopmost(paths));
}

/** The paths that lie below no other, each once. */
export function* findingTopmost(paths: readonly Path[]): Interruptible<Path[]> {
  const ids = new Map<string, Path>();
  yield* mapping(paths, (path) => ids.set(encodePath(path), path));
  const isTop = (path: Path): boolean => path.every((_, depth) => !ids.has(encodePath(path.slice(0, depth))));
  return yield* filtering(ids.values(), isTop);
}

/** The nodes in other cases of a choice, which writing at `path` deletes. */
export function rivalsOf(path: Path): Path[] {
  return path.flatMap(({ node }, level) => {
    const siblings = node.cases.length > 0 ? (node.parent?.children ?? []) : [];
    return siblings.flatMap((rival) => (rivalChoice(node, rival) ? [[...path.slice(0, level), { node: rival }]] : []));
  });
}
