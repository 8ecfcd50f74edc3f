import type { Interruptible } from '../../runtime/interruptible.ts';
import {
  isMultiple,
  type LeafNode,
  memberName,
  qualifiedName,
  type Schema,
  type SchemaNode,
} from '../../yang/schema.ts';
import type { Annotations } from '../annotations.ts';
import { CHUNK_LENGTH, type Chunks, UNMODELLED, type Writer } from '../sink.ts';
import type { Annotation, Value } from '../value.ts';
import type { Warn } from '../warnings.ts';
import type { XmlElement } from '../xml/element.ts';
import { embeddedText } from '../xml/embedded.ts';
import { AnyToJson } from './any.ts';
import { formatMetadata } from './metadata.ts';
import { jsonValue } from './values.ts';

/** Stands for the member "@" of a container or a list entry. */
const METADATA: SchemaNode = { ...UNMODELLED };

/** Text that is only appended to. Long text is moved into buffers, outside the heap. */
class TextBuffer {
  buffers: Buffer[] | undefined;
  tail = '';

  add(text: string): void {
    this.tail += text;
    if (this.tail.length >= CHUNK_LENGTH) this.spill();
  }

  addText({ buffers, tail }: TextBuffer): void {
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
  content: string | TextBuffer | Member[];
  /** The value of the member "@name" beside this one: a leaf's metadata object, or one for each entry of a leaf-list. */
  metadata: string | string[] | undefined;
  /** How many entries of a leaf-list have come. */
  entries: number;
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

  constructor(
    private readonly schema: Schema,
    private readonly warn?: Warn,
  ) {}

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    const member = this.member(node);
    this.parents.push(this.members);
    this.entered.push(member);
    if (member.content === '') member.content = [];
    this.members = Array.isArray(member.content) ? member.content : [];
    if (annotations) this.member(METADATA).content = formatMetadata(annotations, this.schema);
    for (let index = 0; index < keys.length; index++) this.leaf(node.keys[index] as LeafNode, keys[index] as Value);
  }

  leaf(node: LeafNode, value: Value): void {
    const member = this.member(node);
    if (member.content instanceof TextBuffer) {
      member.content.add(jsonValue(value));
      if (value.annotations) this.annotateEntry(member, value.annotations);
      member.entries++;
    } else {
      member.content = jsonValue(value);
      member.metadata = value.annotations && formatMetadata(value.annotations, this.schema);
    }
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    const member = this.member(node);
    const converter = new AnyToJson(this.schema, this.warn);
    const whole =
      node === UNMODELLED
        ? yield* converter.members(content, undefined, this.parents.length === 0)
        : embeddedText(content, 'json');
    const { json, metadata } =
      whole === undefined ? yield* converter.instance(content, node) : { json: whole, metadata: undefined };
    member.content = json;
    member.metadata = metadata;
  }

  leave(): void {
    const { content } = this.entered.pop() as Member;
    if (content instanceof TextBuffer) writeObject(this.members, content);
    this.members = this.parents.pop() as Member[];
  }

  finish(): Chunks {
    const text = new TextBuffer();
    writeObject(this.members, text, true);
    return [...(text.buffers ?? []), text.tail];
  }

  private annotateEntry(member: Member, annotations: readonly Annotation[]): void {
    const each = Array.isArray(member.metadata) ? member.metadata : [];
    while (each.length < member.entries) each.push('null');
    each.push(formatMetadata(annotations, this.schema));
    member.metadata = each;
  }

  /**
   * Finds or adds the member for one more instance of `node`. For a further entry of a list, it also writes the comma.
   */
  private member(node: SchemaNode): Member {
    const { members } = this;
    if (this.parents.length === 0) this.count++;
    for (let index = members.length - 1; index >= 0; index--) {
      const known = members[index] as Member;
      if (known.node !== node) continue;
      if (known.content instanceof TextBuffer) known.content.add(',');
      return known;
    }
    const member: Member = { node, content: isMultiple(node) ? new TextBuffer() : '', metadata: undefined, entries: 0 };
    members.push(member);
    return member;
  }
}

function writeObject(members: readonly Member[], out: TextBuffer, isTop = false): void {
  let isFirst = true;
  for (const { node, content, metadata } of members) {
    const { first, later } = isTop && node !== UNMODELLED ? labelsFor(qualifiedName(node)) : labelsOf(node);
    out.tail += isFirst ? first : later;
    isFirst = false;
    if (typeof content === 'string') out.tail += content;
    else if (content instanceof TextBuffer) {
      out.tail += '[';
      out.addText(content);
      out.tail += ']';
    } else writeObject(content, out);
    if (metadata) out.tail += `,"@${later.slice(2)}${typeof metadata === 'string' ? metadata : `[${metadata}]`}`;
  }
  out.add(isFirst ? '{}' : '}');
}

interface Labels {
  /** `{"name":` and `,"name":`. */
  readonly first: string;
  readonly later: string;
}

/** Unmodelled members carry their own names. */
const LABELS = new WeakMap<SchemaNode, Labels>([
  [UNMODELLED, { first: '{', later: ',' }],
  [METADATA, labelsFor('@')],
]);

function labelsFor(name: string): Labels {
  // `join` gives a flat string. Concatenation would give a chain of three, which V8 walks at every use.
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
