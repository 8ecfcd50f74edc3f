import { type LeafNode, type Schema, TEXT } from '../../yang/schema.ts';
import { type Annotations, DEFAULT_TAG, mergeAnnotations, withAnnotations } from '../annotations.ts';
import { rpcError } from '../errors.ts';
import { asAnnotations, declaredIn } from '../prefixes.ts';
import type { Annotation, Value } from '../value.ts';
import { escapeAttribute } from './escape.ts';
import { DEFAULT_NAMESPACE, WITH_DEFAULTS_NAMESPACE, XML_NAMESPACE, XMLNS_NAMESPACE } from './namespaces.ts';
import { EMPTY_SCOPE, type XmlAttribute, XmlScope, type XmlTag } from './tag.ts';
import { xmlValue } from './values.ts';

const SCHEMA_INSTANCE_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance';

/**
 * The attributes of an element as annotations. `typed` reads the value of one that a module defines. The value of any
 * other may use prefixes, whose declarations are then kept as annotations too.
 */
export function annotationsOfTag(
  { attributes, scope }: XmlTag,
  schema: Schema | undefined,
  typed: (definition: LeafNode, text: string) => Value,
): Annotations {
  const found: Annotation[] = [];
  let declarations: Annotations;
  for (const { name, namespace, prefix, value: text } of attributes) {
    const definition = schema?.namespaces.get(namespace)?.annotations.get(name);
    if (isDefaultTag({ name, namespace })) {
      if (/^\s*(true|1)\s*$/.test(text) && !found.includes(DEFAULT_TAG)) found.push(DEFAULT_TAG);
    } else if (definition) {
      const value = typed(definition, text);
      found.push({ name, namespace, prefix, value: withAnnotations(value, undefined) });
      declarations = mergeAnnotations(declarations, value.annotations);
    } else if (namespace !== SCHEMA_INSTANCE_NAMESPACE || !/schemaLocation$/i.test(name)) {
      found.push({ name, namespace, prefix, value: { text, type: TEXT } });
      declarations = mergeAnnotations(declarations, asAnnotations(declaredIn(text, scope)));
    }
  }
  return found.length > 0 ? mergeAnnotations(found, declarations) : undefined;
}

/** RFC 6243 gives the tag a namespace of its own, but libyang's servers use that of the YANG module. */
export function isDefaultTag({ name, namespace }: Pick<XmlAttribute, 'name' | 'namespace'>): boolean {
  return name === 'default' && (namespace === DEFAULT_NAMESPACE || namespace === WITH_DEFAULTS_NAMESPACE);
}

/** The reverse of `annotationsOfTag`. `taken` has the prefixes that the element declares already, and gets those that the attributes need. */
export function attributesOf(annotations: Annotations, schema: Schema, taken: Map<string, string>): XmlAttribute[] {
  const declare = (prefix: string, namespace: string): void => {
    if ((taken.get(prefix) ?? namespace) !== namespace)
      throw rpcError('application', 'bad-attribute', `the prefix "${prefix}" would have two meanings on one element`);
    taken.set(prefix, namespace);
  };
  const own = (annotations ?? []).flatMap((annotation) => {
    const { name, namespace, value } = annotation;
    if (namespace === XMLNS_NAMESPACE) declare(name, value.text);
    const { text, modules } = xmlValue(value, schema);
    for (const module of modules) declare(module.name, module.namespace);
    return namespace === XMLNS_NAMESPACE ? [] : { ...annotation, text };
  });
  return own.map(({ name, namespace, prefix: wanted, text }) => {
    if (namespace === '' || namespace === XML_NAMESPACE)
      return { name, namespace, prefix: namespace && 'xml', value: text };
    let prefix = wanted || (schema.namespaces.get(namespace)?.name ?? 'a');
    for (let number = 1; (taken.get(prefix) ?? namespace) !== namespace; number++) prefix = `a${number}`;
    taken.set(prefix, namespace);
    return { name, namespace, prefix, value: text };
  });
}

/** The attributes and the declarations for an opening tag that so far is `head`, each with a space before it. */
export function formatAttributes(annotations: Annotations, schema: Schema, head: string): string {
  const present = new Map(
    [...head.matchAll(/ xmlns:([^=]+)="([^"]*)"/g)].map(([, prefix = '', uri = '']) => [prefix, uri]),
  );
  const taken = new Map(present);
  const attributes = attributesOf(annotations, schema, taken);
  return [
    ...[...taken].flatMap(([prefix, uri]) => (present.has(prefix) ? [] : ` xmlns:${prefix}="${escapeAttribute(uri)}"`)),
    ...attributes.map(({ prefix, name, value }) => ` ${prefix && `${prefix}:`}${name}="${escapeAttribute(value)}"`),
  ].join('');
}

/** For an element inside anydata: its attributes, and the scope that gives their prefixes a meaning. */
export function tagPartsOf(annotations: Annotations, schema: Schema): Pick<XmlTag, 'attributes' | 'scope'> {
  const declared = new Map<string, string>();
  const attributes = attributesOf(annotations, schema, declared);
  return { attributes, scope: declared.size > 0 ? new XmlScope(declared, EMPTY_SCOPE) : EMPTY_SCOPE };
}
