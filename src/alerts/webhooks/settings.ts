import type { SecretBox } from '../../access/secret-box.ts';
import { errorAt, missingElement } from '../../data/errors.ts';
import { parseSelector, type Selector } from '../../data/selector.ts';
import { withTexts } from '../../data/tree/edit.ts';
import { type DataNode, settingOf, textOf, textsOf } from '../../data/tree/tree.ts';
import { newId } from '../../history/ids.ts';
import { type Labelled, labelOf } from '../../inventory/listing.ts';
import type { WrittenEntry } from '../../store/collection.ts';
import { EVENT_KINDS, type EventKind } from './event.ts';

export type WebhookFormat = 'cloudevents' | 'alertmanager' | 'slack';

/** An entry of `/ofgate:webhooks`, with its secrets in clear. */
export interface Webhook {
  readonly name: string;
  /** Names the queue, and dates from the webhook's creation. */
  readonly id: string;
  readonly url: URL;
  readonly signingKey: Buffer | undefined;
  readonly selector: Selector;
  readonly kinds: readonly EventKind[];
  readonly format: WebhookFormat;
  readonly maxBacklog: number;
}

const KEY_PREFIX = 'whsec_';
const BASE64 = /^(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

export function webhookIn(entry: DataNode, secrets: SecretBox): Webhook {
  const kinds = textsOf(entry, 'event') as EventKind[];
  const secret = textOf(entry, 'secret');
  return {
    name: textOf(entry, 'name') as string,
    id: textOf(entry, 'id') as string,
    url: new URL(secrets.plain(textOf(entry, 'url') as string)),
    signingKey: secret === undefined ? undefined : keyIn(secrets.plain(secret)),
    selector: parseSelector(textOf(entry, 'select') ?? ''),
    kinds: kinds.length > 0 ? kinds : EVENT_KINDS,
    format: settingOf(entry, 'format') as WebhookFormat,
    maxBacklog: Number(settingOf(entry, 'max-backlog')),
  };
}

/** Checks an entry, and gives it as it is stored. No error repeats the URL, since any part of that may be a secret. */
export function prepareWebhook({ entry, path, stored, amended }: WrittenEntry, secrets: SecretBox): DataNode {
  // No read gives the URL or the secret, so an entry that is read and written back keeps both.
  const kept = !amended && textOf(entry, 'url') === undefined ? stored : undefined;
  const [url, secret] = ['url', 'secret'].map((leaf) => {
    const text = textOf(entry, leaf) ?? textOf(kept, leaf);
    return text && secrets.plain(text);
  });
  if (url === undefined) throw missingElement(path, 'url', 'a webhook needs a url');
  if (!isUsable(url))
    throw errorAt(path, 'invalid-value', 'the url is not a well-formed one that starts with http:// or https://');
  if (secret?.startsWith(KEY_PREFIX) && !BASE64.test(secret.slice(KEY_PREFIX.length)))
    throw errorAt(path, 'invalid-value', `the secret starts with ${KEY_PREFIX}, so the rest must be a key in base64`);
  parseSelector(textOf(entry, 'select') ?? '');
  return withTexts(entry, {
    id: textOf(stored, 'id') ?? newId(),
    origin: new URL(url).origin,
    url: secrets.seal(url),
    secret: secret && secrets.seal(secret),
  });
}

export function concealWebhook(entry: DataNode): DataNode {
  return withTexts(entry, { url: undefined, secret: undefined });
}

/** A node that has been deleted has no labels. */
export function isWanted({ kinds, selector }: Webhook, kind: EventKind, node: Labelled | undefined): boolean {
  return kinds.includes(kind) && selector.matches((name) => node && labelOf(node, name));
}

function isUsable(text: string): boolean {
  try {
    const { protocol, username, password } = new URL(text);
    // Node decodes the login when it sends a request.
    decodeURIComponent(`${username}:${password}`);
    return /^https?:$/.test(protocol);
  } catch {
    return false;
  }
}

function keyIn(secret: string): Buffer {
  return secret.startsWith(KEY_PREFIX) ? Buffer.from(secret.slice(KEY_PREFIX.length), 'base64') : Buffer.from(secret);
}
