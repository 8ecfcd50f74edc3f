import { type Interruptible, oneStep, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { descendant, isLeaf, isMultiple, type LeafNode, type SchemaNode } from '../../yang/schema.ts';
import { type Annotations, mergeAnnotations } from '../annotations.ts';
import type { Path, PathStep } from '../path/path.ts';
import { type DataSink, NO_KEYS } from '../sink.ts';
import type { Value } from '../value.ts';
import type { XmlElement } from '../xml/element.ts';

/** One instance in an in-memory tree. Trees never change: an edit makes a new one that shares what it left alone. */
export interface DataNode {
  readonly schema: SchemaNode;
  /** Keyed by the `idOf` of each child's step. A list's entries are in the list's order. */
  readonly children: ReadonlyMap<string, DataNode>;
  readonly value?: Value;
  readonly any?: XmlElement;
  /** A container's or a list entry's. A leaf has its own in `value`, and anydata in `any`. */
  readonly annotations?: Annotations;
}

const NO_CHILDREN: ReadonlyMap<string, DataNode> = new Map();

/** A string that tells siblings apart. NUL joins the keys, since no value can hold it. */
export function idOf({ node, keys }: PathStep): string {
  if (!keys?.length) return String(node.order);
  return `${node.order}\0${keys.length === 1 ? keys[0]?.text : keys.map(({ text }) => text).join('\0')}`;
}

export function keysOf({ schema, children, value }: DataNode): readonly Value[] {
  if (schema.kind === 'leaf-list') return [value as Value];
  if (schema.keys.length === 0) return NO_KEYS;
  const keys = schema.keys.map((node) => children.get(idOf({ node }))?.value);
  return keys.includes(undefined) ? NO_KEYS : (keys as Value[]);
}

export function stepOf(data: DataNode): PathStep {
  return isMultiple(data.schema) ? { node: data.schema, keys: keysOf(data) } : { node: data.schema };
}

export function leafOf(schema: SchemaNode, value: Value): DataNode {
  return { schema, children: NO_CHILDREN, value };
}

export function anyOf(schema: SchemaNode, any: XmlElement): DataNode {
  return { schema, children: NO_CHILDREN, any };
}

export function branchOf(schema: SchemaNode, members: Iterable<DataNode> = []): DataNode {
  const children = new Map<string, DataNode>();
  for (const member of members) addChild(children, member);
  return { schema, children };
}

/** The smallest instance that `step` names: a list entry with only its keys, or an empty container. */
export function instanceOf({ node, keys = NO_KEYS }: PathStep): DataNode {
  if (node.kind === 'leaf-list') return leafOf(node, keys[0] as Value);
  return branchOf(
    node,
    keys.map((value, index) => leafOf(node.keys[index] as LeafNode, value)),
  );
}

/** Entries of state data may have no keys, or equal keys. Such entries get ids that no path can name. */
export function addChild(children: Map<string, DataNode>, member: DataNode): void {
  const step = stepOf(member);
  const id = idOf(step);
  const anonymous = step.keys !== undefined && (step.keys.length === 0 || children.has(id));
  children.set(anonymous ? `${id}\x01${children.size}` : id, member);
}

export function find(root: DataNode | undefined, path: Path): DataNode | undefined {
  return path.reduce<DataNode | undefined>((node, step) => node?.children.get(idOf(step)), root);
}

/** The children of that name, whatever their module: the entries of a list, or at most one of anything else. */
export function childrenNamed(parent: DataNode | undefined, name: string): DataNode[] {
  return [...(parent?.children.values() ?? [])].filter(({ schema }) => schema.name === name);
}

export function childNamed(parent: DataNode | undefined, ...names: string[]): DataNode | undefined {
  return names.reduce<DataNode | undefined>((node, name) => childrenNamed(node, name)[0], parent);
}

/** The value of a leaf below `parent`. */
export function textOf(parent: DataNode | undefined, ...names: string[]): string | undefined {
  return childNamed(parent, ...names)?.value?.text;
}

/** The value of a leaf of one of our own modules, or else its default. */
export function settingOf(parent: DataNode, name: string): string {
  return textOf(parent, name) ?? (descendant(parent.schema, name).defaults[0] as string);
}

/** The values of a leaf-list in `parent`. */
export function textsOf(parent: DataNode | undefined, name: string): string[] {
  return childrenNamed(parent, name).flatMap(({ value }) => value?.text ?? []);
}

/** Whether `data` or any node below it passes the test. No paths are made, so this is far quicker than `walk`. */
export function* someNode(data: DataNode, test: (node: DataNode) => boolean): Interruptible<boolean> {
  if (test(data)) return true;
  for (const member of data.children.values()) {
    if (member.children.size === 0 ? test(member) : yield* someNode(member, test)) return true;
    if (shouldYield()) yield;
  }
  return false;
}

/** Feeds `data` to a sink, in the model's order. */
export function emit(data: DataNode, sink: DataSink): void {
  const { schema, value, any } = data;
  if (isLeaf(schema)) sink.leaf(schema, value as Value);
  else if (any) runAtOnce(sink.any(schema, any));
  else {
    sink.enter(schema, keysOf(data), data.annotations);
    emitChildren(data, sink);
    sink.leave();
  }
}

export function emitChildren(data: DataNode, sink: DataSink): void {
  for (const member of inOrder(data)) emit(member, sink);
}

/** As `emit`, for a tree that may be large. The root is given as its children. */
export function* emitting(data: DataNode, sink: DataSink): Interruptible {
  if (data.any) return yield* sink.any(data.schema, data.any);
  if (data.children.size === 0 && data.schema.kind !== 'root') return emit(data, sink);
  if (data.schema.kind !== 'root') sink.enter(data.schema, keysOf(data), data.annotations);
  yield* emittingChildren(data, sink);
  if (data.schema.kind !== 'root') sink.leave();
}

export function* emittingChildren(data: DataNode, sink: DataSink): Interruptible {
  for (const member of inOrder(data)) {
    if (member.value) emit(member, sink);
    else yield* emitting(member, sink);
    if (shouldYield()) yield;
  }
}

/** The children in the model's order, without the keys, which a sink gets with the entry. */
export function inOrder(data: DataNode): DataNode[] {
  return [...data.children.values()].sort((a, b) => a.schema.order - b.schema.order).slice(keysOf(data).length);
}

/** Every instance at or below `data`, parents first, with its path. */
export function* walk(data: DataNode, path: Path): Generator<[DataNode, Path]> {
  yield [data, path];
  for (const member of data.children.values()) yield* walk(member, [...path, stepOf(member)]);
}

/** The steps from `data` to the first instance that passes the test, which may be `data` itself. */
export function pathToFirst(data: DataNode, test: (data: DataNode) => boolean): Path | undefined {
  if (test(data)) return [];
  if (data.children.size === 0) return undefined;
  for (const member of data.children.values()) {
    const below = pathToFirst(member, test);
    if (below) return [stepOf(member), ...below];
  }
  return undefined;
}

interface OpenNode {
  readonly schema: SchemaNode;
  readonly children: Map<string, DataNode>;
  annotations?: Annotations;
}

/** Collects events into a tree under `top`. */
export class TreeSink implements DataSink {
  private readonly parents: OpenNode[] = [];
  private open: OpenNode;

  constructor(top: SchemaNode) {
    this.open = { schema: top, children: new Map() };
  }

  get tree(): DataNode {
    return this.open;
  }

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    // A device may send one container twice, once for each part of a filter.
    const earlier = node.kind === 'list' ? undefined : this.open.children.get(idOf({ node }));
    this.parents.push(this.open);
    this.open = (earlier ?? instanceOf({ node, keys })) as OpenNode;
    if (annotations) this.open.annotations = mergeAnnotations(this.open.annotations, annotations);
  }

  leaf(node: LeafNode, value: Value): void {
    addChild(this.open.children, leafOf(node, value));
  }

  any(node: SchemaNode, content: XmlElement): Interruptible {
    return oneStep(() => addChild(this.open.children, anyOf(node, content)));
  }

  leave(): void {
    const closed = this.open;
    this.open = this.parents.pop() as OpenNode;
    addChild(this.open.children, closed);
  }
}
