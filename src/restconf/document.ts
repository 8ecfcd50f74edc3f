import { decodeBody, type Syntax } from '../data/body.ts';
import type { Embedded } from '../data/embedded.ts';
import { errorAt, rpcError } from '../data/errors.ts';
import { JsonNumber, type JsonValue, parseJson, tooMany } from '../data/json/parser.ts';
import { instancesIn, jsonSyntax } from '../data/json/syntax.ts';
import type { Path, PathStep } from '../data/path/path.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { childElements, elementOf, ownText, parseXml, type XmlElement } from '../data/xml/element.ts';
import { MAX_BODY_ITEMS, XmlError } from '../data/xml/scanner.ts';
import { xmlSyntax } from '../data/xml/syntax.ts';
import { listNames, quote } from '../runtime/suggest.ts';
import { decodeText, EncodingError } from '../runtime/text.ts';
import { splitPrefix } from '../yang/library.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../yang/schema.ts';
import { headerOf, type Request } from './exchange.ts';
import { type MediaType, parseContentType } from './media.ts';

/** A request body, or an envelope inside one, whichever its encoding: a JSON value, or an XML element's content. */
export interface Document {
  /** The local names of its members. */
  readonly names: readonly string[];
  /** The instances of the member with that local name. */
  members(name: string): Document[];
  /** Its value, if it is a scalar. */
  readonly text: string | undefined;
  /** Reads its members as the children of `step`. */
  decodeAs(schema: Schema, parent: Path, step: PathStep): DataNode;
  /** Reads its one member, which must be the instance that `step` names. */
  decodeMember(schema: Schema, parent: Path, step: PathStep): DataNode;
}

export interface Body {
  readonly type: MediaType;
  readonly document: Document;
  /** The root of an XML body. */
  readonly element?: XmlElement;
}

/** Undefined if the request has no body, whatever its `Content-Type`. */
export function parseBody(request: Request): Body | undefined {
  const { body } = request;
  if (!body || (body.length < 16 && body.toString().trim() === '')) return undefined;
  const type = parseContentType(headerOf(request, 'content-type'));
  const compression = headerOf(request, 'content-encoding') ?? 'identity';
  if (compression !== 'identity') {
    throw rpcError(
      'protocol',
      'invalid-value',
      `the Content-Encoding ${quote(compression)} is not supported`,
      'bad-media-type',
    );
  }
  try {
    const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(body.toString('latin1', 0, 200))?.[1];
    const text = decodeText(body, type.charset ?? declared);
    const [expected, other] = type.encoding === 'json' ? ['<', 'XML'] : ['{', 'JSON'];
    if (text.trimStart().startsWith(expected))
      throw malformed(`the body looks like ${other}, but its Content-Type is ${type.name}`);
    if (type.encoding === 'json') return { type, document: jsonDocument(parseJson(text)) };
    checkElementCount(text);
    const element = parseXml(text);
    return { type, document: xmlDocument(elementOf('', '', [element])), element };
  } catch (error) {
    if (error instanceof XmlError) throw malformed(`malformed XML at ${error.message}`);
    throw error instanceof EncodingError ? malformed(`the body cannot be read: ${error.message}`) : error;
  }
}

export function requireBody(request: Request): Body {
  const body = parseBody(request);
  if (!body) throw malformed(`${request.method} needs a body`);
  return body;
}

/** In XML, the text is the one element that holds the members. */
export function documentOf({ encoding, text }: Embedded): Document {
  return encoding === 'json' ? jsonDocument(parseJson(text)) : xmlDocument(parseXml(text));
}

function checkElementCount(xml: string): void {
  let count = 0;
  for (let at = xml.indexOf('<'); at >= 0; at = xml.indexOf('<', at + 1)) {
    if (xml[at + 1] !== '/' && ++count > MAX_BODY_ITEMS) throw tooMany('elements');
  }
}

function malformed(message: string): Error {
  return rpcError('protocol', 'malformed-message', message);
}

function jsonDocument(value: JsonValue): Document {
  const entries = value instanceof Map ? [...value] : [];
  return {
    names: entries.map(([name]) => splitPrefix(name)[1]),
    members: (wanted) =>
      entries.flatMap(([name, member]) =>
        splitPrefix(name)[1] === wanted ? (Array.isArray(member) ? member : [member]).map(jsonDocument) : [],
      ),
    text: typeof value === 'string' ? value : value instanceof JsonNumber ? value.text : undefined,
    decodeAs: (schema, parent, step) => decodeBody(jsonSyntax(schema), value, parent, step),
    decodeMember(schema, parent, step) {
      const { node } = step;
      const names = entries.map(([name]) => name);
      const fits = names.length === 1 && (names[0] === node.name || names[0] === qualifiedName(node));
      if (!fits) throw wrongMember([...parent, step], `"${qualifiedName(node)}"`, names.map(quote));
      return decodeOnly(jsonSyntax(schema), instancesIn(node, entries[0]?.[1] as JsonValue), parent, step);
    },
  };
}

function xmlDocument(element: XmlElement): Document {
  const children = childElements(element);
  const describe = ({ name, namespace }: { name: string; namespace: string }): string =>
    `<${name} xmlns=${quote(namespace)}>`;
  return {
    names: children.map(({ name }) => name),
    members: (name) => childElements(element, name).map(xmlDocument),
    text: children.length === 0 ? ownText(element).trim() : undefined,
    decodeAs: (schema, parent, step) => decodeBody(xmlSyntax(schema), element, parent, step),
    decodeMember(schema, parent, step) {
      const { name, module }: SchemaNode = step.node;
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

function decodeOnly<Item>(syntax: Syntax<Item>, items: readonly Item[], parent: Path, step: PathStep): DataNode {
  if (items.length !== 1)
    throw errorAt([...parent, step], 'malformed-message', `the body must hold this one entry, not ${items.length}`);
  return decodeBody(syntax, items[0] as Item, parent, step);
}

function wrongMember(path: Path, expected: string, found: readonly string[]): Error {
  return errorAt(
    path,
    'malformed-message',
    `the body must hold ${expected} alone, but it has ${listNames(found) || 'no member'}`,
  );
}
