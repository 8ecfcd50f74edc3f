import { createHash } from 'node:crypto';

/**
 * The URL of the member that a node belongs at, by rendezvous hashing. When a member joins or leaves, only its own nodes
 * move. The hash takes a member's URL and not its id, so a member that restarts gets the same nodes back.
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
