import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { MASK, TEXT } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';
import { withAnnotations, withoutSecretAnnotations } from './annotations.ts';
import { anyOf, type DataNode, leafOf } from './tree/tree.ts';
import { childElements, type XmlElement } from './xml/element.ts';

/** The same data with each secret's value masked. */
export function* masked(data: DataNode): Interruptible<DataNode> {
  if (shouldYield()) yield;
  const { schema, value, any, children } = data;
  if (value)
    return schema.secret
      ? leafOf(schema, { text: MASK, type: TEXT })
      : leafOf(schema, withAnnotations(value, withoutSecretAnnotations(value.annotations)));
  if (any) return anyOf(schema, withoutSecrets(any));
  const members = new Map<string, DataNode>();
  for (const [id, member] of children) members.set(id, yield* masked(member));
  return { schema, annotations: withoutSecretAnnotations(data.annotations), children: members };
}

/** For XML that has no model. */
export function withoutSecrets(element: XmlElement): XmlElement {
  const content = element.content.flatMap<string | XmlElement>((part) =>
    typeof part === 'string' ? part : isSecretName(part.name) ? [] : withoutSecrets(part),
  );
  const attributes = element.attributes.filter(({ name }) => !isSecretName(name));
  return { ...element, attributes, content: isSecretName(element.name) ? [] : content };
}

/** The paths of what `withoutSecrets` leaves out. `filter`, a chain of single elements, limits where to look. */
export function secretsIn(element: XmlElement, filter?: XmlElement): string[] {
  const { name, attributes } = element;
  if (filter && filter.name !== name) return [];
  if (isSecretName(name)) return [name];
  const [innerFilter] = childElements(filter);
  return [
    ...attributes.flatMap((attribute) => (isSecretName(attribute.name) ? `@${attribute.name}` : [])),
    ...childElements(element).flatMap((child) => secretsIn(child, innerFilter)),
  ].map((place) => `${name}/${place}`);
}
