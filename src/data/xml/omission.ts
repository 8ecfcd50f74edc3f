import { memberName, type SchemaNode } from '../../yang/schema.ts';
import type { XmlTag } from './tag.ts';

/** Something in a device's XML that does not fit the model, and that the decoder has left out. */
export type Omission =
  /** An element that the model lacks, or a second value for a leaf. */
  | { readonly kind: 'unknown' | 'repeated'; readonly parent: SchemaNode; readonly tag: XmlTag }
  /** Text where the model has only elements. */
  | { readonly kind: 'text'; readonly parent: SchemaNode; readonly tag?: undefined };

/** Names the place in the model, with no key and no value, since any of those may be a secret. */
export function describeOmission({ kind, parent, tag }: Omission): string {
  const place = placeOf(parent) || 'the root';
  if (kind === 'text') return `text in ${place} is left out: the model has only elements there`;
  if (kind === 'repeated') return `a second ${describeTag(tag)} in ${place} is left out: the model allows one`;
  const expected = parent.named.get(tag.name)?.[0]?.module.namespace;
  const reason =
    expected && expected !== tag.namespace
      ? `the model has it in the namespace ${expected}`
      : 'no loaded module has it';
  return `${describeTag(tag)} in ${place} is left out: ${reason}`;
}

export function describeTag({ name, namespace }: XmlTag): string {
  return `<${name} xmlns="${namespace}">`;
}

function placeOf(node: SchemaNode): string {
  return node.parent ? `${placeOf(node.parent)}/${memberName(node)}` : '';
}
