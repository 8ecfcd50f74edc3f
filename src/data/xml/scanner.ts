import { decodeReferences } from './references.ts';

/** The deepest nesting that is read, in XML and in JSON. */
export const MAX_NESTING = 128;
/** The most elements or values in a body, which is parsed in one go while other requests wait. */
export const MAX_BODY_ITEMS = 500_000;
const MAX_TAG_LENGTH = 64 * 1024;
const LONGEST_REFERENCE = 34;

const NAME = /^(?:[\p{L}_][\p{L}\p{N}\p{M}._\xB7-]*:)?[\p{L}_][\p{L}\p{N}\p{M}._\xB7-]*$/u;
const TAG_END = /(?:[^<>"']|"[^"]*"|'[^']*')*>/y;
const ATTRIBUTE = /\s+([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/y;

/** The namespace declarations in force at an element. */
export class XmlScope {
  constructor(
    readonly declared: ReadonlyMap<string, string>,
    readonly parent?: XmlScope,
  ) {}

  /** The prefix of the default namespace is ''. */
  resolve(prefix: string): string | undefined {
    return this.declared.get(prefix) ?? this.parent?.resolve(prefix);
  }
}

export const EMPTY_SCOPE: XmlScope = new XmlScope(new Map([['xml', 'http://www.w3.org/XML/1998/namespace']]));

export interface XmlAttribute {
  readonly name: string;
  readonly prefix: string;
  readonly namespace: string;
  readonly value: string;
}

export interface XmlTag {
  /** The local name. */
  readonly name: string;
  readonly namespace: string;
  /** Without the namespace declarations. */
  readonly attributes: readonly XmlAttribute[];
  readonly scope: XmlScope;
}

export interface XmlHandler {
  open(tag: XmlTag): void;
  /** An element's text may come in any number of pieces. */
  text(text: string): void;
  close(): void;
}

/** Its message never quotes the document's text, which may be a secret. */
export class XmlError extends Error {
  constructor(
    message: string,
    /** In characters from the start of the document. */
    readonly offset: number,
  ) {
    super(message);
  }
}

interface OpenElement {
  readonly rawName: string;
  readonly scope: XmlScope;
  readonly defaultNamespace: string;
}

const NO_ATTRIBUTES: readonly XmlAttribute[] = [];
const DOCUMENT: OpenElement = { rawName: '', scope: EMPTY_SCOPE, defaultNamespace: '' };

/** Markup that runs to a closing mark, which may be many chunks away. */
const SECTIONS = [
  { start: '<!--', end: '-->', isText: false },
  { start: '<![CDATA[', end: ']]>', isText: true },
  { start: '<?', end: '?>', isText: false },
] as const;

/**
 * Reads one XML document as it arrives, with namespaces and without DTDs. A `&` that starts no reference is text,
 * since people write capability URIs that way. With `repair`, for devices, so is a `<` that starts no tag, and an
 * attribute may be repeated with the same value.
 */
export class XmlScanner {
  private readonly parents: OpenElement[] = [];
  private current = DOCUMENT;
  private section: (typeof SECTIONS)[number] | undefined;
  private rest = '';
  private consumed = 0;
  private at = 0;
  private sawRoot = false;

  constructor(
    private readonly handler: XmlHandler,
    private readonly repair: boolean,
  ) {}

  write(chunk: string): void {
    const input = this.rest + chunk;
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
    this.consumed += this.at;
    this.at = 0;
    if (this.rest.length > MAX_TAG_LENGTH) throw this.fault(`a tag is not closed within ${MAX_TAG_LENGTH} characters`);
  }

  end(): void {
    if (this.section || this.rest.startsWith('<')) throw this.fault('a tag or comment is not closed');
    if (this.current !== DOCUMENT) throw this.fault('the document ends before its elements are closed');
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
    if (this.current !== DOCUMENT) this.handler.text(text);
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
    if (first === 0x21 || first === 0x3f) return this.startSection(input);
    if (Number.isNaN(first)) return at;
    if (!isAsciiNameStart(first) && first < 0x80) {
      if (!this.repair) throw this.fault('a "<" in text must be written &lt;');
      this.emitText('<');
      return at + 1;
    }
    let end = at + 2;
    let code = input.charCodeAt(end);
    while (isAsciiNameStart(code) || (code >= 0x2d && code <= 0x39 && code !== 0x2f)) code = input.charCodeAt(++end);
    if (code !== 0x3e || first >= 0x80) return this.fullTag(input);
    // Nearly every tag is just a short name.
    const name = input.slice(at + 1, end);
    const { scope, defaultNamespace } = this.current;
    this.open({ rawName: name, scope, defaultNamespace }, name, defaultNamespace, NO_ATTRIBUTES);
    return end + 1;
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

  private fullTag(input: string): number {
    const window = input.slice(this.at + 1, this.at + 1 + MAX_TAG_LENGTH);
    TAG_END.lastIndex = 0;
    if (!TAG_END.test(window)) {
      if (/^[^"'<]*</.test(window)) throw this.fault('a tag is not closed, or a "<" in text is not written &lt;');
      return this.at;
    }
    const length = TAG_END.lastIndex;
    const isEmpty = window[length - 2] === '/';
    const inside = window.slice(0, length - (isEmpty ? 2 : 1)).trimEnd();
    const rawName = inside.split(/\s/, 1)[0] as string;
    const written = this.attributesOf(inside, rawName.length);
    if (![rawName, ...written.keys()].every((name) => NAME.test(name))) throw this.fault('a tag is malformed');
    const declared = new Map<string, string>();
    for (const [name, value] of written) {
      if (name !== 'xmlns' && !name.startsWith('xmlns:')) continue;
      declared.set(name.slice(6), value);
      written.delete(name);
    }
    const scope = declared.size > 0 ? new XmlScope(declared, this.current.scope) : this.current.scope;
    const defaultNamespace = declared.get('') ?? this.current.defaultNamespace;
    const attributes = [...written].map(([name, value]) => ({ ...this.qualify(name, scope, ''), value }));
    const { name, namespace } = this.qualify(rawName, scope, defaultNamespace);
    this.open({ rawName, scope, defaultNamespace }, name, namespace, attributes);
    if (isEmpty) this.close();
    return this.at + 1 + length;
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

  private open(element: OpenElement, name: string, namespace: string, attributes: readonly XmlAttribute[]): void {
    if (this.current === DOCUMENT && this.sawRoot) throw this.fault('there is a second root element');
    if (this.parents.push(this.current) > MAX_NESTING)
      throw this.fault(`elements nest deeper than ${MAX_NESTING} levels`);
    this.sawRoot = true;
    this.current = element;
    this.handler.open({ name, namespace, attributes, scope: element.scope });
  }

  private closeTag(input: string): number {
    const { rawName } = this.current;
    const start = this.at + 2;
    let end = start + rawName.length;
    if (input.charCodeAt(end) !== 0x3e || !input.startsWith(rawName, start) || rawName === '') {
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
    this.current = this.parents.pop() as OpenElement;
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
