import { readFile } from 'node:fs/promises';
import type { Webhook } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import { decodeText } from '../../../src/runtime/text.ts';
import { askSecret } from '../../ask-password.ts';
import type { OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { entryNamed } from '../../fleet/entries.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface WebhookFlags extends RemoteFlags, SelectFlags, OutputFlags, Pick<Webhook, 'event' | 'format'> {
  readonly secretFile?: string;
  readonly maxBacklog?: number;
  readonly replace?: boolean;
}

export async function list(flags: WebhookFlags): Promise<void> {
  const data = await connect(flags).webhooks.list();
  const rows = data.map(({ name, origin, format = 'cloudevents', select, event, state = {} }) => ({
    name,
    origin,
    format,
    select,
    events: event?.join(',') ?? 'all',
    backlog: state.backlog?.toString(),
    'last-success': state['last-success'],
    // An error that a success has followed is over.
    error: (state['last-success'] ?? '') > (state['last-error-time'] ?? '') ? undefined : state['last-error'],
  }));
  await print({ data, element: 'webhook', table: () => tableOf(rows) }, flags.output);
}

export async function add(name: string, given: string | undefined, flags: WebhookFlags): Promise<void> {
  const { webhooks } = connect(flags);
  const { select, event, format, secretFile, maxBacklog } = flags;
  if (!flags.replace && (await webhooks.list()).some((each) => each.name === name))
    throw new Error(`there is already a webhook ${quote(name)}; --replace replaces it`);
  const secret = secretFile === undefined ? undefined : decodeText(await readFile(secretFile)).trim();
  if (secret === '') throw new Error(`${secretFile} is empty, and should hold the secret`);
  const url = given ?? (await askSecret([`URL of ${name}: `]))[0]?.trim();
  if (!url) throw new Error('the URL is empty; give it as an argument, type it at the prompt, or pipe it in');
  const kinds = event && [...new Set(event)];
  await writing(() => webhooks.put({ name, url, secret, select, event: kinds, format, 'max-backlog': maxBacklog }));
  say(`stored ${name}`);
}

export async function test(name: string, flags: WebhookFlags): Promise<void> {
  const { delivered, error } = await connect(flags).testWebhook(name);
  if (!delivered) throw new Error(`the test event was not delivered: ${error}`);
  say(`delivered a test event to ${name}`);
}

export async function remove(name: string, flags: WebhookFlags): Promise<void> {
  const { webhooks } = connect(flags);
  entryNamed(await webhooks.list(), name, 'webhook');
  await writing(() => webhooks.remove(name));
  say(`removed ${name}`);
}
