import { detached, KnownTag, knownDocument } from './known-tags.ts';
import { decodeReferences } from './references.ts';
import { EMPTY_SCOPE, type XmlAttribute, XmlScope, type XmlTag } from './tag.ts';

/** The deepest nesting that is read, in XML and in JSON. */
export const MAX_NESTING = 128;
/** The most elements or values in a body. */
export const MAX_BODY_ITEMS = 500_000;
const MAX_TAG_LENGTH = 64 * 1024;
const LONGEST_REFERENCE = 34;

const NAME = /^(?:[\p{L}_][\p{L}\p{N}\p{M}._\xB7-]*:)?[\p{L}_][\p{L}\p{N}\p{M}._\xB7-]*$/u;
const TAG_END = /(?:[^<>"']|"[^"]*"|'[^']*')*>/y;
const ATTRIBUTE = /\s+([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/y;

export interface XmlHandler {
  /** How many elements and attributes the handler has kept as objects, if it keeps any. */
  readonly keptNodes?: number;
  /** Set while the handler is behind with its events. Whoever can should hold back more until this resolves. */
  readonly busy?: Promise<void> | undefined;
  open(tag: XmlTag): void;
  /** An element's text may come in any number of pieces. */
  text(text: string): void;
  close(): void;
}

/** The message never quotes the document's text, which may be a secret. */
export class XmlError extends Error {
  constructor(
    message: string,
    /** In characters from the start of the document. */
    readonly offset: number,
  ) {
    super(message);
  }
}

const NO_ATTRIBUTES: readonly XmlAttribute[] = [];
const NO_TAG: XmlTag = { name: '', namespace: '', attributes: NO_ATTRIBUTES, scope: EMPTY_SCOPE };
const newDocument = (): KnownTag => new KnownTag('', '', NO_TAG, '', false);
/** An attribute that declares no namespace, and whose value needs no decoding. */
const PLAIN_VALUE = /(\s(?!xmlns)[\w:.-]+=)"([\w .:+-]*)"/g;

/** Markup that runs to a closing mark, which may be many chunks away. */
const SECTIONS = [
  { start: '<!--', end: '-->', isText: false },
  { start: '<![CDATA[', end: ']]>', isText: true },
  { start: '<?', end: '?>', isText: false },
] as const;

/**
 * Reads one XML document as it arrives, with namespaces and without DTDs. A `&` that starts no reference is text, since
 * people write capability URIs that way. With `repair`, which is for devices, a `<` that starts no tag is text too, and
 * an attribute may be repeated with the same value.
 */
export class XmlScanner {
  private readonly parents: KnownTag[] = [];
  private current = knownDocument(newDocument);
  /** The sibling that was last closed. */
  private previous: KnownTag | undefined = undefined;
  private section: (typeof SECTIONS)[number] | undefined;
  private rest = '';
  /** A long, unfinished tag is read again only once it has doubled, or small chunks would cost quadratic time. */
  private retryAt = 0;
  private consumed = 0;
  private at = 0;
  private sawRoot = false;
  /**
   * Whether the last tag parsed needed no repair. Only such a tag is cached, because strict scanners share the cache.
   */
  private isStrictlyRight = true;

  constructor(
    private readonly handler: XmlHandler,
    private readonly repair: boolean,
  ) {}

  write(chunk: string): void {
    if (this.rest.length + chunk.length < this.retryAt) this.rest += chunk;
    else this.scan(chunk);
  }

  private scan(chunk: string): void {
    // `join` gives a flat string. Concatenation would give a pair of strings, which is slower to index.
    const input = this.rest === '' ? chunk : [this.rest, chunk].join('');
    const plain = !input.includes('&') && !input.includes('\r');
    this.at = 0;
    while (this.at < input.length) {
      const next = this.section
        ? this.continueSection(input)
        : input.charCodeAt(this.at) === 0x3c
          ? this.markup(input)
          : this.characters(input, plain);
      if (next === this.at) break;
      this.at = next;
    }
    this.rest = input.slice(this.at);
    this.retryAt = this.rest.length > 256 ? Math.min(2 * this.rest.length, MAX_TAG_LENGTH + 1) : 0;
    this.consumed += this.at;
    this.at = 0;
    if (this.rest.length > MAX_TAG_LENGTH) throw this.fault(`a tag is not closed within ${MAX_TAG_LENGTH} characters`);
  }

  end(): void {
    if (this.retryAt > 0) this.scan('');
    if (this.section || this.rest.startsWith('<')) throw this.fault('a tag or comment is not closed');
    if (this.parents.length > 0) throw this.fault('the document ends before its elements are closed');
    this.emitText(this.rest);
    if (!this.sawRoot) throw this.fault('there is no element');
  }

  private characters(input: string, plain: boolean): number {
    let end = input.indexOf('<', this.at);
    if (end < 0) {
      // A reference or a CR LF may be cut in two by the end of the chunk.
      const ampersand = plain ? -1 : input.lastIndexOf('&');
      const cut = ampersand >= Math.max(this.at, input.length - LONGEST_REFERENCE) && !input.includes(';', ampersand);
      end = cut ? ampersand : input.length - Number(input.endsWith('\r'));
    }
    const text = input.slice(this.at, end);
    this.emitText(plain ? text : this.decode(text.replace(/\r\n?/g, '\n')));
    return end;
  }

  private emitText(text: string): void {
    if (this.parents.length > 0) this.handler.text(text);
    else if (text.trim() !== '' && (this.sawRoot || !this.repair))
      throw this.fault('there is text outside the root element');
  }

  private continueSection(input: string): number {
    const { end: mark, isText } = this.section as (typeof SECTIONS)[number];
    const found = input.indexOf(mark, this.at);
    let end = found < 0 ? Math.max(this.at, input.length - mark.length) : found;
    if (found < 0 && end > this.at && input[end - 1] === '\r') end--;
    if (isText) this.emitText(input.slice(this.at, end).replace(/\r\n?/g, '\n'));
    if (found < 0) return end;
    this.section = undefined;
    return found + mark.length;
  }

  /** Returns where the markup ends, or where it starts if more input is needed. */
  private markup(input: string): number {
    const { at } = this;
    const first = input.charCodeAt(at + 1);
    if (first === 0x2f) return this.closeTag(input);
    const guess = this.previous ? this.previous.next : this.current.first;
    if (guess && holdsAt(input, at, guess.source)) {
      this.open(guess, guess.tag);
      return at + guess.source.length;
    }
    if (first === 0x21 || first === 0x3f) return this.startSection(input);
    if (Number.isNaN(first)) return at;
    if (!isAsciiNameStart(first) && first < 0x80) {
      if (!this.repair) throw this.fault('a "<" in text must be written &lt;');
      this.emitText('<');
      return at + 1;
    }
    return this.openingTag(input);
  }

  private openingTag(input: string): number {
    const { at, current } = this;
    const window = input.slice(at, at + 1 + MAX_TAG_LENGTH);
    const known = current.child(window.slice(0, window.indexOf('>') + 1));
    if (known) return this.openKnown(known);
    TAG_END.lastIndex = 1;
    if (!TAG_END.test(window)) {
      if (/^<[^"'<]*</.test(window)) throw this.fault('a tag is not closed, or a "<" in text is not written &lt;');
      return at;
    }
    const source = window.slice(0, TAG_END.lastIndex);
    const values: string[] = [];
    const form = source.replace(PLAIN_VALUE, (_, name: string, value: string) => {
      values.push(value);
      return `${name}""`;
    });
    if (values.length > 0) this.openVarying(source, form, values);
    else {
      const parsed = this.parseTag(detached(source));
      if (parsed.tag.attributes.length === 0 && this.isStrictlyRight && current.keep(parsed))
        return this.openKnown(parsed);
      this.open(parsed, parsed.tag);
    }
    return at + source.length;
  }

  /** The envelopes of replies differ only in the values of their attributes. `form` is the tag without those values. */
  private openVarying(source: string, form: string, values: readonly string[]): void {
    const key = `=${form}`;
    const known = this.current.child(key);
    if (known) {
      const attributes = known.tag.attributes.map((attribute, index) => ({
        ...attribute,
        value: values[index] as string,
      }));
      this.open(known, { ...known.tag, attributes });
      return;
    }
    const parsed = this.parseTag(source);
    const { attributes } = parsed.tag;
    const isPlain =
      this.isStrictlyRight &&
      !source.includes("'") &&
      attributes.length === values.length &&
      attributes.every(({ value }, index) => value === values[index]);
    const blank = isPlain ? this.parseTag(detached(form)) : undefined;
    const kept = blank && new KnownTag(detached(key), blank.rawName, blank.tag, blank.defaultNamespace, blank.isEmpty);
    this.open(kept && this.current.keep(kept) ? kept : parsed, parsed.tag);
  }

  private openKnown(known: KnownTag): number {
    if (this.previous) this.previous.next = known;
    else this.current.first = known;
    this.open(known, known.tag);
    return this.at + known.source.length;
  }

  private startSection(input: string): number {
    const head = input.slice(this.at, this.at + 9);
    this.section = SECTIONS.find(({ start }) => head.startsWith(start));
    if (this.section) return this.at + this.section.start.length;
    if (head.length < 9) return this.at;
    throw this.fault(
      head.toUpperCase() === '<!DOCTYPE' ? 'a DOCTYPE is not allowed' : 'a "<!" starts no comment or CDATA',
    );
  }

  private parseTag(source: string): KnownTag {
    const isEmpty = source.endsWith('/>');
    const inside = source.slice(1, isEmpty ? -2 : -1).trimEnd();
    this.isStrictlyRight = !source.includes('&');
    const rawName = inside.split(/\s/, 1)[0] as string;
    const written = this.attributesOf(inside, rawName.length);
    if (![rawName, ...written.keys()].every((name) => NAME.test(name))) throw this.fault('a tag is malformed');
    const declared = new Map<string, string>();
    for (const [name, value] of written) {
      if (name !== 'xmlns' && !name.startsWith('xmlns:')) continue;
      declared.set(name.slice(6), value);
      written.delete(name);
    }
    const scope = declared.size > 0 ? new XmlScope(declared, this.current.tag.scope) : this.current.tag.scope;
    const defaultNamespace = declared.get('') ?? this.current.defaultNamespace;
    const attributes = [...written].map(([name, value]) => ({ ...this.qualify(name, scope, ''), value }));
    const { name, namespace } = this.qualify(rawName, scope, defaultNamespace);
    return new KnownTag(source, rawName, { name, namespace, attributes, scope }, defaultNamespace, isEmpty);
  }

  private attributesOf(inside: string, start: number): Map<string, string> {
    const written = new Map<string, string>();
    for (let at = start; at < inside.length; at = ATTRIBUTE.lastIndex) {
      ATTRIBUTE.lastIndex = at;
      const [, name, double, single] = ATTRIBUTE.exec(inside) ?? [];
      if (name === undefined) throw this.fault('a tag is malformed: attributes are written name="value"');
      const value = this.decode((double ?? single ?? '').replace(/\r\n|[\r\n\t]/g, ' '));
      if (written.has(name) && !(this.repair && written.get(name) === value))
        throw this.fault('an attribute is given twice');
      if (written.has(name)) this.isStrictlyRight = false;
      written.set(name, value);
    }
    return written;
  }

  private qualify(rawName: string, scope: XmlScope, unprefixed: string): Omit<XmlAttribute, 'value'> {
    const colon = rawName.indexOf(':');
    const prefix = rawName.slice(0, Math.max(0, colon));
    const namespace = colon < 0 ? unprefixed : scope.resolve(prefix);
    if (namespace === undefined) throw this.fault('a prefix is used that no xmlns declares');
    return { name: rawName.slice(colon + 1), prefix, namespace };
  }

  private open(element: KnownTag, tag: XmlTag): void {
    if (this.parents.length === 0 && this.sawRoot) throw this.fault('there is a second root element');
    if (this.parents.push(this.current) > MAX_NESTING)
      throw this.fault(`elements nest deeper than ${MAX_NESTING} levels`);
    this.sawRoot = true;
    this.current = element;
    this.previous = undefined;
    this.handler.open(tag);
    if (element.isEmpty) this.close();
  }

  private closeTag(input: string): number {
    const { rawName } = this.current;
    const start = this.at + 2;
    let end = start + rawName.length;
    if (input.charCodeAt(end) !== 0x3e || !holdsAt(input, start, rawName) || rawName === '') {
      end = input.indexOf('>', start);
      if (end < 0) return this.at;
      if (input.slice(start, end).trimEnd() !== rawName || rawName === '') {
        throw this.fault('this closing tag does not match the element that is open');
      }
    }
    this.close();
    return end + 1;
  }

  private close(): void {
    this.previous = this.current;
    this.current = this.parents.pop() as KnownTag;
    this.handler.close();
  }

  private decode(text: string): string {
    const decoded = decodeReferences(text, this.repair);
    if (decoded === undefined) throw this.fault('an entity is not defined; a "&" in text is written &amp;');
    return decoded;
  }

  private fault(message: string): XmlError {
    return new XmlError(message, this.consumed + this.at);
  }
}

function isAsciiNameStart(code: number): boolean {
  return (code >= 0x61 && code <= 0x7a) || (code >= 0x41 && code <= 0x5a) || code === 0x5f;
}

/** Faster than `startsWith` on sliced strings, which the input consists of. */
function holdsAt(input: string, at: number, text: string): boolean {
  if (at + text.length > input.length) return false;
  for (let index = 0; index < text.length; index++)
    if (input.charCodeAt(at + index) !== text.charCodeAt(index)) return false;
  return true;
}
