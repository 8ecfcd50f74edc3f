import { withAnnotations } from '../../data/annotations.ts';
import { type Selection, unite } from '../../data/query.ts';
import { chunksToString } from '../../data/sink.ts';
import type { Value } from '../../data/value.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { isKey, isLeaf, type Schema } from '../../yang/schema.ts';

/** The content of the narrowest subtree filter (RFC 6241 §6) that returns all of a selection, with the keys of its list entries. */
export function subtreeFilter(schema: Schema, selection: readonly Selection[]): string {
  const writer = new XmlWriter(schema);
  for (const top of selection) writeSelection(writer, top);
  return chunksToString(writer.finish());
}

function writeSelection(writer: XmlWriter, { node, keys = [], children }: Selection): void {
  // One entry of a leaf-list cannot be asked for: a content match that stands alone selects all of its siblings.
  const matches = isLeaf(node) ? [] : node.keys.map((_, index) => matchable(keys[index]));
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
  for (const member of ordered) writeSelection(writer, member);
  writer.leave();
}

/** Devices compare a content match as text, so a type with several spellings for one value would match nothing. */
const ONE_SPELLING: ReadonlySet<string> = new Set(['string', 'integer', 'boolean', 'enumeration']);

/** A filter also ignores white space around a value, and takes an empty one for a selection. The pruner matches those. */
function matchable(key: Value | undefined): Value | undefined {
  return key && ONE_SPELLING.has(key.type.kind) && key.text !== '' && key.text === key.text.trim() ? key : undefined;
}
