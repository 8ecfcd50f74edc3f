import { encodePath } from '../src/data/path/path.ts';
import { type DataNode, stepOf } from '../src/data/tree/tree.ts';
import type { Interruptible } from '../src/runtime/interruptible.ts';
import {
  descendant,
  isData,
  isKey,
  isLeaf,
  isMultiple,
  isOperation,
  type Schema,
  type SchemaNode,
} from '../src/yang/schema.ts';
import { Bodies, memberSchema } from './bodies.ts';
import type { Components, OpenApiObject } from './components.ts';
import { Examples } from './examples.ts';
import { hintFor, NodeSchemas } from './node-schemas.ts';
import { describe } from './prose.ts';
import {
  instanceAt,
  type KeyParameter,
  MOUNT_MARK,
  type ResourcePath,
  resourcePathAbove,
  resourcePathIn,
} from './resource-paths.ts';
import { SampleValues } from './sample-values.ts';
import { type Coverage, childrenWithin, type Extent } from './scope.ts';
import { SharedComponents } from './shared-components.ts';
import { streamPaths } from './streams.ts';
import { describeLeaf, jsonOf, ValueSchemas } from './value-schemas.ts';

/** What a document needs to know about its datastore. */
export interface DescribedDatastore {
  readonly schema: Schema;
  readonly isMount: boolean;
  /** Ready-made examples, for nodes that need more than their model says. */
  readonly examples?: ReadonlyMap<SchemaNode, DataNode>;
}

const DATA_ROOT = `/rests/data${MOUNT_MARK}`;
const OPERATIONS_ROOT = `/rests/operations${MOUNT_MARK}`;
const WHOLE: Extent = { depth: Infinity, width: Infinity };

/** Walks a schema, and hands over each path with its operations. */
export class PathWriter {
  private readonly samples: SampleValues;
  private readonly values: ValueSchemas;
  private readonly schemas: NodeSchemas;
  private readonly examples: Examples;
  private readonly bodies: Bodies;
  private readonly shared: SharedComponents;
  private readonly parameters = new WeakMap<KeyParameter, OpenApiObject>();
  private readonly notifications: [string, OpenApiObject][] = [];

  constructor(
    private readonly datastore: DescribedDatastore,
    private readonly components: Components,
    private readonly add: (path: string, item: OpenApiObject) => void,
  ) {
    const { schema, examples = new Map() } = datastore;
    this.samples = new SampleValues(schema);
    this.values = new ValueSchemas(schema, this.samples, components);
    this.schemas = new NodeSchemas(this.values, components);
    this.examples = new Examples(this.samples, examples);
    this.bodies = new Bodies(schema, this.examples, components);
    this.shared = new SharedComponents(components, datastore.isMount);
  }

  *cover({ starts, extent, hasRoot }: Coverage): Interruptible {
    if (hasRoot) yield* this.addDatastore(starts.filter(isData), extent);
    for (const node of starts) {
      const above = resourcePathAbove(node);
      if (above) yield* this.visit(node, above, extent);
    }
    if (!hasRoot && this.notifications.length === 0) return;
    for (const [path, item] of streamPaths(this.datastore.isMount, this.notifications, this.shared))
      this.add(path, item);
  }

  private *visit(node: SchemaNode, above: ResourcePath, extent: Extent): Interruptible {
    const resource = resourcePathIn(above, node);
    if (isOperation(node)) return yield* this.addOperation(node, resource);
    if (node.kind === 'notification') {
      // A notification nested in data arrives inside its ancestors, which the stream's open schema allows already.
      if (!node.parent?.parent) this.notifications.push(memberSchema(node, yield* this.schemas.of(node, WHOLE)));
      return;
    }
    const content = this.bodies.content([memberSchema(node, yield* this.schemas.of(node, extent))], node);
    const get = this.read(resource, node, this.bodies.response(node, content));
    const instance = instanceAt(resource, node);
    if (isMultiple(node)) this.addItem(DATA_ROOT, resource, { get });
    if (!instance) return;
    const children = childrenWithin(node, extent);
    const below = { ...extent, depth: extent.depth - 1 };
    const writes = node.config &&
      !isKey(node) && {
        ...this.writes(resource, node, content),
        post: yield* this.create(resource, node, children, below),
      };
    this.addItem(DATA_ROOT, instance, { get, ...writes });
    yield;
    for (const child of children) yield* this.visit(child, instance, below);
  }

  private read({ tag }: Pick<ResourcePath, 'tag'>, node: SchemaNode, response: OpenApiObject): OpenApiObject {
    return {
      tags: [tag],
      description: isLeaf(node) ? describeLeaf(node) : describe(node.description),
      deprecated: node.status !== 'current' || undefined,
      parameters: isLeaf(node)
        ? this.shared.query('content', 'with-defaults')
        : this.shared.query('content', 'depth', 'fields', 'with-defaults'),
      responses: this.shared.responses({ 200: response }),
    };
  }

