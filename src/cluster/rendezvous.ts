import { createHash } from 'node:crypto';

/**
 * The member that a node belongs at: each scores the node, and the highest wins. So one that joins or leaves moves only
 * the nodes that it wins. Members count by their URLs, so one that restarts gets the same nodes back.
 */
export function homeOf(node: string, urls: readonly string[]): string | undefined {
  let best: string | undefined;
  let highest = -1;
  for (const url of urls) {
    const score = createHash('sha256').update(`${url} ${node}`).digest().readUIntBE(0, 6);
    if (score > highest) [best, highest] = [url, score];
  }
  return best;
}
