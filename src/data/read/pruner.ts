import type { Interruptible } from '../../runtime/interruptible.ts';
import { isLeaf, type LeafNode, type SchemaNode } from '../../yang/schema.ts';
import type { Annotations } from '../annotations.ts';
import { type Query, type Selection, selected, selectionOf } from '../query.ts';
import { type DataSink, NO_KEYS } from '../sink.ts';
import type { Value } from '../value.ts';
import type { XmlElement } from '../xml/element.ts';
import type { Omission } from '../xml/omission.ts';

interface Frame {
  readonly node: SchemaNode;
  readonly keys: readonly Value[];
  readonly annotations: Annotations;
  /** The children that are wanted; undefined for all. */
  readonly wanted: readonly Selection[] | undefined;
  readonly depth: number;
}

/**
 * Takes events from the root of a datastore, and passes on those that a query asks for, starting at its target. Some
 * switches ignore a NETCONF filter, so every reply is pruned here.
 */
export class Pruner implements DataSink {
  private readonly frames: Frame[] = [];
  private readonly top: readonly Selection[] | undefined;
  private readonly targetLevel: number;
  private readonly maxDepth: number;
  /** The number of open frames that have been passed on or lie above the target. */
  private opened: number;
  private skipping = 0;
  /** The depth inside an instance that is wanted whole, counting that instance; 0 outside one. */
  private passing = 0;

  constructor(
    private readonly query: Query,
    private readonly out: DataSink,
  ) {
    this.top = selectionOf(query);
    this.targetLevel = query.path.length - 1;
    this.opened = Math.max(0, this.targetLevel);
    this.maxDepth = query.depth ?? Number.POSITIVE_INFINITY;
  }

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    if (this.passing > 0) {
      this.passing++;
      this.out.enter(node, keys, annotations);
      return;
    }
    const frame = this.skipping > 0 ? undefined : this.admit(node, keys, annotations);
    if (!frame) {
      this.skipping++;
      return;
    }
    const level = this.frames.push(frame) - 1;
    if (level === this.targetLevel - 1) this.passKey(node, keys);
    // A node that only leads to wanted data is held back until that data comes, so that it never appears empty.
    const onlyLeadsOn = frame.wanted !== undefined && node.kind === 'container' && !node.presence;
    const held = level > this.targetLevel && (onlyLeadsOn || (this.query.content === 'state' && node.config));
    if (level < this.targetLevel || held) return;
    this.flush();
    if (!frame.wanted && this.query.content === 'all' && this.query.depth === undefined) this.passing = 1;
  }

  leaf(node: LeafNode, value: Value): void {
    if (this.passing > 0 || this.passes(node, node.kind === 'leaf-list' ? [value] : NO_KEYS))
      this.out.leaf(node, value);
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    if (this.passing > 0 || this.passes(node, NO_KEYS)) yield* this.out.any(node, content);
  }

  leave(): void {
    if (this.passing > 0 && --this.passing > 0) this.out.leave();
    else if (this.skipping > 0) this.skipping--;
    else {
      this.frames.pop();
      const level = this.frames.length;
      if (level < this.targetLevel || level >= this.opened) return;
      this.opened = level;
      this.out.leave();
    }
  }

  /**
   * Whether the query asks for what was left out here or further down. An element counts as asked for if it has the name
   * of a selected node, whatever its namespace.
   */
  asksFor({ parent, tag }: Omission): boolean {
    if (this.passing > 0) return true;
    if (this.skipping > 0 || (this.query.content === 'config' && !parent.config && parent.parent)) return false;
    const frame = this.frames.at(-1);
    const below: SchemaNode[] = [];
    for (let node = parent; node.parent && node !== frame?.node; node = node.parent) below.unshift(node);
    let wanted = frame ? frame.wanted : this.top;
    let depth = frame?.depth ?? 1;
    for (const step of below) {
      const selections = wanted?.filter(({ node }) => node === step);
      if (selections?.length === 0) return false;
      depth = selections ? 1 : depth + 1;
      wanted = selections?.every(({ children }) => children)
        ? selections.flatMap(({ children }) => children ?? [])
        : undefined;
    }
    if (wanted) return wanted.some(({ node }) => node.name === tag?.name);
    // What lies in a leaf, and any text, is at the depth of its parent.
    return depth + Number(tag !== undefined && !isLeaf(parent)) <= this.maxDepth;
  }

  private admit(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): Frame | undefined {
    const { content } = this.query;
    if (content === 'config' && !node.config) return undefined;
    const parent = this.frames[this.frames.length - 1];
    const wanted = parent ? parent.wanted : this.top;
    if (wanted) {
      const selection = selected(wanted, node, keys);
      return selection && { node, keys, annotations, wanted: selection.children, depth: 1 };
    }
    const depth = (parent?.depth ?? 1) + 1;
    return depth <= this.maxDepth ? { node, keys, annotations, wanted, depth } : undefined;
  }

  private passes(node: SchemaNode, keys: readonly Value[]): boolean {
    if (this.skipping > 0 || (this.query.content === 'state' && node.config) || !this.admit(node, keys)) return false;
    this.flush();
    return true;
  }

  /** The target may be a key, which comes with its entry and not as a leaf. */
  private passKey(list: SchemaNode, keys: readonly Value[]): void {
    const target = this.query.path[this.targetLevel]?.node as LeafNode;
    const value = keys[list.keys.indexOf(target)];
    if (value) this.out.leaf(target, value);
  }

  private flush(): void {
    for (; this.opened < this.frames.length; this.opened++) {
      const { node, keys, annotations } = this.frames[this.opened] as Frame;
      this.out.enter(node, keys, annotations);
    }
  }
}
