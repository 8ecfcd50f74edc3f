import { type Module, type Schema, TEXT } from '../yang/schema.ts';
import { respellXPath } from '../yang/xpath-names.ts';
import { type Annotations, filterAnnotations, withAnnotations } from './annotations.ts';
import { moduleOfPrefix, type NameContext } from './path/names.ts';
import type { Value } from './value.ts';
import { XMLNS_NAMESPACE } from './xml/namespaces.ts';
import { XmlScope } from './xml/tag.ts';

// A prefix inside a value becomes a module's name. If no loaded module has its namespace, the prefix stays, and its
// declaration travels with the value as the annotation "xmlns:prefix".

const PREFIX_IN_TEXT = /(?<![\w.-])([A-Za-z_][\w.-]*):/g;

/** The words in `text` that may be prefixes. */
export function prefixesIn(text: string): string[] {
  return text.includes(':') ? Array.from(text.matchAll(PREFIX_IN_TEXT), ([, prefix = '']) => prefix) : [];
}

/** The declarations that `text` may need, as pairs of prefix and namespace. */
export function declaredIn(text: string, scope: XmlScope | undefined): [prefix: string, namespace: string][] {
  return prefixesIn(text).flatMap((prefix) => {
    const namespace = prefix === 'xml' ? undefined : scope?.resolve(prefix);
    return namespace ? [[prefix, namespace]] : [];
  });
}

export function asAnnotations(declared: Iterable<readonly [prefix: string, namespace: string]>): Annotations {
  const annotations = [...new Map(declared)].map(([name, text]) => ({
    name,
    namespace: XMLNS_NAMESPACE,
    value: { text, type: TEXT },
  }));
  return annotations.length > 0 ? annotations : undefined;
}

function declarationsAmong(annotations: Annotations): Annotations {
  return filterAnnotations(annotations, ({ namespace }) => namespace === XMLNS_NAMESPACE);
}

/** The reverse of `asAnnotations`. */
export function scopeOf(annotations: Annotations): XmlScope | undefined {
  const declarations = declarationsAmong(annotations);
  return declarations && new XmlScope(new Map(declarations.map(({ name, value }) => [name, value.text])));
}

/** A key as it names an entry: with no annotations but the declarations that its text needs. */
export function bareKey(key: Value): Value {
  return withAnnotations(key, declarationsAmong(key.annotations));
}

export interface JsonXPath {
  readonly text: string;
  readonly declarations: Annotations;
  /** A prefix that is neither declared nor a module's. */
  readonly undeclared: string | undefined;
}

/** An XPath expression, from XML or JSON, in the spelling of JSON. */
export function xpathInJson(written: string, context: NameContext): JsonXPath {
  const { schema, scope } = context;
  const declared = new Map<string, string>();
  let undeclared: string | undefined;
  const keep = (prefix: string, namespace: string): string => {
    let free = prefix;
    while (schema.modules.has(free) || (declared.get(free) ?? namespace) !== namespace) free += '_';
    declared.set(free, namespace);
    return free;
  };
  const text = respellXPath(written, 'json', {
    ofName(prefix) {
      if (prefix === 'xml') return prefix;
      const [module, namespace] = [moduleOfPrefix(prefix, context), scope?.resolve(prefix)];
      if (!module && !namespace) undeclared ??= prefix;
      return module?.name ?? (namespace ? keep(prefix, namespace) : prefix);
    },
    ofLiteral(prefix, name) {
      const namespace = prefix === 'xml' ? undefined : scope?.resolve(prefix);
      if (!namespace) return prefix;
      const module = schema.namespaces.get(namespace);
      if (!module && !schema.modules.has(prefix)) return keep(prefix, namespace);
      return module?.identities.has(name) ? module.name : prefix;
    },
  });
  return { text, declarations: asAnnotations(declared), undeclared };
}

/** The reverse. The element that holds the text must declare each of `modules`, by its name. */
export function xpathInXml(json: string, schema: Schema): { text: string; modules: Set<Module> } {
  const modules = new Set<Module>();
  const note = (prefix: string, identity?: string): string => {
    const module = schema.modules.get(prefix);
    if (module && (identity === undefined || module.identities.has(identity))) modules.add(module);
    return prefix;
  };
  return { text: respellXPath(json, 'xml', { ofName: note, ofLiteral: note }), modules };
}
