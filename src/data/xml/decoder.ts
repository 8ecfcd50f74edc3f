import { type Interruptible, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import {
  isAny,
  isData,
  isKey,
  isLeaf,
  isMultiple,
  type LeafNode,
  type Schema,
  type SchemaNode,
} from '../../yang/schema.ts';
import { type Annotations, annotated, annotationsText, filterAnnotations, isEditInstruction } from '../annotations.ts';
import { childByName, childByNamespace } from '../path/names.ts';
import { type DataSink, NO_KEYS, UNMODELLED } from '../sink.ts';
import { emitChildren, keysOf, TreeSink } from '../tree/tree.ts';
import type { Value } from '../value.ts';
import { readValue } from '../value-parser.ts';
import { annotationsOfTag } from './attributes.ts';
import { childElements, ElementBuilder, ownText, type XmlElement } from './element.ts';
import type { Omission } from './omission.ts';
import type { XmlHandler } from './scanner.ts';
import { SeenNodes } from './seen-nodes.ts';
import type { XmlTag } from './tag.ts';

/** A list entry whose keys have not all come yet. */
interface PendingEntry {
  readonly list: SchemaNode;
  readonly keys: Value[];
  readonly annotations: Annotations;
  readonly out: DataSink;
  /** The children that came ahead of the keys, from a device that does not send keys first. */
  early: TreeSink | undefined;
  /** What was left out of the entry so far. The sink must have the entry first, to tell whether any of it is wanted. */
  omissions: Omission[] | undefined;
  readonly outer: PendingEntry | undefined;
}

export interface DecoderOptions {
  /** Is told of what is left out, once the sink has been given the list entries around that place. */
  readonly onOmit?: ((omission: Omission) => void) | undefined;
  /** Whether an element that is in another namespace than `node` stands for that node all the same. */
  readonly isAlias?: ((tag: XmlTag, node: SchemaNode) => boolean) | undefined;
  /** Runs the sink's work on a large anydata node. The decoder must get no event until that has ended. */
  readonly runLong?: ((work: Interruptible) => void) | undefined;
}

/** The scanner hands over the same object for the same tag, which is quicker to look up than its name. */
const NODES_OF_TAGS = new WeakMap<Schema, WeakMap<XmlTag, SchemaNode>>();

/**
 * Turns a device's XML into events as it arrives, with no tree in between. The decoder refuses nothing: whatever does
 * not fit the schema is skipped, and reported to `onOmit`.
 */
export class XmlDecoder implements XmlHandler {
  private readonly nodes: WeakMap<XmlTag, SchemaNode>;
  private readonly seen = new SeenNodes();
  private node: SchemaNode;
  private sink: DataSink;
  private pending: PendingEntry | undefined;
  private leafTag: XmlTag | undefined;
  private content = '';
  private skipping = 0;
  private anyContent: ElementBuilder | undefined;
  private nodesInAny = 0;

  /** The decoder is fed the children of an instance of `top`. */
  constructor(
    private readonly schema: Schema,
    top: SchemaNode,
    sink: DataSink,
    private readonly options: DecoderOptions = {},
  ) {
    this.nodes = NODES_OF_TAGS.get(schema) ?? new WeakMap();
    NODES_OF_TAGS.set(schema, this.nodes);
    this.node = top;
    this.sink = sink;
  }

  get keptNodes(): number {
    return this.nodesInAny;
  }

  open(tag: XmlTag): void {
    if (this.anyContent) {
      this.nodesInAny += 1 + tag.attributes.length;
      this.anyContent.open(tag);
      return;
    }
    const node = this.skipping > 0 ? undefined : this.childFor(tag);
    if (!node) {
      if (this.skipping++ === 0) this.omit({ kind: 'unknown', parent: this.node, tag });
      return;
    }
    this.openNode(node, tag);
  }

  /**
   * Decodes the children of an element that is already parsed, and leaves nothing out. Notifications are decoded like
   * containers. Children that the model lacks, or that break it, go to the sink as `UNMODELLED`.
   */
  *decodingElements(parent: XmlElement): Interruptible {
    const { modelled, unmodelled } = yield* matchChildren(this.node, parent);
    for (const [element, node] of modelled) {
      if (shouldYield()) yield;
      if (isAny(node)) {
        yield* this.givingParsed(node, element);
        continue;
      }
      this.openNode(node, element);
      if (isLeaf(node)) this.text(ownText(element));
      else yield* this.decodingElements(element);
      this.close();
    }
    if (unmodelled.length > 0) yield* this.givingParsed(UNMODELLED, { ...parent, content: unmodelled });
  }

  private givingParsed(node: SchemaNode, element: XmlElement): Interruptible {
    if (this.pending?.list === this.node && !this.pending.early) this.holdBack(this.pending);
    return this.sink.any(node, element);
  }

  private openNode(node: SchemaNode, tag: XmlTag): void {
    const { pending } = this;
    if (pending?.list === this.node && !pending.early && node !== pending.list.keys[pending.keys.length])
      this.holdBack(pending);
    this.node = node;
    if (isLeaf(node)) {
      this.leafTag = tag;
      this.content = '';
    } else if (isAny(node)) {
      this.anyContent = new ElementBuilder();
      this.anyContent.open(tag);
    } else this.enter(node, tag);
  }

  private enter(node: SchemaNode, tag: XmlTag): void {
    this.seen.enter(node);
    if (node.keys.length > 0) {
      this.pending = {
        list: node,
        keys: [],
        annotations: this.annotationsOf(tag),
        out: this.sink,
        early: undefined,
        omissions: undefined,
        outer: this.pending,
      };
    } else this.sink.enter(node, NO_KEYS, this.annotationsOf(tag));
  }

  text(text: string): void {
    if (this.leafTag) {
      if (this.skipping === 0) this.content += text;
    } else if (this.anyContent) this.anyContent.text(text);
    else if (this.skipping === 0 && !isBlank(text)) this.omit({ kind: 'text', parent: this.node });
  }

  close(): void {
    if (this.skipping > 0) {
      this.skipping--;
      return;
    }
    const { node, pending, anyContent, leafTag } = this;
    if (anyContent) {
      anyContent.close();
      if (anyContent.depth > 0) return;
      this.anyContent = undefined;
      const element = anyContent.elements[0] as XmlElement;
      const { runLong = runAtOnce } = this.options;
      const run = anyContent.isLarge ? runLong : runAtOnce;
      if (this.isFirst(node, element, undefined)) run(this.sink.any(node, element));
    } else if (leafTag) this.closeLeaf(node as LeafNode, leafTag);
    else {
      if (pending?.list === node) this.release(pending);
      this.sink.leave();
      this.seen.leave(node);
    }
    this.node = node.parent as SchemaNode;
  }

  private childFor(tag: XmlTag): SchemaNode | undefined {
    const known = this.nodes.get(tag);
    if (known?.parent === this.node) return known;
    const node = childByNamespace(this.node, tag.name, tag.namespace);
    if (!node || !isData(node)) return this.aliasFor(tag);
    if (tag.attributes.length === 0) this.nodes.set(tag, node);
    return node;
  }

  private aliasFor(tag: XmlTag): SchemaNode | undefined {
    const { isAlias } = this.options;
    const node = isAlias && childByName(this.node, tag.name);
    return node && isData(node) && isAlias(tag, node) ? node : undefined;
  }

  /** A leaf that comes again with the same text and attributes loses nothing, as when the parts of a filter overlap. */
  private isFirst(node: SchemaNode, tag: XmlTag, text: string | undefined): boolean {
    const verdict = this.seen.add(node, text);
    if (verdict === 'differs') this.omit({ kind: 'repeated', parent: node.parent as SchemaNode, tag });
    return verdict === 'first';
  }

  private omit(omission: Omission): void {
    const { pending } = this;
    if (!pending) {
      this.options.onOmit?.(omission);
      return;
    }
    pending.omissions ??= [];
    pending.omissions.push(omission);
  }

  private closeLeaf(leaf: LeafNode, tag: XmlTag): void {
    this.leafTag = undefined;
    const annotations = this.annotationsOf(tag);
    const whole = annotations ? this.content + annotationsText(annotations) : this.content;
    if (leaf.kind === 'leaf' && !this.isFirst(leaf, tag, whole)) return;
    const plain = readValue(leaf, this.content, { schema: this.schema, scope: tag.scope });
    const value = annotations ? annotated(plain, annotations) : plain;
    const { pending } = this;
    const awaited = pending !== undefined && pending.list === leaf.parent;
    if (awaited && !pending.early) {
      if (pending.keys.push(value) < pending.list.keys.length) return;
      this.enterEntry(pending, pending.keys);
    } else this.sink.leaf(leaf, value);
  }

  /** Some devices keep the `operation` of the edit that made a node, which is no part of its data. */
  private annotationsOf(tag: XmlTag): Annotations {
    if (tag.attributes.length === 0) return undefined;
    const { schema } = this;
    const all = annotationsOfTag(tag, schema, (leaf, text) => readValue(leaf, text, { schema, scope: tag.scope }));
    return filterAnnotations(all, (annotation) => !isEditInstruction(annotation));
  }

  private holdBack(pending: PendingEntry): TreeSink {
    const early = new TreeSink(pending.list);
    for (const [index, value] of pending.keys.entries()) early.leaf(pending.list.keys[index] as LeafNode, value);
    pending.early = early;
    this.sink = early;
    return early;
  }

  private release(pending: PendingEntry): void {
    const { tree } = pending.early ?? this.holdBack(pending);
    this.enterEntry(pending, keysOf(tree));
    emitChildren(tree, this.sink);
  }

  private enterEntry({ list, annotations, out, omissions, outer }: PendingEntry, keys: readonly Value[]): void {
    this.pending = outer;
    this.sink = out;
    out.enter(list, keys, annotations);
    if (omissions) for (const omission of omissions) this.omit(omission);
  }
}

/** Most text between elements is indentation, so short that this loop ends before `trim` would have started. */
function isBlank(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) > 0x20) return false;
  return true;
}

