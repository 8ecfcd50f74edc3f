import { type ErrorDetail, errorAt, RpcError, rpcError } from '../../data/errors.ts';
import {
  attributeOf,
  childElements,
  ElementBuilder,
  formattingElement,
  parsingXml,
  type XmlElement,
} from '../../data/xml/element.ts';
import { escapeAttribute } from '../../data/xml/escape.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { XmlError, XmlScanner } from '../../data/xml/scanner.ts';
import { type Interruptible, runAtOnce, runPaced, sequence } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { formatRpcError } from '../rpc-error.ts';
import { UNAVAILABLE } from '../unanswered.ts';
import type { ServerManners } from './manners.ts';
import { onlyChild, wrongNamespace } from './parameters.ts';

/** The `<rpc-reply>` to a message. `run` performs the operation, and gives the reply's content, or nothing for `<ok/>`. */
export async function answer(
  message: string,
  isBase11: boolean,
  run: (operation: XmlElement) => Promise<string | undefined>,
  { reword, sortsAttributes }: ServerManners,
): Promise<string> {
  let rpc: XmlElement | undefined;
  let operation: XmlElement | undefined;
  try {
    rpc = await runPaced(parsingXml(message));
    operation = operationIn(rpc);
    return await runPaced(replyTo(rpc, (await run(operation)) ?? '<ok/>', sortsAttributes));
  } catch (error) {
    const tag = error instanceof XmlError ? 'malformed-message' : 'operation-failed';
    const { details } = error instanceof RpcError ? error : rpcError('rpc', tag, messageOf(error));
    const errors = details.map((detail) => reword(isBase11 ? detail : inBase10(detail), operation?.name));
    return runPaced(replyTo(rpc, errors.map(formatRpcError).join(''), sortsAttributes));
  }
}

/** The `<rpc-reply>` that refuses a message, of which only the start is parsed. */
export function refuse(start: string, { details }: RpcError): string {
  const builder = new ElementBuilder();
  try {
    new XmlScanner(builder, false).write(start);
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
  }
  // RESTCONF's tag for a 503 is not among those of RFC 6241 appendix A.
  const errors = details.map((detail) => (detail.tag === UNAVAILABLE ? { ...detail, tag: 'resource-denied' } : detail));
  return runAtOnce(replyTo(builder.elements[0], errors.map(formatRpcError).join('')));
}

function operationIn(rpc: XmlElement): XmlElement {
  if (rpc.name !== 'rpc' || childElements(rpc).length === 0)
    throw rpcError('rpc', 'malformed-message', 'expected an <rpc> with an operation');
  if (rpc.namespace !== NETCONF_NAMESPACE && rpc.namespace !== '') throw wrongNamespace(rpc, NETCONF_NAMESPACE);
  if (attributeOf(rpc, 'message-id') === undefined) {
    const bad = { attribute: 'message-id', element: 'rpc' };
    throw errorAt([], 'missing-attribute', '<rpc> needs a message-id', { type: 'rpc', bad });
  }
  return onlyChild(rpc);
}

/** RFC 6241 appendix A: `malformed-message` is new in base:1.1, and must not be sent to older clients. */
function inBase10(detail: ErrorDetail): ErrorDetail {
  return detail.tag === 'malformed-message' ? { ...detail, tag: 'operation-failed' } : detail;
}

/** RFC 6241 §4.2: the reply repeats every attribute of the request, the declarations of namespaces included. */
function* replyTo(rpc: XmlElement | undefined, content: string, isSorted = false): Interruptible<string> {
  const declared = new Map(rpc?.scope.declared);
  declared.delete('xml');
  // If the client has another default namespace, the reply needs the client's prefix for NETCONF's.
  const other = declared.get('') === NETCONF_NAMESPACE ? undefined : declared.get('');
  const prefix = other ? [...declared].find(([, namespace]) => namespace === NETCONF_NAMESPACE)?.[0] : undefined;
  if (!prefix) declared.set('', NETCONF_NAMESPACE);
  const repeated = (rpc?.attributes ?? []).map((entry) => attribute(entry.prefix, entry.name, entry.value));
  const attributes = [
    ...[...declared].map(([name, namespace]) => attribute(name ? 'xmlns' : '', name || 'xmlns', namespace)),
    ...(isSorted ? repeated.sort() : repeated),
  ].join('');
  if (!prefix) return `<rpc-reply${attributes}>${content}</rpc-reply>`;
  const children = childElements(yield* parsingXml(`<rpc-reply xmlns="${NETCONF_NAMESPACE}">${content}</rpc-reply>`));
  const inside = (yield* sequence(children, (child) => formattingElement(child, other))).join('');
  const comments = content.endsWith('-->') ? content.slice(content.lastIndexOf('</data>') + '</data>'.length) : '';
  return `<${prefix}:rpc-reply${attributes}>${inside}${comments}</${prefix}:rpc-reply>`;
}

function attribute(prefix: string, name: string, value: string): string {
  return ` ${prefix && `${prefix}:`}${name}="${escapeAttribute(value)}"`;
}
