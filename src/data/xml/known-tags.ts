import type { XmlTag } from './tag.ts';

const MAX_KNOWN = 20_000;
const MAX_CHILDREN = 256;
const MAX_SOURCE_LENGTH = 500;

/**
 * An opening tag at its place below the root. Documents repeat the same few in the same order, so the scanner keeps
 * them, and tries the one that came next the last time before it parses anything. They hold names and namespaces only.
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

  /** Gives whether there was room. */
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

/** What stands above every root element. All that is known is forgotten when it has grown too much. */
export function knownDocument(make: () => KnownTag): KnownTag {
  if (!document || count > MAX_KNOWN) [document, count] = [make(), 0];
  return document;
}

/** A copy that keeps nothing else alive: a slice of a string holds on to all of it. */
export function detached(text: string): string {
  return text.length < 13 ? text : (JSON.parse(JSON.stringify(text)) as string);
}
