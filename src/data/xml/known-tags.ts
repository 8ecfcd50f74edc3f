import type { XmlTag } from './tag.ts';

const MAX_KNOWN = 20_000;
const MAX_CHILDREN = 256;
const MAX_SOURCE_LENGTH = 500;

/**
 * An opening tag at its position in a document. Replies repeat the same few tags in the same order, so the scanner
 * caches them, and before parsing a tag it tries the one that came next last time. The cache holds no values.
 */
export class KnownTag {
  first: KnownTag | undefined = undefined;
  next: KnownTag | undefined = undefined;
  private children: Map<string, KnownTag> | undefined = undefined;

  /** `source` is the whole tag as it is written. */
  constructor(
    readonly source: string,
    readonly rawName: string,
    readonly tag: XmlTag,
    readonly defaultNamespace: string,
    readonly isEmpty: boolean,
  ) {}

  child(source: string): KnownTag | undefined {
    return this.children?.get(source);
  }

  /** Caches `child`, and tells whether there was room for it. */
  keep(child: KnownTag): boolean {
    this.children ??= new Map();
    if (count > MAX_KNOWN || this.children.size >= MAX_CHILDREN || child.source.length > MAX_SOURCE_LENGTH)
      return false;
    this.children.set(child.source, child);
    count++;
    return true;
  }
}

let count = 0;
let document: KnownTag | undefined;

/** The parent of every cached root element. The whole cache is dropped when it has grown too large. */
export function knownDocument(make: () => KnownTag): KnownTag {
  if (!document || count > MAX_KNOWN) [document, count] = [make(), 0];
  return document;
}

/** A copy of `text`. In V8, a slice of a string keeps the whole string alive. */
export function detached(text: string): string {
  return text.length < 13 ? text : (JSON.parse(JSON.stringify(text)) as string);
}
