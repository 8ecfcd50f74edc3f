import { encodePath, type Path, wholeListOf } from './path.ts';

/** Paths that can be looked up in constant time. One that names a whole list does not stand for its entries here. */
export class PathSet {
  private readonly own = new Set<string>();
  private readonly ancestors = new Set<string>();

  constructor(paths: Iterable<Path>) {
    for (const path of paths) {
      const ids = idsAlong(path);
      this.own.add(ids.pop() as string);
      for (const id of ids) this.ancestors.add(id);
    }
  }

  has(path: Path): boolean {
    return this.own.has(idsAlong(path).at(-1) as string);
  }

  /** Whether `path` is one of them, or lies below one. */
  covers(path: Path): boolean {
    return idsAlong(path).some((id) => this.own.has(id));
  }

  /** Whether one of them names a whole list, and `path` is an entry of that list or lies below one. */
  hasListAbove(path: Path): boolean {
    return path.some((_, depth) => this.has(wholeListOf(path.slice(0, depth + 1))));
  }

  /** Whether `path` is one of them, or lies above or below one. */
  overlaps(path: Path): boolean {
    const ids = idsAlong(path);
    return this.ancestors.has(ids.at(-1) as string) || ids.some((id) => this.own.has(id));
  }
}

/** One for the root, and one for each step. */
function idsAlong(path: Path): string[] {
  const ids = [''];
  for (const step of path) ids.push(`${ids.at(-1)}/${encodePath([step])}`);
  return ids;
}
