import type { Schemaless } from '../data/datastore.ts';
import { absentAt, rpcError } from '../data/errors.ts';
import { API_IDENTIFIER, percentDecode } from '../data/path/url.ts';
import { childElements, elementOf, formattingElement, type XmlElement } from '../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { splitPrefix } from '../yang/library.ts';
import type { Handler } from './exchange.ts';
import { DATA_TYPES, type MediaType, negotiate, YANG_XML } from './media.ts';
import { respond } from './output.ts';
import { parseBody } from './request-body.ts';

// For a device with no models, XML is passed through as it is, and URLs hold the local names of elements.

export function typeForSchemaless(accept: string | undefined): MediaType {
  const inXml = DATA_TYPES.filter(({ encoding }) => encoding === 'xml');
  const found = negotiate(accept, YANG_XML, inXml);
  if (found) return found;
  const problem = 'a schemaless node has no model to make JSON by; accept application/xml';
  throw rpcError('protocol', 'invalid-value', problem, 'not-acceptable');
}

/** The reply is `<data>` with the named elements and their ancestors, since any of those elements may repeat. */
export function readSchemaless(device: Schemaless, segments: readonly string[]): Handler {
  return async (exchange) => {
    const { content = exchange.root.content, ...others } = exchange.parameters;
    const needsModel = (['fields', 'depth', 'with-defaults'] as const).find((name) => others[name] !== undefined);
    if (needsModel) throw invalid(`${needsModel} needs a model, which a schemaless node lacks`);
    const names = segments.map(localName);
    const [filter] = names.reduceRight<XmlElement[]>((inside, name) => [elementOf(name, '', inside)], []);
    const found = narrow(await device.read(content === 'config' ? 'config' : 'all', filter, exchange.warn), names);
    if (found.length === 0 && names.length > 0) throw absentAt([], `${names.join('/')}: does not exist`);
    return respond(exchange, 200, [await runPaced(formattingElement(elementOf('data', NETCONF_NAMESPACE, found)))]);
  };
}

/** The body is the operation's element, bare or in `<rpc>`; or it is the `<input>` of the operation that the URL names. */
export function callSchemaless(device: Schemaless, segments: readonly string[]): Handler {
  return async (exchange) => {
    const [name, ...more] = segments.map(localName);
    const body = await runPaced(parseBody(exchange.request));
    if (body && !body.element) {
      throw rpcError('protocol', 'invalid-value', 'a schemaless node takes XML only', 'bad-media-type');
    }
    const [written, second] = body?.element?.name === 'rpc' ? childElements(body.element) : [body?.element];
    if (second || more.length > 0) throw invalid('a request carries one operation');
    const isInput = name !== undefined && (!body || written?.name === 'input');
    const operation = isInput ? { ...(written ?? elementOf(name, '', [])), name } : written;
    if (!operation) throw invalid('name the operation in the URL, or send its element as the body');
    if (name !== undefined && name !== operation.name) {
      throw invalid(`the URL names ${name}, but the body holds <${operation.name}>`);
    }
    const output = await device.call(operation, { warn: exchange.warn });
    if (output.length === 0) return { status: 204 };
    return respond(exchange, 200, [
      await runPaced(formattingElement(elementOf('rpc-reply', NETCONF_NAMESPACE, output))),
    ]);
  };
}

function narrow(elements: readonly XmlElement[], [name, ...rest]: readonly string[]): readonly XmlElement[] {
  if (name === undefined) return elements;
  return elements.flatMap((element) => {
    if (element.name !== name) return [];
    const content = rest.length > 0 ? narrow(childElements(element), rest) : element.content;
    return rest.length > 0 && content.length === 0 ? [] : [{ ...element, content }];
  });
}

function localName(segment: string): string {
  const name = percentDecode(segment);
  if (API_IDENTIFIER.test(name)) return splitPrefix(name)[1];
  throw invalid(`${quote(name)} is not the name of an element; a schemaless node has no keys`);
}

function invalid(message: string): Error {
  return rpcError('protocol', 'invalid-value', message);
}
