import { type JsonObject, type JsonValue, parseJson } from '../data/json/parser.ts';
import { jsonSyntax } from '../data/json/syntax.ts';
import { JsonWriter } from '../data/json/writer.ts';
import { decodeBody } from '../data/patch/body.ts';
import { encodePath, type Path, type PathStep } from '../data/path/path.ts';
import { chunksToString } from '../data/sink.ts';
import { type DataNode, emit } from '../data/tree/tree.ts';
import type { Schema } from '../yang/schema.ts';

/**
 * The store's key for a list entry, which is its RESTCONF path. For a whole list this gives the prefix of the entries'
 * keys, and for a container a key of that same form.
 */
export function recordKey(path: Path): string {
  return `data/${encodePath(path)}${path.at(-1)?.keys ? '' : '='}`;
}

/** The name of the list entry under a store key. Every stored list has a single key leaf. */
export function nameInKey(key: string): string {
  return decodeURIComponent(key.slice(key.lastIndexOf('=') + 1));
}

/** The key of what the gateway has learnt about an entry, such as a host key. Deleting the entry deletes that too. */
export function attachmentKey(recordKey: string): string {
  return `attached/${recordKey}`;
}

/** The store's value for a list entry: its RFC 7951 JSON. */
export function encodeRecord(schema: Schema, entry: DataNode): string {
  const writer = new JsonWriter(schema);
  emit(entry, writer);
  return chunksToString(writer.finish());
}

export function decodeRecord(schema: Schema, list: Path, value: string): DataNode {
  const [entries] = (parseJson(value) as JsonObject).values();
  return decodeBody(
    jsonSyntax(schema),
    (Array.isArray(entries) ? entries[0] : entries) as JsonValue,
    list.slice(0, -1),
    list.at(-1) as PathStep,
  );
}
