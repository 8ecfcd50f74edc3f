import { MASK, TEXT } from '../yang/schema.ts';
import { isSecretName } from '../yang/secrets.ts';
import { withAnnotations, withoutSecretAnnotations } from './annotations.ts';
import { anyOf, type DataNode, leafOf } from './tree/tree.ts';
import type { XmlElement } from './xml/element.ts';

/** The same data with each secret's value masked. */
export function masked(data: DataNode): DataNode {
  const { schema, value, any, children } = data;
  if (value)
    return schema.secret
      ? leafOf(schema, { text: MASK, type: TEXT })
      : leafOf(schema, withAnnotations(value, withoutSecretAnnotations(value.annotations)));
  if (any) return anyOf(schema, withoutSecrets(any));
  return {
    schema,
    annotations: withoutSecretAnnotations(data.annotations),
    children: new Map([...children].map(([id, member]) => [id, masked(member)])),
  };
}

/** For XML that has no model. */
export function withoutSecrets(element: XmlElement): XmlElement {
  const content = element.content.flatMap<string | XmlElement>((part) =>
    typeof part === 'string' ? part : isSecretName(part.name) ? [] : withoutSecrets(part),
  );
  const attributes = element.attributes.filter(({ name }) => !isSecretName(name));
  return { ...element, attributes, content: isSecretName(element.name) ? [] : content };
}
