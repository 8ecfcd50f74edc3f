import { type Selection, unite } from '../../data/query.ts';
import { type DataNode, keysOf } from '../../data/tree/tree.ts';
import type { Value } from '../../data/value.ts';
import { readValue } from '../../data/value-parser.ts';
import { childElements, ownText, type XmlElement } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { isData, isKey, isLeaf, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** A subtree filter (RFC 6241 §6), given as the children of `<filter>`. */
export class SubtreeFilter {
  constructor(
    private readonly schema: Schema,
    private readonly elements: readonly XmlElement[],
  ) {}

  /** What to read from a datastore so that `apply` has all that it needs. */
  selection(parent: SchemaNode = this.schema.root, elements = this.elements): Selection[] {
    return unite(
      elements.flatMap((element) =>
        (parent.named.get(element.name) ?? [])
          .filter((node) => isData(node) && names(element, node))
          .map((node) => {
            const inside = childElements(element);
            const keys = node.keys.flatMap((key) => {
              const match = inside.find((member) => names(member, key) && isContentMatch(member));
              return match ? this.valueOf(match, key) : [];
            });
            return {
              node,
              keys: keys.length > 0 && keys.length === node.keys.length ? keys : undefined,
              children: inside.every(isContentMatch) ? undefined : this.selection(node, inside),
            };
          }),
      ),
    );
  }

  /** The part of the tree that the filter selects. */
  apply(root: DataNode): DataNode | undefined {
    return this.elements.length > 0 ? this.select(root, [this.elements]) : undefined;
  }

  /** Each of `alternatives` is the sibling set of one filter element that names `data`. */
  private select(data: DataNode, alternatives: readonly (readonly XmlElement[])[]): DataNode | undefined {
    const members = [...data.children.values()];
    const holding = alternatives.filter((siblings) =>
      siblings.filter(isContentMatch).every((match) => members.some((member) => this.matches(match, member))),
    );
    if (holding.some((siblings) => siblings.every(isContentMatch))) return data;
    const elements = holding.flat();
    const children = new Map<string, DataNode>();
    for (const [id, member] of data.children) {
      const own = elements.filter((element) =>
        isContentMatch(element) ? this.matches(element, member) : names(element, member.schema),
      );
      const kept =
        own.length > 0
          ? this.select(
              member,
              own.map((element) => childElements(element)),
            )
          : undefined;
      if (kept) children.set(id, kept);
    }
    if (children.size === 0) return undefined;
    if (keysOf(data).length > 0)
      for (const [id, member] of data.children) if (isKey(member.schema)) children.set(id, member);
    return { ...data, children };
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
