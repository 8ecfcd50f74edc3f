import type { Interruptible } from '../../runtime/interruptible.ts';
import { listNames, quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import type { EncodedData } from '../encoding.ts';
import { errorAt } from '../errors.ts';
import { dataMembers, withSiblingMetadata } from '../json/metadata.ts';
import { JsonNumber, type JsonValue, parsingJson } from '../json/parser.ts';
import { instancesIn, jsonSyntax } from '../json/syntax.ts';
import type { Path, PathStep } from '../path/path.ts';
import { checkKeyed } from '../path/url.ts';
import type { DataNode } from '../tree/tree.ts';
import { childElements, ownText, parsingXml, type XmlElement } from '../xml/element.ts';
import { RESTCONF_NAMESPACE } from '../xml/namespaces.ts';
import { xmlSyntax } from '../xml/syntax.ts';
import { type BodySyntax, decodingBody } from './body.ts';

/** A request body, or an envelope inside one, in either encoding: a JSON value, or the content of an XML element. */
export interface Document {
  /** The local names of the document's members. */
  readonly names: readonly string[];
  /** The instances of the member with that local name. */
  members(name: string): Iterable<Document>;
  /** The document's value, if it is a scalar. */
  readonly text: string | undefined;
  /** Whether the document is a datastore resource (RFC 8040 §3.4): `ietf-restconf:data`, and nothing else. */
  readonly isDatastore: boolean;
  /** Reads the members as the children of `step`. */
  decodeAs(schema: Schema, parent: Path, step: PathStep): Interruptible<DataNode>;
  /** Reads the only member, which must be the instance that `step` names. */
  decodeMember(schema: Schema, parent: Path, step: PathStep): Interruptible<DataNode>;
}

/** In XML, the text must be one element, whose children are the members. */
export function* documentOf({ encoding, text }: EncodedData): Interruptible<Document> {
  return encoding === 'json' ? jsonDocument(yield* parsingJson(text)) : xmlDocument(yield* parsingXml(text));
}

/** Reads the instance at `path` from a document whose only member is that instance. */
export function decodeTarget(schema: Schema, path: Path, document: Document): Interruptible<DataNode> {
  checkKeyed(path);
  const last = path.at(-1);
  if (last) return document.decodeMember(schema, path.slice(0, -1), last);
  // A whole datastore comes inside `data` (RFC 8040 §4.5), or in JSON bare, as OpenDaylight returns it.
  const [name = ''] = document.names;
  const isWrapped =
    document.isDatastore ||
    (document.names.length === 1 && (name === 'data' || name === 'config') && !schema.root.named.has(name));
  const [content = document, another] = isWrapped ? document.members(name) : [];
  if (another) throw errorAt(path, 'malformed-message', `${name} takes one object, not several`);
  return content.decodeAs(schema, [], { node: schema.root });
}

export function jsonDocument(value: JsonValue): Document {
  const entries = value instanceof Map ? [...value] : [];
  return {
    names: entries.map(([name]) => (name.startsWith('@') ? name : splitPrefix(name)[1])),
    members: (wanted) =>
      documentsOf(
        entries.flatMap(([name, member]) => (splitPrefix(name)[1] === wanted ? member : [])),
        jsonDocument,
      ),
    text: typeof value === 'string' ? value : value instanceof JsonNumber ? value.text : undefined,
    isDatastore: entries.length === 1 && entries[0]?.[0] === 'ietf-restconf:data' && entries[0][1] instanceof Map,
    decodeAs: (schema, parent, step) => decodingBody(jsonSyntax(schema), value, parent, step),
    decodeMember(schema, parent, step) {
      const { node } = step;
      const object = value instanceof Map ? value : new Map<string, JsonValue>();
      const names = [...dataMembers(object, parent).map(([name]) => name), ...(object.has('@') ? ['@'] : [])];
      const fits = names.length === 1 && isNameOf(node, names[0] as string);
      if (!fits) throw wrongMember([...parent, step], `"${qualifiedName(node)}"`, names.map(quote));
      const name = names[0] as string;
      const items = withSiblingMetadata(object, name, instancesIn(node, object.get(name) as JsonValue), parent);
      return decodeOnly(jsonSyntax(schema), items, parent, step);
    },
  };
}

/** An operation has one input, which the URL has already chosen, so the prefix of that name cannot mean another. */
function isNameOf(node: SchemaNode, name: string): boolean {
  return name === node.name || name === qualifiedName(node) || (node.kind === 'input' && name.endsWith(':input'));
}

export function xmlDocument(element: XmlElement): Document {
  const children = childElements(element);
  const describe = ({ name, namespace }: { name: string; namespace: string }): string =>
    `<${name} xmlns=${quote(namespace)}>`;
  return {
    names: children.map(({ name }) => name),
    members: (name) => documentsOf(childElements(element, name), xmlDocument),
    text: children.length === 0 ? ownText(element).trim() : undefined,
    isDatastore: children.length === 1 && children[0]?.name === 'data' && children[0].namespace === RESTCONF_NAMESPACE,
    decodeAs: (schema, parent, step) => decodingBody(xmlSyntax(schema), element, parent, step),
    decodeMember(schema, parent, step) {
      const { name, module }: SchemaNode = step.node;
      const attribute = element.attributes[0]?.name;
      if (attribute !== undefined) {
        const problem = `<${element.name}> only wraps the data, and cannot have the attribute ${quote(attribute)}`;
        throw errorAt([...parent, step], 'unknown-attribute', problem, { bad: { attribute } });
      }
      const namespaces = [module.namespace, '', element.namespace];
      if (
        children.length === 0 ||
        !children.every((child) => child.name === name && namespaces.includes(child.namespace))
      ) {
        throw wrongMember([...parent, step], describe({ name, namespace: module.namespace }), children.map(describe));
      }
      return decodeOnly(xmlSyntax(schema), children, parent, step);
    },
  };
}

/** One at a time, since a YANG Patch may have very many edits. */
function* documentsOf<Item>(items: readonly Item[], documentFor: (item: Item) => Document): Generator<Document> {
  for (const item of items) yield documentFor(item);
}

function decodeOnly<Item>(
  syntax: BodySyntax<Item>,
  items: readonly Item[],
  parent: Path,
  step: PathStep,
): Interruptible<DataNode> {
  if (items.length !== 1)
    throw errorAt([...parent, step], 'malformed-message', `the body must hold this one entry, not ${items.length}`);
  return decodingBody(syntax, items[0] as Item, parent, step);
}

function wrongMember(path: Path, expected: string, found: readonly string[]): Error {
  return errorAt(
    path,
    'malformed-message',
    `the body must hold ${expected} alone, but it has ${listNames(found) || 'no member'}`,
  );
}
