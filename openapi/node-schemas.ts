import { type Interruptible, shouldYield } from '../src/runtime/interruptible.ts';
import { isAny, isData, isLeaf, isMultiple, type LeafNode, memberName, type SchemaNode } from '../src/yang/schema.ts';
import type { Components, OpenApiObject } from './components.ts';
import { describe } from './prose.ts';
import { childrenWithin, type Extent } from './scope.ts';
import { describeLeaf, type ValueSchemas } from './value-schemas.ts';

/** The preferred name of a node's component, made of its module, its parent and its own name. */
export function hintFor(node: SchemaNode): string {
  return [node.module.name, node.parent?.name, node.name].filter(Boolean).join('_');
}

/**
 * The JSON Schemas of nodes. One schema serves reading and writing: state is `readOnly`, and only keys are `required`,
 * since `fields` and PATCH may leave out all else.
 */
export class NodeSchemas {
  private readonly references = new Map<SchemaNode, OpenApiObject>();

  constructor(
    private readonly values: ValueSchemas,
    private readonly components: Components,
  ) {}

  /** A reference to the schema of one instance. */
  *of(node: SchemaNode, extent: Extent): Interruptible<OpenApiObject> {
    let reference = this.references.get(node);
    if (reference) return reference;
    const part = isLeaf(node) ? this.ofLeaf(node) : yield* this.ofInner(node, extent);
    // For a list or leaf-list, `readOnly` goes on the array and not on the entry.
    const readOnly = (!node.config && !isMultiple(node)) || undefined;
    reference = this.components.refer('schemas', hintFor(node), {
      ...part,
      readOnly,
      deprecated: node.status !== 'current' || undefined,
    });
    this.references.set(node, reference);
    if (!isLeaf(node) || shouldYield()) yield;
    return reference;
  }

  /** The schema of a node's member in its parent's object, which for a list is the array of entries. */
  *member(node: SchemaNode, extent: Extent): Interruptible<OpenApiObject> {
    const items = yield* this.of(node, extent);
    if (!isMultiple(node)) return items;
    return {
      type: 'array',
      items,
      minItems: node.minElements || undefined,
      maxItems: Number.isFinite(node.maxElements) ? node.maxElements : undefined,
      readOnly: !node.config || undefined,
    };
  }

  private ofLeaf(leaf: LeafNode): OpenApiObject {
    return { ...this.values.annotated(leaf), description: describeLeaf(leaf) };
  }

  private *ofInner(node: SchemaNode, extent: Extent): Interruptible<OpenApiObject> {
    if (isAny(node)) return { description: describe(node.description, 'Any content.') };
    const children = childrenWithin(node, extent).filter(isData);
    const below = { ...extent, depth: extent.depth - 1 };
    const properties: [string, OpenApiObject][] = [];
    for (const child of new Set([...node.keys, ...children]))
      properties.push([memberName(child), yield* this.member(child, below)]);
    const choices = choicesAmong(children);
    return {
      type: 'object',
      description: describe(
        node.description,
        properties.length < node.children.length && 'It has more members than this document shows.',
      ),
      required: node.keys.length > 0 ? node.keys.map(memberName) : undefined,
      properties: Object.fromEntries(properties),
      allOf: choices.length > 0 ? choices : undefined,
    };
  }
}

/** One constraint for each choice: the members present belong to exactly one case, or there are none. */
function choicesAmong(children: readonly SchemaNode[]): OpenApiObject[] {
  const choices = new Map<SchemaNode, Map<SchemaNode, OpenApiObject[]>>();
  for (const child of children) {
    for (const { choice, branch } of child.cases) {
      const cases = choices.get(choice) ?? new Map<SchemaNode, OpenApiObject[]>();
      const members = cases.get(branch) ?? [];
      members.push({ required: [memberName(child)] });
      choices.set(choice, cases.set(branch, members));
    }
  }
  return [...choices].map(([choice, cases]) => ({
    'x-choice': choice.name,
    oneOf: [
      ...[...cases].map(([{ name }, anyOf]) => ({ title: `${choice.name}: ${name}`, anyOf })),
      {
        title: `${choice.name}: no case${choice.mandatory ? ' (in part of an instance only)' : ''}`,
        not: { anyOf: [...cases.values()].flat() },
      },
    ],
  }));
}
