import { childElement, childElements, childText, ownText, type XmlElement } from '../data/xml/element.ts';
import { textElement } from '../data/xml/escape.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';

export const BASE_1_0 = 'urn:ietf:params:netconf:base:1.0';
export const BASE_1_1 = 'urn:ietf:params:netconf:base:1.1';
export const CAPABILITY = 'urn:ietf:params:netconf:capability:';

export interface Hello {
  readonly capabilities: readonly string[];
  readonly sessionId: number | undefined;
}

export function formatHello({ capabilities, sessionId }: Hello): string {
  const listed = capabilities.map((capability) => textElement('capability', capability)).join('');
  const id = textElement('session-id', sessionId?.toString());
  return `<?xml version="1.0" encoding="UTF-8"?><hello xmlns="${NETCONF_NAMESPACE}"><capabilities>${listed}</capabilities>${id}</hello>`;
}

export function parseHello(element: XmlElement): Hello {
  if (element.name !== 'hello') throw new Error('the first message is not a <hello>');
  const written = childElements(childElement(element, 'capabilities'), 'capability').map(ownText);
  const id = childText(element, 'session-id') ?? '';
  return {
    capabilities: [...new Set(written.map(normaliseCapability))].filter((capability) => capability !== ''),
    sessionId: /^\d{1,10}$/.test(id) && Number(id) < 2 ** 32 ? Number(id) : undefined,
  };
}

/** Mends the spellings that devices and people use for standard capabilities. */
export function normaliseCapability(written: string): string {
  return written
    .replace(/[\s\p{Cc}]+/gu, '')
    .replaceAll('&amp;', '&')
    .replace(/^urn:ietf:params:xml:ns:netconf:(?=base:1\.[01]$|capability:)/, 'urn:ietf:params:netconf:')
    .replace(':writeable-running:', ':writable-running:');
}

/** The parameters of a standard capability such as `candidate`, in any version; undefined if it is not there. */
export function findCapability(capabilities: readonly string[], name: string): URLSearchParams | undefined {
  const found = capabilities.find((capability) => capability.startsWith(`${CAPABILITY}${name}:`));
  return found === undefined ? undefined : new URLSearchParams(found.split('?')[1]);
}

/** A YANG module as a hello announces it (RFC 6020 §5.6.4). */
export interface ModuleCapability {
  readonly name: string;
  readonly revision: string;
  readonly namespace: string;
  /** Undefined if the device has not said. */
  readonly features: readonly string[] | undefined;
  readonly deviations: readonly string[];
}

export function parseModuleCapability(capability: string): ModuleCapability | undefined {
  // OpenDaylight prints "(namespace?revision=date)name", and people paste that back into a node.
  const [, printedNamespace, revision = '', printedName] =
    /^\(([^?)]*)(?:\?revision=([^)]*))?\)(.+)$/.exec(capability) ?? [];
  if (printedName)
    return { name: printedName, revision, namespace: printedNamespace ?? '', features: undefined, deviations: [] };
  const [namespace = '', query] = capability.split('?');
  const parameters = new URLSearchParams(query);
  const name = parameters.get('module');
  const list = (parameter: string): string[] => parameters.get(parameter)?.match(/[^,]+/g) ?? [];
  if (!name) return undefined;
  return {
    name,
    revision: parameters.get('revision') ?? '',
    namespace,
    features: list('features'),
    deviations: list('deviations'),
  };
}

export function formatModuleCapability({
  name,
  revision,
  namespace,
  features = [],
}: Omit<ModuleCapability, 'deviations'>): string {
  return `${namespace}?module=${name}${revision && `&revision=${revision}`}${features.length > 0 ? `&features=${features}` : ''}`;
}
