import { rpcError } from '../../data/errors.ts';
import type { WrittenStep } from '../../data/path/instance-identifier.ts';
import { encodeSegments, MOUNT_STEP, type MountedPath, maskingKeys, type UrlSpelling } from '../../data/path/path.ts';
import { API_IDENTIFIER, parseUrlSteps, splitPath } from '../../data/path/url.ts';
import { MASK, qualifiedName } from '../../yang/schema.ts';
import { type ChangeScope, SCOPES } from './change-feed.ts';

// The name of a stream of data changes holds the whole request, in the form that OpenDaylight 6 used. A client can
// therefore keep using a name after the gateway has restarted.

export const CHANGE_PREFIX = 'data-change-event-subscription/';

interface ChangeOptions {
  readonly datastore: 'CONFIGURATION' | 'OPERATIONAL';
  readonly scope: ChangeScope;
  readonly isJson: boolean;
}

/** A request for a stream of data changes. */
export interface ChangeRequest extends ChangeOptions {
  readonly steps: readonly WrittenStep[];
}

const NAME = new RegExp(
  `^${CHANGE_PREFIX}(.+)/datastore=(CONFIGURATION|OPERATIONAL)/scope=(${SCOPES.join('|')})(/JSON)?$`,
);

/** Clients store these names, so their spelling must not change. Unlike RFC 8040, it gives each step its module. */
const SPELLING: UrlSpelling = { name: qualifiedName, key: encodeURIComponent };

/** Undefined if `name` is not the name of a stream of data changes. */
export function parseChangeName(name: string): ChangeRequest | undefined {
  const [, path, datastore, scope, json] = NAME.exec(name) ?? [];
  if (path === undefined) return undefined;
  try {
    return { steps: parseUrlSteps(path), datastore, scope, isJson: json !== undefined } as ChangeRequest;
  } catch {
    return undefined;
  }
}

/** The steps of the parameter `data`. A key `*` stands for each entry, as a list without keys does. */
export function parseDataPath(text: string): WrittenStep[] {
  const steps = parseUrlSteps(
    splitPath(text)
      .map((segment) => segment.replace(/=\*$/, ''))
      .join('/'),
  );
  if (steps.some(({ name }) => !API_IDENTIFIER.test(name)))
    throw rpcError(
      'protocol',
      'invalid-value',
      'data must be a path under the mount, such as capable-switch/resources/port',
    );
  return steps;
}

/** The request for a node's state data at those steps under its mount. */
export function requestInDevice(id: string, steps: readonly WrittenStep[]): ChangeRequest {
  const mount = `network-topology:network-topology/topology=topology-netconf/node=${encodeURIComponent(id)}/${MOUNT_STEP}`;
  return { steps: [...parseUrlSteps(mount), ...steps], datastore: 'OPERATIONAL', scope: 'SUBTREE', isJson: false };
}

/** The stream's name, and the same with its secret keys masked, for lists and logs. */
export function formatChangeName(
  watched: MountedPath,
  { datastore, scope, isJson }: ChangeOptions,
): { readonly name: string; readonly maskedName: string } {
  const spell = (spelling: UrlSpelling): string =>
    `${CHANGE_PREFIX}${encodeSegments(watched, spelling).join('/')}/datastore=${datastore}/scope=${scope}${isJson ? '/JSON' : ''}`;
  return { name: spell(SPELLING), maskedName: spell(maskingKeys(SPELLING)) };
}

/** Whether the two names are the same, apart from the keys that `maskedName` masks. */
export function fitsMaskedName(name: string, maskedName: string): boolean {
  const [parts, maskedParts] = [name.split(/([/=,])/), maskedName.split(/([/=,])/)];
  return parts.length === maskedParts.length && maskedParts.every((part, at) => part === MASK || part === parts[at]);
}