/** Elements of one name stay together, because they become one member in JSON. */
function* matchChildren(
  owner: SchemaNode,
  parent: XmlElement,
): Interruptible<{ modelled: [XmlElement, SchemaNode][]; unmodelled: XmlElement[] }> {
  const children = childElements(parent);
  const nodes = new Map<XmlElement, SchemaNode>();
  const seen = new Set<SchemaNode>();
  const misfits = new Set<string>();
  for (const child of children) {
    const node = childByNamespace(owner, child.name, child.namespace);
    if (node && hasShapeOf(node, child) && (isMultiple(node) || !seen.has(node))) {
      nodes.set(child, node);
      seen.add(node);
    } else misfits.add(child.name);
    if (shouldYield()) yield;
  }
  // Keys go first, so that nothing is held back in a tree, which has no place for a notification.
  const rank = (node: SchemaNode): number => (isKey(node) ? node.order : owner.keys.length);
  return {
    modelled: [...nodes].filter(([{ name }]) => !misfits.has(name)).sort(([, a], [, b]) => rank(a) - rank(b)),
    unmodelled: children.filter(({ name }) => misfits.has(name)),
  };
}

function hasShapeOf(node: SchemaNode, element: XmlElement): boolean {
  return isLeaf(node) ? childElements(element).length === 0 : isAny(node) || ownText(element).trim() === '';
}
