import { isKey, type SchemaNode, TEXT } from '../yang/schema.ts';
import { anyOf, type DataNode, leafOf } from './tree.ts';
import type { XmlElement } from './xml/element.ts';

export const MASK = '***';

// Few models mark their secrets, so they are told by name. This errs on the side of masking.
const SECRET_NAME =
  /pass(?:word|wd|phrase)|secret|token$|(?:^|-)psk|^key$|^community(?:-?name|-?string)?$|key-?(?:value|string|data)|(?:private|shared|auth|authentication|priv|symmetric|encryption|md5)-?key/i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Whether its value must stay out of logs and errors. A list's key names an entry, so it seldom is. */
export function isSecret(node: SchemaNode | undefined): boolean {
  if (node && isKey(node)) return node.name !== 'key' && isSecretName(node.name);
  return node !== undefined && (isSecretName(node.name) || isSecret(node.parent));
}

/** The same data with each secret's value masked. */
export function masked(data: DataNode): DataNode {
  const { schema, value, any, children } = data;
  if (value) return isSecret(schema) ? leafOf(schema, { text: MASK, type: TEXT }) : data;
  if (any) return anyOf(schema, withoutSecrets(any));
  return { schema, children: new Map([...children].map(([id, member]) => [id, masked(member)])) };
}

/** For XML that has no model. */
export function withoutSecrets(element: XmlElement): XmlElement {
  const content = element.content.flatMap<string | XmlElement>((part) =>
    typeof part === 'string' ? part : isSecretName(part.name) ? [] : withoutSecrets(part),
  );
  return { ...element, content: isSecretName(element.name) ? [] : content };
}
