import type { ErrorDetail, ErrorType } from '../data/errors.ts';
import { formatXmlIdentifier, identifierOf } from '../data/path/instance-identifier.ts';
import { formatPath, type Path } from '../data/path/path.ts';
import { resolveIdentifier } from '../data/path/resolve-identifier.ts';
import {
  childElement,
  childElements,
  childText,
  elementOf,
  formatElement,
  ownText,
  type XmlElement,
} from '../data/xml/element.ts';
import { escapeText, textElement } from '../data/xml/escape.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import type { XmlTag } from '../data/xml/tag.ts';
import { declarePrefixes } from '../data/xml/values.ts';
import type { Schema } from '../yang/schema.ts';

const ERROR_TYPES: readonly ErrorType[] = ['transport', 'rpc', 'protocol', 'application'];
const ENVELOPE = /^(?:\/(?:[\w.-]+:)?rpc)?(?:\/(?:[\w.-]+:)?edit-config)?(?:\/(?:[\w.-]+:)?config(?=\/))?/;

/** Whether the element is in NETCONF's own namespace, or in none, and so not in that of any data. */
export function isInEnvelope({ namespace }: XmlTag): boolean {
  return namespace === NETCONF_NAMESPACE || namespace === '';
}

export function isWarning(error: XmlElement): boolean {
  return childText(error, 'error-severity') === 'warning';
}

/** Reads a device's `rpc-error`. The message starts with the error's path, in whatever form the device gave that. */
export function parseRpcError(
  error: XmlElement,
  schema: Schema | undefined,
  scrub: (text: string) => string,
  explanations?: ReadonlyMap<string, string>,
): ErrorDetail {
  const scrubbed = (element: XmlElement): XmlElement => ({
    ...element,
    content: element.content.map((item) => (typeof item === 'string' ? scrub(item) : scrubbed(item))),
  });
  const tag = childText(error, 'error-tag') || 'operation-failed';
  const pathElement = childElement(error, 'error-path');
  const written = scrub(pathElement ? ownText(pathElement).trim() : '');
  const path = schema && resolveIdentifier(written.replace(ENVELOPE, ''), { schema, scope: pathElement?.scope });
  const place = path ? formatPath(path) : written.replace(ENVELOPE, '');
  const said =
    scrub(childText(error, 'error-message') ?? '') ||
    explanations?.get(tag) ||
    `the device answered ${tag}, with no explanation`;
  const info = childElements(childElement(error, 'error-info')).map(scrubbed);
  return {
    type: ERROR_TYPES.find((type) => type === childText(error, 'error-type')) ?? 'application',
    tag,
    message: place && place !== '/' && !said.startsWith(place) ? `${place}: ${said}` : said,
    path,
    appTag: childText(error, 'error-app-tag') || undefined,
    info: info.length > 0 ? info : undefined,
  };
}

export function formatRpcError(detail: ErrorDetail): string {
  const whole = { ...detail, info: detail.info ?? badNamesOf(detail) };
  return `<rpc-error>${formatErrorFields(whole, NETCONF_NAMESPACE, '<error-severity>error</error-severity>')}</rpc-error>`;
}

/** The `error-info` that RFC 6241 appendix A gives the tags about an element, an attribute or a namespace. */
function badNamesOf({ tag, path, bad }: ErrorDetail): XmlElement[] | undefined {
  if (!bad && !/-(?:element|attribute|namespace)$/.test(tag)) return undefined;
  const { attribute, element = path?.at(-1)?.node.name, namespace } = bad ?? {};
  const info = Object.entries({ attribute, element, namespace }).flatMap(([kind, name]) =>
    name === undefined ? [] : elementOf(`bad-${kind}`, NETCONF_NAMESPACE, [name]),
  );
  return info.length > 0 ? info : undefined;
}

/** The children that NETCONF's `rpc-error` and RESTCONF's `error` have in common, inside `namespace`. */
export function formatErrorFields(
  { type, tag, appTag, path, message, info }: ErrorDetail,
  namespace: string,
  severity = '',
): string {
  return [
    textElement('error-type', type),
    textElement('error-tag', tag),
    severity,
    textElement('error-app-tag', appTag),
    path?.length ? formatErrorPath(path) : '',
    textElement('error-message', message),
    info ? `<error-info>${info.map((element) => formatElement(element, namespace)).join('')}</error-info>` : '',
  ].join('');
}

function formatErrorPath(path: Path): string {
  const { text, modules } = formatXmlIdentifier(identifierOf(path));
  return `<error-path${declarePrefixes(modules)}>${escapeText(text)}</error-path>`;
}
