import type { DataNode } from '../../data/tree/tree.ts';
import type { XmlElement } from '../../data/xml/element.ts';
import { isSecretName } from '../../yang/secrets.ts';

// What devices show in place of a secret. A device would take a placeholder that is written back as the new secret.

/** Junos shows this for any secret, and its models do not mark them in a standard way. */
const UNMISTAKABLE = /^\/\* SECRET-DATA \*\/$/;
const OF_A_SECRET = /^(?:[*#•]{3,}|[<[(](?:removed|hidden|redacted|masked|secret)[>\])])$/i;
/** Some devices show these, but each is a plausible secret too: `*` is the password of a locked account. */
const PERHAPS = /^(?:\*+|x{4,}|hidden|redacted|masked)$/i;

/** Whether a leaf's value, or some text inside anydata, is surely not the real one. */
export function isPlaceholder({ schema, value, any }: DataNode): boolean {
  if (any) return holdsPlaceholder(any);
  const text = value?.text.trim() ?? '';
  return UNMISTAKABLE.test(text) || (schema.secret === 'known' && OF_A_SECRET.test(text));
}

/** Whether a value that a device has shown cannot be trusted to be the real one. */
export function mayBePlaceholder(data: DataNode): boolean {
  const { secret } = data.schema;
  const text = data.value?.text.trim() ?? '';
  return (
    isPlaceholder(data) || (secret === 'known' ? PERHAPS.test(text) : secret !== undefined && OF_A_SECRET.test(text))
  );
}

function holdsPlaceholder(element: XmlElement): boolean {
  let text = '';
  for (const item of element.content) {
    if (typeof item === 'string') text += item;
    else if (holdsPlaceholder(item)) return true;
  }
  text = text.trim();
  return UNMISTAKABLE.test(text) || (OF_A_SECRET.test(text) && isSecretName(element.name));
}
