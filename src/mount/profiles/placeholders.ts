import type { DataNode } from '../../data/tree/tree.ts';

// What devices show in place of a secret. A device would take a placeholder that is written back as the new secret.

/** Junos shows this for any secret, and its models do not mark them in a standard way. */
const UNMISTAKABLE = /^\/\* SECRET-DATA \*\/$/;
const OF_A_SECRET = /^(?:[*#•]{3,}|[<[(](?:removed|hidden|redacted|masked|secret)[>\])])$/i;
/** Some devices show these, but each is a plausible secret too: `*` is the password of a locked account. */
const PERHAPS = /^(?:\*+|x{4,}|hidden|redacted|masked)$/i;

/** Whether a leaf's value is surely not the real one. */
export function isPlaceholder({ schema, value }: DataNode): boolean {
  if (!value) return false;
  return UNMISTAKABLE.test(value.text) || (schema.secret !== undefined && OF_A_SECRET.test(value.text));
}

/** Whether a value that a device has shown cannot be trusted to be the real one. */
export function mayBePlaceholder(data: DataNode): boolean {
  return isPlaceholder(data) || (data.schema.secret === 'known' && PERHAPS.test(data.value?.text ?? ''));
}
