import { type Interruptible, mapping, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { describeOffset, LongText, SLICE_LENGTH, slicesOf } from '../../runtime/text.ts';
import type { EncodedData } from '../encoding.ts';
import { escapeAttribute, escapeText } from './escape.ts';
import { XmlError, type XmlHandler, XmlScanner } from './scanner.ts';
import { EMPTY_SCOPE, type XmlTag } from './tag.ts';

/** An element of a small, whole document: a request body, a hello, an `rpc-error`, the content of anyxml. */
export interface XmlElement extends XmlTag {
  readonly content: readonly (XmlElement | string)[];
  /** A device's data as text, which takes the place of `content`. */
  readonly embedded?: EncodedData;
}

export function elementOf(name: string, namespace: string, content: XmlElement['content']): XmlElement {
  return { name, namespace, attributes: [], scope: EMPTY_SCOPE, content };
}

export function childElements(element: XmlElement | undefined, name?: string): XmlElement[] {
  return (element?.content ?? []).filter(
    (item): item is XmlElement => typeof item !== 'string' && (name === undefined || item.name === name),
  );
}

/** Finds a descendant by local names alone, because devices get the namespaces of envelopes wrong. */
export function childElement(element: XmlElement | undefined, ...names: string[]): XmlElement | undefined {
  return names.reduce<XmlElement | undefined>((parent, name) => childElements(parent, name)[0], element);
}

export function ownText({ content }: XmlElement): string {
  let text = '';
  for (const item of content) if (typeof item === 'string') text += item;
  return text;
}

/** The trimmed text of a descendant. */
export function childText(element: XmlElement | undefined, ...names: string[]): string | undefined {
  const found = childElement(element, ...names);
  return found && ownText(found).trim();
}

export function attributeOf(tag: XmlTag, name: string): string | undefined {
  return tag.attributes.find((attribute) => attribute.name === name)?.value;
}

/** An element costs hundreds of bytes until it has been written out, however few it took on the wire. */
const MAX_NODES = 500_000;
const MAX_CHARACTERS = 64 * 1024 * 1024;

/** More XML than an `ElementBuilder` may keep. The message completes a sentence about the document. */
export class TooMuchXml extends XmlError {
  constructor(limit: string) {
    super(`has more than the limit of ${limit} in XML that no model describes`, 0);
  }
}

/** Collects events into elements. */
export class ElementBuilder implements XmlHandler {
  readonly elements: XmlElement[] = [];
  keptNodes = 0;
  private characters = 0;
  private readonly stack: (XmlTag & { content: (XmlElement | string)[] })[] = [];

  /** A limited builder throws `TooMuchXml`. Only a document that is bounded in some other way may do without. */
  constructor(private readonly isLimited = true) {}

  get depth(): number {
    return this.stack.length;
  }

  /** Whether writing the elements out would take more than a few milliseconds. */
  get isLarge(): boolean {
    return this.keptNodes > 1000 || this.characters > 256 * 1024;
  }

  open({ name, namespace, attributes, scope }: XmlTag): void {
    this.keptNodes += 1 + attributes.length;
    if (this.keptNodes > MAX_NODES && this.isLimited) throw new TooMuchXml(`${MAX_NODES} elements and attributes`);
    this.countText(attributes.reduce((length, { value }) => length + value.length, name.length));
    const element = { name, namespace, attributes, scope, content: [] };
    (this.stack.at(-1)?.content ?? this.elements).push(element);
    this.stack.push(element);
  }

  text(text: string): void {
    const content = this.stack.at(-1)?.content;
    if (!content || text === '') return;
    this.countText(text.length);
    content.push(typeof content.at(-1) === 'string' ? content.pop() + text : text);
  }

  close(): void {
    const element = this.stack.pop();
    // An array that has been pushed to has room for 17 items, which would double the size of most elements.
    if (element) element.content = element.content.slice();
  }

  private countText(length: number): void {
    this.characters += length;
    if (this.characters > MAX_CHARACTERS && this.isLimited) throw new TooMuchXml(`${MAX_CHARACTERS} characters`);
  }
}

/** The reverse of `ElementBuilder`: feeds what is inside an element to a handler. */
export function* replayingContent({ content }: XmlElement, handler: XmlHandler): Interruptible {
  for (const item of content) {
    if (typeof item === 'string') handler.text(item);
    else {
      handler.open(item);
      yield* replayingContent(item, handler);
      handler.close();
    }
    if (shouldYield()) yield;
  }
}

export function parseXml(text: string, repair = false): XmlElement {
  return runAtOnce(parsingXml(text, repair));
}

/** Parses a whole document; an `XmlError` from it names the line and column. */
export function* parsingXml(text: string, repair = false): Interruptible<XmlElement> {
  const builder = new ElementBuilder(false);
  const scanner = new XmlScanner(builder, repair);
  try {
    yield* mapping(slicesOf(text), (slice) => scanner.write(slice));
    scanner.end();
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw new XmlError(`${describeOffset(text, error.offset)}: ${error.message}`, error.offset);
  }
  return builder.elements[0] as XmlElement;
}

/** What is inside an element, as XML that needs no declaration but the element's own namespace. */
export function formatContent({ content, namespace }: XmlElement): string {
  return content.map((item) => (typeof item === 'string' ? escapeText(item) : formatElement(item, namespace))).join('');
}

/** Writes an element for a place where `inherited` is the default namespace. */
export function formatElement(element: XmlElement, inherited = ''): string {
  const head = headOf(element, inherited);
  return element.content.length === 0 ? `<${head}/>` : `<${head}>${formatContent(element)}</${element.name}>`;
}

/** As `formatElement`, for an element that may be large. */
export function* formattingElement(element: XmlElement, inherited = ''): Interruptible<string> {
  if (element.content.length === 0) return formatElement(element, inherited);
  return `<${headOf(element, inherited)}>${yield* formattingContent(element)}</${element.name}>`;
}

/** As `formatContent`, for an element that may be large. */
export function* formattingContent({ content, namespace }: XmlElement): Interruptible<string> {
  const xml = new LongText();
  for (const item of content) {
    if (typeof item !== 'string') xml.add(yield* formattingElement(item, namespace));
    else if (item.length <= SLICE_LENGTH) xml.add(escapeText(item));
    else yield* mapping(slicesOf(item), (slice) => xml.add(escapeText(slice)));
    if (shouldYield()) yield;
  }
  return xml.text;
}

/** As `formatElement`, in pieces, with the elements that hold no text laid out on lines. */
export function* indentedXml(element: XmlElement, inherited = '', indent = ''): Generator<string> {
  const children = childElements(element);
  if (children.length === 0 || ownText(element).trim() !== '') {
    yield formatElement(element, inherited);
    return;
  }
  yield `<${headOf(element, inherited)}>`;
  for (const child of children) {
    yield `\n${indent}  `;
    yield* indentedXml(child, element.namespace, `${indent}  `);
  }
  yield `\n${indent}</${element.name}>`;
}

/** The inside of the opening tag, which declares the prefixes that the element's attributes and text may use. */
function headOf(element: XmlElement, inherited: string): string {
  const { name, namespace, attributes, scope } = element;
  const text = ownText(element);
  if (namespace === inherited && attributes.length === 0 && !text.includes(':')) return name;
  const prefixes = new Map(
    attributes.flatMap((entry) => (entry.prefix ? [[entry.prefix, entry.namespace] as const] : [])),
  );
  for (const used of [text, ...attributes.map(({ value }) => value)]) {
    for (const [, prefix = ''] of used.matchAll(/(?<![\w.-])([\w.-]+):/g)) {
      const meaning = scope.resolve(prefix);
      if (meaning) prefixes.set(prefix, meaning);
    }
  }
  prefixes.delete('xml');
  return [
    name,
    ...(namespace === inherited ? [] : [`xmlns="${escapeAttribute(namespace)}"`]),
    ...[...prefixes].map(([prefix, meaning]) => `xmlns:${prefix}="${escapeAttribute(meaning)}"`),
    ...attributes.map(
      (entry) => `${entry.prefix ? `${entry.prefix}:` : ''}${entry.name}="${escapeAttribute(entry.value)}"`,
    ),
  ].join(' ');
}
