import { type Selection, unite } from '../../data/query.ts';
import { type DataNode, keysOf } from '../../data/tree/tree.ts';
import type { Value } from '../../data/value.ts';
import { readValue } from '../../data/value-parser.ts';
import { childElements, ownText, type XmlElement } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { filtering, type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { isData, isKey, isLeaf, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** If a filter names more entries than this, their whole list is read, since a read compares each entry with each name. */
const MAX_SELECTIONS = 1000;

/** A subtree filter (RFC 6241 §6), given as the children of `<filter>`. */
export class SubtreeFilter {
  constructor(
    private readonly schema: Schema,
    private readonly elements: readonly XmlElement[],
  ) {}

  /** What to read from a datastore so that `applying` has all that it needs. */
  *selecting(parent: SchemaNode = this.schema.root, elements = this.elements): Interruptible<Selection[]> {
    let selections: Selection[] = [];
    for (const element of elements) {
      if (shouldYield()) yield;
      for (const node of parent.named.get(element.name) ?? []) {
        if (!isData(node) || !names(element, node)) continue;
        const inside = childElements(element);
        const keys = node.keys.flatMap((key) => {
          const match = inside.find((member) => names(member, key) && isContentMatch(member));
          return match ? this.valueOf(match, key) : [];
        });
        selections.push({
          node,
          keys: keys.length > 0 && keys.length === node.keys.length ? keys : undefined,
          children: inside.every(isContentMatch) ? undefined : yield* this.selecting(node, inside),
        });
      }
      if (selections.length > MAX_SELECTIONS)
        selections = unite(selections.map(({ node, children }) => ({ node, children })));
    }
    return unite(selections);
  }

  /** The part of the tree that the filter selects. */
  *applying(root: DataNode): Interruptible<DataNode | undefined> {
    return this.elements.length > 0 ? yield* this.narrowing(root, [this.elements]) : undefined;
  }

  /** Each of `alternatives` is the sibling set of one filter element that names `data`. */
  private *narrowing(
    data: DataNode,
    alternatives: readonly (readonly XmlElement[])[],
  ): Interruptible<DataNode | undefined> {
    const elements: XmlElement[] = [];
    for (const siblings of alternatives) {
      if (!(yield* this.holding(siblings, data))) continue;
      if (siblings.every(isContentMatch)) return data;
      for (const element of siblings) elements.push(element);
    }
    const children = new Map<string, DataNode>();
    for (const [id, member] of data.children) {
      const own: XmlElement[][] = [];
      for (const element of elements) {
        const isNamed = names(element, member.schema) && (!isContentMatch(element) || this.matches(element, member));
        if (isNamed) own.push(childElements(element));
        if (shouldYield()) yield;
      }
      const kept = own.length > 0 ? yield* this.narrowing(member, own) : undefined;
      if (kept) children.set(id, kept);
    }
    if (children.size === 0) return undefined;
    if (keysOf(data).length > 0)
      for (const [id, member] of data.children) if (isKey(member.schema)) children.set(id, member);
    return { ...data, children };
  }

  /** Whether `data` has a child for each content match among the siblings. */
  private *holding(siblings: readonly XmlElement[], data: DataNode): Interruptible<boolean> {
    for (const element of siblings) {
      if (shouldYield()) yield;
      if (!isContentMatch(element)) continue;
      const matched = yield* filtering(data.children.values(), (member) => this.matches(element, member));
      if (matched.length === 0) return false;
    }
    return true;
  }

  private matches(match: XmlElement, { schema, value }: DataNode): boolean {
    return names(match, schema) && this.valueOf(match, schema).some(({ text }) => text === value?.text);
  }

  private valueOf(match: XmlElement, node: SchemaNode): Value[] {
    return isLeaf(node) ? [readValue(node, ownText(match).trim(), { schema: this.schema, scope: match.scope })] : [];
  }
}

/** An element with no namespace of its own matches its name in any namespace (RFC 6241 §6.2.1). */
function names({ name, namespace }: XmlElement, node: SchemaNode): boolean {
  return (
    name === node.name && (namespace === node.module.namespace || namespace === '' || namespace === NETCONF_NAMESPACE)
  );
}

function isContentMatch(element: XmlElement): boolean {
  return childElements(element).length === 0 && ownText(element).trim() !== '';
}
