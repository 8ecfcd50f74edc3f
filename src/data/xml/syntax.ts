import { oneStep, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { isData, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { errorAt } from '../errors.ts';
import type { BodySyntax } from '../patch/body.ts';
import { childByNamespace, unknownElement } from '../path/names.ts';
import type { Path } from '../path/path.ts';
import { parseValue } from '../value-parser.ts';
import { annotationsOfTag, isDefaultTag } from './attributes.ts';
import { childElements, ownText, type XmlElement } from './element.ts';

/** Data in XML (RFC 7950), as users write it. */
export function xmlSyntax(schema: Schema): BodySyntax<XmlElement> {
  return {
    *members(element, node, path) {
      if (ownText(element).trim() !== '') throw errorAt(path, 'malformed-message', 'holds elements, not text');
      const members: [SchemaNode, XmlElement][] = [];
      for (const member of childElements(element)) {
        members.push([resolveElement(schema, node, member, path), member]);
        if (shouldYield()) yield;
      }
      return members;
    },
    value(element, leaf, path) {
      if (childElements(element).length > 0) throw errorAt(path, 'malformed-message', 'holds a value, not elements');
      return parseValue(leaf, ownText(element), { schema, scope: element.scope }, path);
    },
    any: (element) => oneStep(() => element),
    annotations(element, path) {
      const { attributes, scope } = element;
      if (attributes.length === 0) return undefined;
      if (attributes.some((attribute) => isDefaultTag(attribute) && !/^\s*(true|1|false|0)\s*$/.test(attribute.value)))
        throw errorAt(path, 'bad-attribute', 'the attribute default must be true or false', {
          bad: { attribute: 'default' },
        });
      return annotationsOfTag(element, schema, (leaf, text) => parseValue(leaf, text, { schema, scope }, path));
    },
  };
}

/** The child of `parent` that an element stands for. */
export function resolveElement(
  schema: Schema,
  parent: SchemaNode,
  { name, namespace }: XmlElement,
  path: Path,
): SchemaNode {
  // People leave the xmlns off an augmented node, which then inherits its parent's namespace.
  const node =
    childByNamespace(parent, name, namespace) ??
    (namespace === parent.module.namespace ? childByNamespace(parent, name, '') : undefined);
  if (node && isData(node)) return node;
  const namesake = parent.named.get(name)?.find(isData);
  if (!namesake) {
    const unknown = unknownElement(path, parent, name, schema);
    if (namespace === '' || schema.namespaces.has(namespace)) throw unknown;
    throw unknown.map((detail) => ({
      ...detail,
      message: `${detail.message} (no module has the namespace ${quote(namespace)})`,
      bad: { element: name, namespace },
    }));
  }
  throw errorAt(path, 'unknown-namespace', `<${name}> needs xmlns="${namesake.module.namespace}"`, {
    bad: { element: name, namespace },
  });
}
