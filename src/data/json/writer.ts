import {
  isMultiple,
  type LeafNode,
  memberName,
  qualifiedName,
  type Schema,
  type SchemaNode,
} from '../../yang/schema.ts';
import { CHUNK_LENGTH, type Chunks, UNMODELLED, type Writer } from '../sink.ts';
import { jsonFormOf, type Value } from '../value.ts';
import type { XmlElement } from '../xml/element.ts';
import { embeddedText } from '../xml/embedded.ts';
import { anyMembersToJson, anyToJson } from './any.ts';

const DEFAULT_TAG = '{"ietf-netconf-with-defaults:default":true}';

/** Text that grows at its end, moving into buffers as it does. */
class Text {
  buffers: Buffer[] | undefined;
  tail = '';

  add(text: string): void {
    this.tail += text;
    if (this.tail.length >= CHUNK_LENGTH) this.spill();
  }

  addText({ buffers, tail }: Text): void {
    if (buffers) {
      const own = this.spill();
      for (const buffer of buffers) own.push(buffer);
    }
    this.add(tail);
  }

  private spill(): Buffer[] {
    this.buffers ??= [];
    this.buffers.push(Buffer.from(this.tail));
    this.tail = '';
    return this.buffers;
  }
}

/** One member of an object: a leaf's text, a list's entries so far, or a container that can still be added to. */
interface Member {
  readonly node: SchemaNode;
  content: string | Text | Member[];
  isDefault: boolean;
}

/**
 * Writes events as compact JSON (RFC 7951). XML may scatter a list's entries among its siblings, and JSON may not,
 * so an object's members stay apart until it is closed. A list entry is text as soon as it ends.
 */
export class JsonWriter implements Writer {
  count = 0;
  private readonly parents: Member[][] = [];
  private readonly entered: Member[] = [];
  private members: Member[] = [];

  constructor(private readonly schema: Schema) {}

  enter(node: SchemaNode, keys: readonly Value[]): void {
    const member = this.member(node);
    this.parents.push(this.members);
    this.entered.push(member);
    if (member.content === '') member.content = [];
    this.members = Array.isArray(member.content) ? member.content : [];
    for (let index = 0; index < keys.length; index++) this.leaf(node.keys[index] as LeafNode, keys[index] as Value);
  }

  leaf(node: LeafNode, value: Value, isDefault?: boolean): void {
    const member = this.member(node);
    if (member.content instanceof Text) member.content.add(jsonValue(value));
    else {
      member.content = jsonValue(value);
      member.isDefault = isDefault === true;
    }
  }

  any(node: SchemaNode, content: XmlElement): void {
    if (node === UNMODELLED) {
      this.member(node).content = anyMembersToJson(content, this.schema, this.parents.length === 0);
      return;
    }
    const json = embeddedText(content, 'json') ?? anyToJson(content, this.schema);
    this.member(node).content = node.kind === 'anydata' && /^"(\s|\\[nt])*"$/.test(json) ? '{}' : json;
  }

  leave(): void {
    const { content } = this.entered.pop() as Member;
    if (content instanceof Text) writeObject(this.members, content);
    this.members = this.parents.pop() as Member[];
  }

  finish(): Chunks {
    const text = new Text();
    writeObject(this.members, text, true);
    return [...(text.buffers ?? []), text.tail];
  }

  /** The member for one more instance of `node`, with the comma in place if it is a list's. */
  private member(node: SchemaNode): Member {
    const { members } = this;
    if (this.parents.length === 0) this.count++;
    for (let index = members.length - 1; index >= 0; index--) {
      const known = members[index] as Member;
      if (known.node !== node) continue;
      if (known.content instanceof Text) known.content.add(',');
      return known;
    }
    const member: Member = { node, content: isMultiple(node) ? new Text() : '', isDefault: false };
    members.push(member);
    return member;
  }
}

function writeObject(members: readonly Member[], out: Text, isTop = false): void {
  let isFirst = true;
  for (const { node, content, isDefault } of members) {
    const { first, later } = isTop && node !== UNMODELLED ? labelsFor(qualifiedName(node)) : labelsOf(node);
    out.tail += isFirst ? first : later;
    isFirst = false;
    if (typeof content === 'string') out.tail += isDefault ? `${content},"@${later.slice(2)}${DEFAULT_TAG}` : content;
    else if (content instanceof Text) {
      out.tail += '[';
      out.addText(content);
      out.tail += ']';
    } else writeObject(content, out);
  }
  out.add(isFirst ? '{}' : '}');
}

function jsonValue({ text, type }: Value): string {
  const form = jsonFormOf(type);
  if (form === 'string') return needsEscape(text) ? JSON.stringify(text) : `"${text}"`;
  return form === 'empty' ? '[null]' : text;
}

/** Most values are so short that a regular expression costs more to start than this does to finish. */
function needsEscape(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === 0x22 || code === 0x5c) return true;
  }
  return false;
}

interface Labels {
  /** `{"name":` and `,"name":`. */
  readonly first: string;
  readonly later: string;
}

/** Unmodelled members carry their own names. */
const LABELS = new WeakMap<SchemaNode, Labels>([[UNMODELLED, { first: '{', later: ',' }]]);

function labelsFor(name: string): Labels {
  // Joined, so that each is one piece and not a chain of three to be walked at every use.
  return { first: ['{"', name, '":'].join(''), later: [',"', name, '":'].join('') };
}

function labelsOf(node: SchemaNode): Labels {
  let labels = LABELS.get(node);
  if (!labels) {
    labels = labelsFor(memberName(node));
    LABELS.set(node, labels);
  }
  return labels;
}
