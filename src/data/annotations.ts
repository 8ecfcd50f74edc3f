import { isSecretName } from '../yang/secrets.ts';
import type { Annotation, Value } from './value.ts';
import { DEFAULT_NAMESPACE, YANG_NAMESPACE } from './xml/namespaces.ts';

// An annotation (RFC 7952) is an attribute in XML, and a member of an "@" object in JSON. It can change what data
// means, as `inactive` does, so annotations are kept wherever data goes, whether or not a module defines them.

/** Undefined stands for none; the list is never empty. */
export type Annotations = readonly Annotation[] | undefined;

/** Marks a value as the default, in a reply to `with-defaults=report-all-tagged` (RFC 6243 §3.4). */
export const DEFAULT_TAG: Annotation = {
  name: 'default',
  namespace: DEFAULT_NAMESPACE,
  prefix: 'wd',
  value: { text: 'true', type: { kind: 'boolean' } },
};

const NETCONF_BASE = /^urn:ietf:params:(?:xml:ns:)?netconf:base:1\.[01]$/;

export function isTaggedDefault(value: Value | undefined): boolean {
  return value?.annotations?.includes(DEFAULT_TAG) === true;
}

/** Whether an attribute tells a NETCONF server how to edit, and so is no part of the data. */
export function isEditInstruction({ name, namespace }: Pick<Annotation, 'name' | 'namespace'>): boolean {
  if (namespace === YANG_NAMESPACE) return name === 'insert' || name === 'value' || name === 'key';
  // The capability base:1.1 is often mistaken for a namespace.
  return name === 'operation' && (namespace === '' || NETCONF_BASE.test(namespace));
}

export function withAnnotations(value: Value, annotations: Annotations): Value {
  if (annotations === value.annotations) return value;
  const { annotations: _, ...plain } = value;
  return annotations ? { ...plain, annotations } : plain;
}

/** The value with further annotations, beside the declarations that it came with. */
export function annotated(value: Value, annotations: Annotations): Value {
  return withAnnotations(value, mergeAnnotations(value.annotations, annotations));
}

export function filterAnnotations(annotations: Annotations, isKept: (annotation: Annotation) => boolean): Annotations {
  const kept = annotations?.filter(isKept);
  return kept?.length === annotations?.length ? annotations : kept?.length ? kept : undefined;
}

/** No model marks an attribute as a secret, so the name decides. */
export function withoutSecretAnnotations(annotations: Annotations): Annotations {
  return filterAnnotations(annotations, ({ name }) => !isSecretName(name));
}

/** The annotations of both lists. Where both have one of a name, that of `added` wins. */
export function mergeAnnotations(base: Annotations, added: Annotations): Annotations {
  if (!base || !added) return base ?? added;
  const isReplaced = (old: Annotation): boolean =>
    added.some(({ name, namespace }) => name === old.name && namespace === old.namespace);
  return [...base.filter((old) => !isReplaced(old)), ...added];
}

/** Equal for equal annotations, in whatever order and with whatever prefixes; '' for none. */
export function annotationsText(annotations: Annotations): string {
  const texts = annotations?.map(({ name, namespace, value }) => `\0{${namespace}}${name}=${value.text}`);
  return texts ? texts.sort().join('') : '';
}
