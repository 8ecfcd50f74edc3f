import type { SkippedNode } from '../../src/client/index.ts';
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

/** Names the skipped nodes that are not among `known`, and gives the ids of all. */
export function warnOfSkipped(skipped: readonly SkippedNode[], known?: ReadonlySet<string>): Set<string> {
  const [first, ...others] = skipped.filter(({ node }) => !known?.has(node));
  if (first && others.length === 0) warn(`${first.node} is skipped: ${first.reason}`);
  else if (first)
    warn(`${listNames([first, ...others].map(({ node }) => node))} are skipped, since they are not connected`);
  return new Set(skipped.map(({ node }) => node));
}
