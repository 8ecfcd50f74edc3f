import type { Interruptible } from '../../runtime/interruptible.ts';
import type { LeafNode, Schema, SchemaNode } from '../../yang/schema.ts';
import type { Annotations } from '../annotations.ts';
import { CHUNK_LENGTH, type Chunks, type Writer } from '../sink.ts';
import { shownText, type Value } from '../value.ts';
import { formatAttributes } from './attributes.ts';
import { formattingElement, type XmlElement } from './element.ts';
import { embeddedText } from './embedded.ts';
import { escapeAttribute, escapeText } from './escape.ts';
import { declarePrefixes, xmlValue } from './values.ts';

/** Writes events as compact XML (RFC 7950). At the top level each element declares its namespace. */
export class XmlWriter implements Writer {
  count = 0;
  private readonly chunks: Buffer[] = [];
  private readonly open: SchemaNode[] = [];
  private text = '';
  private attributes = '';
  /** Whether the last thing written is an opening tag. */
  private isBare = false;

  constructor(
    private readonly schema: Schema,
    private readonly textOf: (value: Value) => string = shownText,
  ) {}

  /** Gives the next element these attributes, each with a space before it. */
  addAttributes(attributes: string): void {
    this.attributes = attributes;
  }

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    this.text += `<${this.annotated(this.head(node), annotations)}>`;
    this.isBare = true;
    this.open.push(node);
    for (const [index, key] of keys.entries()) this.leaf(node.keys[index] as LeafNode, key);
  }

  leaf(node: LeafNode, value: Value): void {
    const { text, modules } = xmlValue(value, this.schema, this.textOf(value));
    const head = this.annotated(this.head(node) + declarePrefixes(modules), value.annotations);
    this.append(text === '' ? `<${head}/>` : `<${head}>${escapeText(text)}</${node.name}>`);
  }

  /** An element with nothing in it, whatever its type: a selection node, or the target of a deletion. */
  empty(node: SchemaNode): void {
    this.append(`<${this.head(node)}/>`);
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    const { name, module } = node;
    const embedded = embeddedText(content, 'xml');
    const element =
      embedded === undefined
        ? yield* formattingElement({ ...content, name, namespace: module.namespace }, module.namespace)
        : `<${name}>${embedded}</${name}>`;
    this.append(`<${this.head(node)}${element.slice(name.length + 1)}`);
  }

  leave(): void {
    const name = this.open.pop()?.name;
    // Some servers answer ok to <operation></operation> and do nothing, but run <operation/>.
    if (this.isBare) this.text = this.text.slice(0, -1);
    this.append(this.isBare ? '/>' : `</${name}>`);
  }

  finish(): Chunks {
    return [...this.chunks, this.text];
  }

  private head({ name, module }: SchemaNode): string {
    const parent = this.open[this.open.length - 1];
    if (!parent) this.count++;
    const { attributes } = this;
    this.attributes = '';
    return parent?.module === module
      ? name + attributes
      : `${name} xmlns="${escapeAttribute(module.namespace)}"${attributes}`;
  }

  private annotated(head: string, annotations: Annotations): string {
    return annotations ? head + formatAttributes(annotations, this.schema, head) : head;
  }

  private append(text: string): void {
    this.text += text;
    this.isBare = false;
    if (this.text.length < CHUNK_LENGTH) return;
    this.chunks.push(Buffer.from(this.text));
    this.text = '';
  }
}
