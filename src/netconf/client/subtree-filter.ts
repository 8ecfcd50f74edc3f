import { withAnnotations } from '../../data/annotations.ts';
import { type Selection, unite } from '../../data/query.ts';
import { chunksToString } from '../../data/sink.ts';
import { keyHasSpellings, spellingOf, type Value } from '../../data/value.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { formatOf, isKey, isLeaf, type Schema } from '../../yang/schema.ts';

/** The content of the narrowest subtree filter (RFC 6241 §6) that returns all of a selection, with the keys of its list entries. */
export function subtreeFilter(schema: Schema, selection: readonly Selection[]): string {
  const writer = new XmlWriter(schema, spellingOf);
  for (const top of selection) writeSelection(writer, top, false);
  return chunksToString(writer.finish());
}

/** Each entry of a list may spell the keys below it in its own way, so `inManyEntries` leaves those to the pruner. */
function writeSelection(writer: XmlWriter, { node, keys = [], children }: Selection, inManyEntries: boolean): void {
  // One entry of a leaf-list cannot be asked for: a content match that stands alone selects all of its siblings.
  const matches = isLeaf(node)
    ? []
    : keys.map((key) => (isMatchable(key) && !(inManyEntries && mayMiss(key)) ? key : undefined));
  const wantsAll = children === undefined || (children.length === 0 && node.keys.length === 0);
  if (wantsAll && !matches.some(Boolean)) {
    writer.empty(node);
    return;
  }
  writer.enter(node, []);
  const inside = children?.filter((member) => !isKey(member.node)) ?? [];
  for (const [index, key] of node.keys.entries()) {
    const match = matches[index];
    if (match) writer.leaf(key, withAnnotations(match, undefined));
    else if (!wantsAll) writer.empty(key);
  }
  const ordered = inside.length > 1 ? unite(inside).sort((a, b) => a.node.order - b.node.order) : inside;
  for (const member of ordered)
    writeSelection(writer, member, inManyEntries || (node.kind === 'list' && keys.length === 0));
  writer.leave();
}

/** Devices compare a content match as text, and for the other types there is no spelling that most of them use. */
const MATCHABLE: ReadonlySet<string> = new Set(['string', 'integer', 'boolean', 'enumeration']);

/** A filter also ignores white space around a value, and takes an empty one for a selection. The pruner matches those. */
function isMatchable({ text, type }: Value): boolean {
  return MATCHABLE.has(type.kind) && formatOf(type) !== 'xpath' && text !== '' && text === text.trim();
}

/** Whether a filter with this key misses the entry on a device that spells the key otherwise. */
export function mayMiss(key: Value): boolean {
  return keyHasSpellings(key) && isMatchable(key);
}
