import type { Interruptible } from '../runtime/interruptible.ts';
import type { LeafNode, SchemaNode } from '../yang/schema.ts';
import type { Annotations } from './annotations.ts';
import type { Value } from './value.ts';
import type { XmlElement } from './xml/element.ts';

/**
 * Takes data as schema-typed events. Decoders feed a sink, the writers and the tree builder are sinks, and a filter is
 * one sink in front of another. Siblings may come in any order, and a list's entries need not be adjacent.
 */
export interface DataSink {
  /**
   * Opens a container or a list entry. An entry's keys come here, in the model's order, and not again as leaves. If a
   * device leaves a key out, `keys` is empty and the remaining keys come as leaves.
   */
  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void;
  /** A leaf, or one entry of a leaf-list. Its annotations are in `value`. */
  leaf(node: LeafNode, value: Value): void;
  /** An anydata or anyxml node. `content` is its element, which may be large; no event may come until this has run. */
  any(node: SchemaNode, content: XmlElement): Interruptible;
  leave(): void;
}

/**
 * Stands for the children of an instance that the model does not cover. They are given to `any` together, inside the
 * instance's own element. Only `XmlDecoder.decodingElements` gives it, and only `JsonWriter` can write it.
 */
export const UNMODELLED = {
  kind: 'anyxml',
  name: '',
  keys: [],
  order: Number.MAX_SAFE_INTEGER,
} as unknown as SchemaNode;

export const NO_KEYS: readonly Value[] = [];

/** Gives each event to both sinks. */
export function tee(first: DataSink, second: DataSink): DataSink {
  const both = (give: (sink: DataSink) => void): void => {
    give(first);
    give(second);
  };
  return {
    enter: (node, keys, annotations) => both((sink) => sink.enter(node, keys, annotations)),
    leaf: (node, value) => both((sink) => sink.leaf(node, value)),
    *any(node, content) {
      yield* first.any(node, content);
      yield* second.any(node, content);
    },
    leave: () => both((sink) => sink.leave()),
  };
}

/** A written document: strings while it is small, buffers once it is large. */
export type Chunks = readonly (string | Buffer)[];

/** A sink that writes a document. */
export interface Writer extends DataSink {
  /** How many top-level instances the writer was given. */
  readonly count: number;
  finish(): Chunks;
}

/** Past this many characters a writer moves its text into a buffer, outside the heap and ready to send. */
export const CHUNK_LENGTH = 32 * 1024;

export function chunksToString(chunks: Chunks): string {
  return chunks.map(String).join('');
}

/** Joins the pieces of a document, which may be made as they are asked for. */
export function* chunking(pieces: Iterable<string>): Interruptible<Chunks> {
  const chunks: Buffer[] = [];
  let text = '';
  for (const piece of pieces) {
    text += piece;
    if (text.length < CHUNK_LENGTH) continue;
    chunks.push(Buffer.from(text));
    text = '';
    yield;
  }
  return [...chunks, text];
}
