import type { Interruptible } from '../../runtime/interruptible.ts';
import { isLeaf, type LeafNode, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { type Annotations, DEFAULT_TAG, withAnnotations } from '../annotations.ts';
import type { Path } from '../path/path.ts';
import { type DefaultsMode, type Query, selectionOf } from '../query.ts';
import { type DataSink, NO_KEYS } from '../sink.ts';
import type { Value } from '../value.ts';
import { readValue } from '../value-parser.ts';
import type { XmlElement } from '../xml/element.ts';
import { Pruner } from './pruner.ts';
import type { Readable } from './readable.ts';

/** Reads with the query's `defaults` mode (RFC 6243), working it out from the model where the source cannot. */
export function readWithDefaults(source: Readable, query: Query, sink: DataSink): Promise<void> {
  const mode = query.defaults;
  if (mode === undefined || source.defaultsModes?.includes(mode)) return source.read(query, sink);
  return mode === 'explicit'
    ? source.read({ ...query, defaults: undefined }, sink)
    : readAndAdjust(source, query, mode, sink);
}

async function readAndAdjust(source: Readable, query: Query, mode: DefaultsMode, sink: DataSink): Promise<void> {
  const { path, content, baseUrl, warn, by } = query;
  const fields = selectionOf(mode === 'trim' ? query : { path: decidingScope(path) });
  const filter = new DefaultsFilter(source.schema, mode, path, new Pruner(query, sink));
  await source.read({ path: [], content: content === 'config' ? content : 'all', fields, baseUrl, warn, by }, filter);
  filter.fill();
}

/**
 * The path that must be read to know whether a default at `path` is in use, which depends on whether its list entry and
 * its case exist.
 */
function decidingScope(path: Path): Path {
  const inCase = path.findIndex(({ node }) => node.cases.length > 0);
  const above = path.slice(0, inCase < 0 ? path.length : inCase);
  const anchor = above.findLastIndex(({ node }) => node.kind === 'list' || node.presence);
  const scope = anchor < 0 ? above : above.slice(0, anchor + 1);
  // The defaults of a leaf-list are in use only while it has no entry at all.
  return scope.map((step) => (isLeaf(step.node) ? { node: step.node } : step));
}

interface Frame {
  readonly node: SchemaNode;
  /** The children seen so far, and the cases that they belong to. */
  readonly seen: Set<SchemaNode>;
}

/** Takes events from the root, and drops, marks or adds the values that are defaults. */
class DefaultsFilter implements DataSink {
  private readonly frames: Frame[];

  /** Above `target`, defaults are added only along the path to it. */
  constructor(
    private readonly schema: Schema,
    private readonly mode: DefaultsMode,
    private readonly target: Path,
    private readonly out: DataSink,
  ) {
    this.frames = [{ node: schema.root, seen: new Set() }];
  }

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    this.note(node);
    this.frames.push({ node, seen: new Set() });
    this.out.enter(node, keys, annotations);
  }

  leaf(node: LeafNode, value: Value): void {
    this.note(node);
    const isDefault = node.kind === 'leaf' && this.defaultsOf(node)[0]?.text === value.text;
    // A leaf with annotations of its own says more than its default does, so it is neither trimmed nor tagged.
    if (!isDefault || value.annotations) this.out.leaf(node, value);
    else if (this.mode !== 'trim') this.addDefault(node, value);
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    this.note(node);
    yield* this.out.any(node, content);
  }

  leave(): void {
    this.fill();
    this.frames.pop();
    this.out.leave();
  }

  /**
   * Adds the defaults that the open node lacks. A node under a `when` is left out, as only the device can tell if it
   * applies.
   */
  fill(owner = (this.frames.at(-1) as Frame).node): void {
    if (this.mode === 'trim') return;
    const { seen } = this.frames.at(-1) as Frame;
    const wanted = this.target[this.frames.length - 1]?.node;
    for (const node of owner.declared) {
      if (node.kind === 'choice') {
        const fallback = node.conditional ? undefined : node.declared.find(({ name }) => name === node.defaults[0]);
        const branch =
          node.declared.find((candidate) => seen.has(candidate)) ?? (fallback?.conditional ? undefined : fallback);
        if (branch) this.fill(branch);
      } else if (seen.has(node) || node.conditional || (wanted && node !== wanted)) continue;
      else if (isLeaf(node)) {
        for (const value of this.defaultsOf(node)) this.addDefault(node, value);
      } else if (hasDefaults(node)) {
        this.enter(node, NO_KEYS);
        this.leave();
      }
    }
  }

  private addDefault(node: LeafNode, value: Value): void {
    this.out.leaf(node, this.mode === 'report-all-tagged' ? withAnnotations(value, [DEFAULT_TAG]) : value);
  }

  private note(node: SchemaNode): void {
    const { seen } = this.frames.at(-1) as Frame;
    seen.add(node);
    for (const { branch } of node.cases) seen.add(branch);
  }

  private defaultsOf(leaf: LeafNode): Value[] {
    return leaf.defaults.map((text) => readValue(leaf, text, { schema: this.schema }));
  }
}

/** Whether any default would be added for `node` if it were missing. */
function hasDefaults(node: SchemaNode): boolean {
  if (node.conditional) return false;
  if (isLeaf(node)) return node.defaults.length > 0;
  if (node.kind === 'choice')
    return node.declared.some((branch) => branch.name === node.defaults[0] && hasDefaults(branch));
  return (node.kind === 'case' || (node.kind === 'container' && !node.presence)) && node.declared.some(hasDefaults);
}
