import { rpcError } from '../data/errors.ts';
import { parsingJson } from '../data/json/parser.ts';
import { type Document, jsonDocument, xmlDocument } from '../data/patch/document.ts';
import { elementOf, parsingXml, type XmlElement } from '../data/xml/element.ts';
import { checkElementCount } from '../data/xml/element-count.ts';
import { XmlError } from '../data/xml/scanner.ts';
import type { Interruptible } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { decodeText, EncodingError } from '../runtime/text.ts';
import { headerOf, type Request } from './exchange.ts';
import { type MediaType, parseContentType } from './media.ts';

export interface RequestBody {
  readonly type: MediaType;
  readonly document: Document;
  /** The root of an XML body. */
  readonly element?: XmlElement;
}

/** Undefined if the request has no body, whatever its `Content-Type`. */
export function* parseBody(request: Request): Interruptible<RequestBody | undefined> {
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
    if (type.encoding === 'json') return { type, document: jsonDocument(yield* parsingJson(text)) };
    checkElementCount(text);
    const element = yield* parsingXml(text);
    return { type, document: xmlDocument(elementOf('', '', [element])), element };
  } catch (error) {
    if (error instanceof XmlError) throw malformed(`malformed XML at ${error.message}`);
    throw error instanceof EncodingError ? malformed(`the body cannot be read: ${error.message}`) : error;
  }
}

export function* requireBody(request: Request): Interruptible<RequestBody> {
  const body = yield* parseBody(request);
  if (!body) throw malformed(`${request.method} needs a body`);
  return body;
}

function malformed(message: string): Error {
  return rpcError('protocol', 'malformed-message', message);
}
