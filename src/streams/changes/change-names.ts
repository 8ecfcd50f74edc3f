import type { WrittenStep } from '../../data/path/instance-identifier.ts';
import { encodeSegments, type MountedPath, maskingKeys, type UrlSpelling } from '../../data/path/path.ts';
import { parseUrlSteps } from '../../data/path/url.ts';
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
