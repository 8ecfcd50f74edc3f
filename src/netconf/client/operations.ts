import { XMLBuilder } from 'fast-xml-parser';
import type { DefaultsMode } from '../../data/query.ts';
import { escapeText } from '../../data/xml/escape.ts';
import {
  MONITORING_NAMESPACE,
  NETCONF_NAMESPACE,
  NOTIFICATION_NAMESPACE,
  WITH_DEFAULTS_NAMESPACE,
  YANG_NAMESPACE,
} from '../../data/xml/namespaces.ts';

// Every operation that the gateway sends is built here. fast-xml-parser writes those that have a fixed shape. Those
// that carry data or a filter get it as XML that the streaming writer has made, and only wrap it.

/** A NETCONF operation (RFC 6241 §7), ready to go inside `<rpc>`. */
export interface Operation {
  readonly xml: string;
  /** Only a `read` is known to leave the device as it is. A `subscribe` takes over its session. */
  readonly effect: 'read' | 'write' | 'subscribe';
  /** What the reply must hold. `output` is whatever comes. */
  readonly expect: 'ok' | 'data' | 'output';
  /** The parameters of a `create-subscription`. */
  readonly subscription?: SubscriptionRequest;
}

/** RFC 5277 §2.1.1. */
export interface SubscriptionRequest {
  /** By default `NETCONF`. */
  readonly stream?: string | undefined;
  /** A `<filter>` element. */
  readonly filter?: string | undefined;
  readonly startTime?: string | undefined;
  readonly stopTime?: string | undefined;
}

export type WritableDatastore = 'running' | 'candidate';

export interface ElementName {
  readonly name: string;
  readonly namespace: string;
}

const NMDA_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-nmda';

/** The RPCs of standard modules that change nothing. No model says so of a vendor's RPC. */
const READS: readonly ElementName[] = [
  { name: 'get', namespace: NETCONF_NAMESPACE },
  { name: 'get-config', namespace: NETCONF_NAMESPACE },
  { name: 'get-schema', namespace: MONITORING_NAMESPACE },
  { name: 'get-data', namespace: NMDA_NAMESPACE },
];

const builder = new XMLBuilder({
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  // Some servers answer ok to <operation></operation> and do nothing, but run <operation/>.
  suppressEmptyNode: true,
  // The builder's own escaping would let through control characters, which make a device end the session.
  processEntities: false,
  tagValueProcessor: (_name, value) => escapeText(String(value)),
});

/** Members that are undefined are left out, and '' stands for an empty element. */
function xmlOf(elements: object): string {
  return builder.build(elements);
}

function write(elements: object): Operation {
  return { xml: xmlOf(elements), effect: 'write', expect: 'ok' };
}

/** Every edit sends these, so each is built once. */
function forEachDatastore<T>(build: (target: object) => T): Readonly<Record<WritableDatastore, T>> {
  return { running: build({ target: { running: '' } }), candidate: build({ target: { candidate: '' } }) };
}

const FROM_RUNNING = xmlOf({ source: { running: '' } });
const TO = forEachDatastore(xmlOf);
const EDIT_OPTIONS = {
  plain: '',
  'rollback-on-error': xmlOf({ 'error-option': 'rollback-on-error' }),
  untested: xmlOf({ 'test-option': 'set' }),
};

/** What an `edit-config` asks of the device beside the edit (RFC 6241 §7.2). */
export type EditMode = keyof typeof EDIT_OPTIONS;

export const LOCK = forEachDatastore((target) => write({ lock: target }));
export const UNLOCK = forEachDatastore((target) => write({ unlock: target }));
export const COMMIT: Operation = write({ commit: '' });
export const CANCEL_COMMIT: Operation = write({ 'cancel-commit': '' });
export const DISCARD_CHANGES: Operation = write({ 'discard-changes': '' });
export const VALIDATE_CANDIDATE: Operation = write({ validate: { source: { candidate: '' } } });
export const SAVE_TO_STARTUP: Operation = write({
  'copy-config': { target: { startup: '' }, source: { running: '' } },
});
/** Marked as a read, since even a member of a cluster that has lost the device may end its own session. */
export const CLOSE_SESSION: Operation = { ...write({ 'close-session': '' }), effect: 'read' };

/** A read that selects nothing. Any answer to it, even an error, shows that the device is there. */
export const PROBE: Operation = { ...getConfig(''), expect: 'output' };

export function confirmedCommit(seconds: number): Operation {
  return write({ commit: { confirmed: '', 'confirm-timeout': seconds } });
}

export function killSession(sessionId: number): Operation {
  return write({ 'kill-session': { 'session-id': sessionId } });
}

/** RFC 6022 §3.1. */
export function getSchema(identifier: string, version: string | undefined): Operation {
  const xml = xmlOf({ 'get-schema': { '@xmlns': MONITORING_NAMESPACE, identifier, version, format: 'yang' } });
  return { xml, effect: 'read', expect: 'output' };
}

/** `subtree` is the content of a subtree filter; without one, everything is read. */
export function get(subtree?: string, defaults?: DefaultsMode): Operation {
  return { xml: `<get>${readParameters(subtree, defaults)}</get>`, effect: 'read', expect: 'data' };
}

export function getConfig(subtree?: string, defaults?: DefaultsMode): Operation {
  const xml = `<get-config>${FROM_RUNNING}${readParameters(subtree, defaults)}</get-config>`;
  return { xml, effect: 'read', expect: 'data' };
}

function readParameters(subtree: string | undefined, defaults: DefaultsMode | undefined): string {
  const mode = defaults ? xmlOf({ 'with-defaults': { '@xmlns': WITH_DEFAULTS_NAMESPACE, '#text': defaults } }) : '';
  if (subtree === undefined) return mode;
  return (subtree ? `<filter type="subtree">${subtree}</filter>` : '<filter type="subtree"/>') + mode;
}

/** `config` is a `<config>` element. */
export function editConfig(target: WritableDatastore, config: string, mode: EditMode = 'plain'): Operation {
  const xml = `<edit-config>${TO[target]}${EDIT_OPTIONS[mode]}${config}</edit-config>`;
  return { xml, effect: 'write', expect: 'ok' };
}

/** `config` is a `<config>` element with a whole configuration. */
export function validateConfig(config: string): Operation {
  return { xml: `<validate><source>${config}</source></validate>`, effect: 'write', expect: 'ok' };
}

export function createSubscription(subscription: SubscriptionRequest): Operation {
  const { stream, filter = '', startTime, stopTime } = subscription;
  const parameters = xmlOf({ stream }) + filter + xmlOf({ startTime, stopTime });
  const xml = `<create-subscription xmlns="${NOTIFICATION_NAMESPACE}">${parameters}</create-subscription>`;
  return { xml, effect: 'subscribe', expect: 'ok', subscription };
}

/** RFC 7950 §7.15.2. `call` is the action's element, inside those of its ancestors. */
export function actionXml(call: string): string {
  return `<action xmlns="${YANG_NAMESPACE}">${call}</action>`;
}

/** An RPC or an action that a user has written. Unless it is known to be a read, it counts as a write. */
export function userOperation({ name, namespace }: ElementName, xml: string): Operation {
  const isRead = READS.some((read) => read.name === name && read.namespace === namespace);
  return { xml, effect: isRead ? 'read' : name === 'create-subscription' ? 'subscribe' : 'write', expect: 'output' };
}
