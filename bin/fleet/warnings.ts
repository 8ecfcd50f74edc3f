import { listNames } from '../../src/runtime/suggest.ts';
import { warn } from '../terminal/text.ts';

interface Warned {
  readonly node: string;
  readonly warning?: readonly string[] | undefined;
}

/** Prints each warning that is not among `known` once, with its nodes, and gives them all. */
export function warnOf(results: readonly Warned[], known: ReadonlySet<string> = new Set()): Set<string> {
  const nodes = new Map<string, string[]>();
  for (const { node, warning = [] } of results)
    for (const text of warning) if (!nodes.get(text)?.push(node)) nodes.set(text, [node]);
  for (const [text, ids] of nodes) if (!known.has(text)) warn(`${listNames(ids)}: ${text}`);
  return new Set(nodes.keys());
}
