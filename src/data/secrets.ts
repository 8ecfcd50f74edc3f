import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { MASK, TEXT } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';
import { withAnnotations, withoutSecretAnnotations } from './annotations.ts';
import { anyOf, type DataNode, leafOf } from './tree/tree.ts';
import type { XmlElement } from './xml/element.ts';

/** The same data with each secret's value masked. */
export function* masked(data: DataNode): Interruptible<DataNode> {
  if (shouldYield()) yield;
  const { schema, value, any, children } = data;
  if (value)
    return schema.secret
      ? leafOf(schema, { text: MASK, type: TEXT })
      : leafOf(schema, withAnnotations(value, withoutSecretAnnotations(value.annotations)));
  if (any) return anyOf(schema, yield* withoutSecrets(any));
  const members = new Map<string, DataNode>();
  for (const [id, member] of children) members.set(id, yield* masked(member));
  return { schema, annotations: withoutSecretAnnotations(data.annotations), children: members };
}

/** For XML that has no model. `onSecret` is given the path of each part that is left out. */
export function* withoutSecrets(
  element: XmlElement,
  onSecret?: (place: string) => void,
  place = element.name,
): Interruptible<XmlElement> {
  if (shouldYield()) yield;
  const attributes = element.attributes.filter(({ name }) => !isSecretName(name));
  if (isSecretName(element.name)) {
    onSecret?.(place);
    return { ...element, attributes, content: [] };
  }
  for (const { name } of element.attributes) if (isSecretName(name)) onSecret?.(`${place}/@${name}`);
  const content: (XmlElement | string)[] = [];
  for (const part of element.content) {
    const kept = typeof part === 'string' ? part : yield* withoutSecrets(part, onSecret, `${place}/${part.name}`);
    if (typeof kept === 'string' || !isSecretName(kept.name)) content.push(kept);
  }
  return { ...element, attributes, content };
}