  private writes({ tag }: ResourcePath, node: SchemaNode, content: OpenApiObject): OpenApiObject {
    const [tags, requestBody] = [[tag], this.bodies.request(node, content)];
    return {
      put: {
        tags,
        summary: isLeaf(node) ? 'Sets it' : 'Replaces all of it',
        requestBody,
        ...this.shared.write({ 201: 'Created', 204: 'Replaced' }, node.orderedByUser),
      },
      patch: { tags, summary: 'Merges', requestBody, ...this.shared.write({ 200: 'Merged' }) },
      delete: { tags, ...this.shared.write({ 204: 'Deleted' }) },
    };
  }

  private *create(
    { tag }: Pick<ResourcePath, 'tag'>,
    parent: SchemaNode,
    children: readonly SchemaNode[],
    extent: Extent,
  ): Interruptible<OpenApiObject | undefined> {
    const creatable = children.filter((child) => isData(child) && child.config && !isKey(child));
    if (creatable.length === 0) return undefined;
    const members: [string, OpenApiObject][] = [];
    for (const child of creatable) members.push(memberSchema(child, yield* this.schemas.of(child, extent)));
    const shown = creatable.find(({ kind }) => kind === 'list') ?? creatable[0];
    return {
      tags: [tag],
      summary: 'Creates a child',
      requestBody: this.bodies.request(parent, this.bodies.content(members, shown)),
      ...this.shared.write(
        { 201: 'Created' },
        creatable.some(({ orderedByUser }) => orderedByUser),
      ),
    };
  }

  /** PUT is left out on purpose: its example would wipe a device at one click. */
  private *addDatastore(tops: readonly SchemaNode[], extent: Extent): Interruptible {
    const { root } = this.datastore.schema;
    const resource = { tag: 'datastore' };
    const members: [string, OpenApiObject][] = [];
    for (const node of tops) members.push(memberSchema(node, yield* this.schemas.of(node, extent)));
    const get = this.read(resource, root, this.bodies.response(root, this.bodies.content(members, undefined)));
    const post = yield* this.create(resource, root, tops, extent);
    const first = tops.find(({ config }) => config);
    const data = first && this.examples.of(first);
    const edit = data && {
      operation: 'merge',
      target: `/${encodePath([stepOf(data)])}`,
      value: this.bodies.json(data),
    };
    this.add(DATA_ROOT, { get, post, patch: post && { tags: [resource.tag], ...this.shared.yangPatch(edit) } });
  }

  private *addOperation(node: SchemaNode, resource: ResourcePath): Interruptible {
    const [input, output] = [descendant(node, 'input'), descendant(node, 'output')];
    const contents: (OpenApiObject | undefined)[] = [];
    for (const part of [input, output]) {
      const member = part.children.length > 0 && memberSchema(part, yield* this.schemas.of(part, WHOLE));
      contents.push(member ? this.bodies.content([member], part) : undefined);
    }
    const [taken, given] = contents;
    const post = {
      tags: [resource.tag],
      description: describe(node.description),
      deprecated: node.status !== 'current' || undefined,
      requestBody: taken && this.bodies.request(input, taken),
      responses: this.shared.responses({
        200: given && this.bodies.response(output, given),
        204: 'Done, with no output',
      }),
    };
    this.addItem(node.kind === 'rpc' ? OPERATIONS_ROOT : DATA_ROOT, resource, { post });
    yield;
  }

  private addItem(root: string, { path, keys }: ResourcePath, operations: OpenApiObject): void {
    this.add(root + path, {
      parameters: keys.length > 0 ? keys.map((key) => this.parameterFor(key)) : undefined,
      ...operations,
    });
  }

  private parameterFor(key: KeyParameter): OpenApiObject {
    let reference = this.parameters.get(key);
    if (reference) return reference;
    const { name, leaf } = key;
    const given = leaf.parent && this.datastore.examples?.get(leaf.parent)?.children.get(String(leaf.order));
    const example = given?.value ?? this.samples.of(leaf);
    const isEmpty = example?.type.kind === 'empty';
    reference = this.components.refer('parameters', hintFor(leaf), {
      name,
      in: 'path',
      required: true,
      description: describeLeaf(leaf),
      schema: isEmpty ? { type: 'string', maxLength: 0 } : this.values.of(leaf),
      example: isEmpty ? '' : example && jsonOf(example),
      'x-leaf': leaf.name,
    });
    this.parameters.set(key, reference);
    return reference;
  }
}
