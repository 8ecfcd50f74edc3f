import { branchOf, type DataNode, leafOf } from '../../data/tree/tree.ts';
import { readValue } from '../../data/value-parser.ts';
import { attributeOf, childElements, childText, ownText, type XmlElement } from '../../data/xml/element.ts';
import { isLeaf, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** An element of an edit or of the configuration. The server takes values as text, and checks no types. */
export interface Item {
  readonly name: string;
  /** The names from `capable-switch` down, such as `/resources/port/tunnel`; empty for `capable-switch` itself. */
  readonly shape: string;
  /** The keys of the list entries on the way here, and the value of a leaf-list's entry. */
  readonly keys: readonly string[];
  /** Tells instances apart. An instance's address starts with the address of its parent. */
  readonly address: string;
  readonly text: string;
  readonly operation: string | undefined;
  /** Without the keys. */
  readonly children: readonly Item[];
}

/** The configuration inside a `<config>` or `<data>`. Unknown elements and state data are dropped in silence. */
export function itemsOf(element: XmlElement, node: SchemaNode, parent?: Item): Item[] {
  return knownChildren(element, node).flatMap(([child, member]) => {
    if (!member.config || node.keys.some((key) => key === member)) return [];
    const text = ownText(child).trim();
    const own = member.kind === 'leaf-list' ? [text] : member.keys.map(({ name }) => childText(child, name) ?? '');
    const item: Item = {
      name: member.name,
      shape: parent ? `${parent.shape}/${member.name}` : '',
      keys: [...(parent?.keys ?? []), ...own],
      address: `${parent?.address ?? ''}${JSON.stringify([member.name, ...own])}`,
      text,
      operation: attributeOf(child, 'operation'),
      children: [],
    };
    return { ...item, children: itemsOf(child, member, item) };
  });
}

/** The items and all that is below them, in document order. */
export function flatten(items: readonly Item[]): Item[] {
  return items.flatMap((item) => [item, ...flatten(item.children)]);
}

export function textIn(item: Item | undefined, ...names: string[]): string | undefined {
  return names.reduce((parent, name) => parent?.children.find((child) => child.name === name), item)?.text;
}

/** The tree of a `<config>` or `<data>`, with whatever wrong values and duplicates it has. */
export function uncheckedTree(schema: Schema, element: XmlElement, node: SchemaNode = schema.root): DataNode {
  if (isLeaf(node)) return leafOf(node, readValue(node, ownText(element), { schema }));
  return branchOf(
    node,
    knownChildren(element, node).map(([child, member]) => uncheckedTree(schema, child, member)),
  );
}

function knownChildren(element: XmlElement, node: SchemaNode): [XmlElement, SchemaNode][] {
  return childElements(element).flatMap((child): [XmlElement, SchemaNode][] => {
    const member = node.named.get(child.name)?.find(({ module }) => module.namespace === child.namespace);
    return member ? [[child, member]] : [];
  });
}
