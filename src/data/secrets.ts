import { isKey, type SchemaNode } from '../yang/schema.ts';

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
