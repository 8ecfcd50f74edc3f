import type { KeyRange } from '../store/archive/archive.ts';

// The archive's keys, which docs/reference/store-format.md describes. A `turn` is an id that is made while nothing else
// writes to the node, so that a node's turns have the order in which its device saw the writes.

export const CHANGES = 'change/';
export const SNAPSHOTS = 'snapshot/';
export const JOURNAL = 'journal/';
export const OPEN = 'open/';
export const ROLLOUTS = 'rollout/';
/** Holds the ids of the rollouts that have not ended, in the order in which they came. */
export const ACTIVE_ROLLOUTS = 'active-rollouts';
export const UNUSED = 'unused/';

const name = encodeURIComponent;

export const KEYS = {
  records: (node: string): string => `record/${name(node)}/`,
  change: (id: string, node: string): string => `${CHANGES}${id}/${name(node)}`,
  /** Followed by the turn of each record that is not settled. */
  open: (node: string): string => `${OPEN}${name(node)}/`,
  pointers: (node: string): string => `pointer/${name(node)}/`,
  snapshot: (id: string, node: string): string => `${SNAPSHOTS}${id}/${name(node)}`,
  names: (node: string): string => `name/${name(node)}/`,
  /** Holds the turn of the node's newest record that retention has deleted. */
  floor: (node: string): string => `floor/${name(node)}`,
  content: (digest: string): string => `content/${digest}`,
  lastUser: (digest: string): string => `last-user/${digest}`,
  users: (digest: string): string => `user/${digest}/`,
} as const;

/** The id and the node in a key under `CHANGES` or `SNAPSHOTS`. */
export function partsOf(key: string): { readonly id: string; readonly node: string } {
  const [, id = '', node = ''] = key.split('/');
  return { id, node: decodeURIComponent(node) };
}

/** Ids or turns from `from` up to, and without, `to`. */
export interface Span {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  readonly isReverse?: boolean | undefined;
}

export function rangeOf(prefix: string, { from = '', to = '~', isReverse }: Span = {}): KeyRange {
  return { from: prefix + from, to: prefix + to, isReverse };
}

/** The start of a span that leaves out this id, and has all later ones. */
export function justAfter(id: string): string {
  return `${id}~`;
}
