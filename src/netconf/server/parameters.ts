import { type BadNames, errorAt, missingElement, type RpcError } from '../../data/errors.ts';
import { DEFAULTS_MODES } from '../../data/query.ts';
import { childElement, childElements, ownText, type XmlElement } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE, WITH_DEFAULTS_NAMESPACE } from '../../data/xml/namespaces.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import type { ServerManners } from './manners.ts';

/** Throws unless the element is a good value of its parameter. */
type ParameterCheck = (parameter: XmlElement, manners: ServerManners) => void;

/** Attributes such as `xsi:schemaLocation` and `xml:lang` ask nothing of a server. */
const W3C_NAMESPACE = /^http:\/\/www\.w3\.org\//;

function text(parameter: XmlElement): string {
  checkAttributes(parameter);
  const [child] = childElements(parameter);
  if (child) throw unexpected(parameter, child);
  return ownText(parameter).trim();
}

function oneOf(...words: readonly string[]): ParameterCheck {
  return (parameter) => {
    const written = text(parameter);
    if (!words.includes(written)) throw invalid(parameter, `${quote(written)}; it is ${words.join(' or ')}`);
  };
}

function empty(parameter: XmlElement): void {
  if (text(parameter) !== '') throw invalid(parameter, 'given a value; it is an empty element');
}

function positive(parameter: XmlElement): void {
  const written = text(parameter);
  if (!/^\+?\d+$/.test(written) || Number(written) < 1 || Number(written) >= 2 ** 32)
    throw invalid(parameter, `${quote(written)}; it is a number from 1 to ${2 ** 32 - 1}`);
}

function elements(parameter: XmlElement, ...attributes: readonly string[]): void {
  checkAttributes(parameter, attributes);
  if (ownText(parameter).trim() !== '')
    throw protocolError('bad-element', `<${parameter.name}> holds elements, not text`, { element: parameter.name });
}

/** Which datastores there are is for the operation to say. */
function datastore(parameter: XmlElement): void {
  elements(parameter);
  const choice = onlyChild(parameter, 'running');
  if (choice.name === 'config') elements(choice);
  else if (choice.name !== 'url') empty(choice);
}

function filter(parameter: XmlElement): void {
  const type = parameter.attributes.find(({ name }) => name === 'type')?.value ?? 'subtree';
  if (type !== 'subtree')
    throw protocolError('bad-attribute', 'a filter must have the type subtree', {
      attribute: 'type',
      element: 'filter',
    });
  elements(parameter, 'type');
}

const WITH_DEFAULTS = { 'with-defaults': oneOf(...DEFAULTS_MODES) };

/** The parameters of the operations of RFC 6241, 6243, 6022 and 5277. */
const PARAMETERS: Readonly<Record<string, Readonly<Record<string, ParameterCheck>>>> = {
  get: { filter, ...WITH_DEFAULTS },
  'get-config': { source: datastore, filter, ...WITH_DEFAULTS },
  'edit-config': {
    target: datastore,
    'default-operation': (parameter, manners) => oneOf(...manners.defaultOperations)(parameter, manners),
    'test-option': oneOf('test-then-set', 'set', 'test-only'),
    'error-option': oneOf('stop-on-error', 'continue-on-error', 'rollback-on-error'),
    config: (parameter) => elements(parameter),
  },
  'copy-config': { target: datastore, source: datastore, ...WITH_DEFAULTS },
  'delete-config': { target: datastore },
  validate: { source: datastore },
  lock: { target: datastore },
  unlock: { target: datastore },
  commit: { confirmed: empty, 'confirm-timeout': positive, persist: text, 'persist-id': text },
  'cancel-commit': { 'persist-id': text },
  'kill-session': { 'session-id': positive },
  'get-schema': { identifier: text, version: text, format: text },
  'create-subscription': { stream: text, filter, startTime: text, stopTime: text },
};

/** Refuses whatever a standard operation does not take, since to ignore it would do something else than was asked. */
export function checkParameters(request: XmlElement, manners: ServerManners): void {
  const checks = PARAMETERS[request.name] ?? {};
  const seen = new Set<string>();
  elements(request);
  for (const parameter of childElements(request)) {
    const { name, namespace } = parameter;
    if (!Object.hasOwn(checks, name) || seen.has(name)) {
      throw unexpected(request, parameter, seen.has(name) ? ' twice' : suggest(name, Object.keys(checks)));
    }
    seen.add(name);
    // Clients often leave the namespace off a parameter, or give it NETCONF's.
    const own = name === 'with-defaults' ? WITH_DEFAULTS_NAMESPACE : request.namespace;
    if (![own, NETCONF_NAMESPACE, ''].includes(namespace)) throw wrongNamespace(parameter, own || NETCONF_NAMESPACE);
    checks[name]?.(parameter, manners);
  }
}

export function required(parent: XmlElement, name: string): XmlElement {
  const found = childElement(parent, name);
  if (!found) throw missingElement([], name, `<${parent.name}> needs a <${name}> element`);
  return found;
}

/** `example` is the element that the error names if there is none. */
export function onlyChild(parent: XmlElement, example = parent.name): XmlElement {
  const [child, another] = childElements(parent);
  if (!child) throw missingElement([], example, `<${parent.name}> needs an element`);
  if (another) throw unexpected(parent, another, ` beside <${child.name}>`);
  return child;
}

export function protocolError(tag: string, message: string, bad: BadNames): RpcError {
  return errorAt([], tag, message, { bad });
}

export function wrongNamespace({ name, namespace }: XmlElement, wanted: string): RpcError {
  return protocolError('unknown-namespace', `<${name}> needs xmlns="${wanted}"`, { element: name, namespace });
}

function checkAttributes({ name: element, attributes }: XmlElement, known: readonly string[] = []): void {
  const attribute = attributes.find(
    ({ name, namespace }) => !known.includes(name) && !W3C_NAMESPACE.test(namespace),
  )?.name;
  if (attribute !== undefined)
    throw protocolError('unknown-attribute', `<${element}> has no attribute ${quote(attribute)}`, {
      attribute,
      element,
    });
}

function unexpected(parent: XmlElement, { name }: XmlElement, more = ''): RpcError {
  return protocolError('unknown-element', `<${parent.name}> cannot have <${name}>${more}`, { element: name });
}

function invalid({ name }: XmlElement, problem: string): RpcError {
  return protocolError('invalid-value', `${name} cannot be ${problem}`, { element: name });
}
