import { type Command, Option } from 'commander';
import { withOutputOption, withSelectOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { WebhookFlags } from './webhook/run.ts';

const load = (): Promise<typeof import('./webhook/run.ts')> => import('./webhook/run.ts');

/** `ofgate webhook`: the URLs to which the gateway posts events. */
export function addWebhookCommand(program: Command): void {
  const webhook = program.command('webhook').description('have events posted to a pager, a chat or a program');
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(webhook.command(usage).description(description));
  withOutputOption(add('list', 'print the webhooks, and how their deliveries go')).action(async (flags: WebhookFlags) =>
    (await load()).list(flags),
  );
  withSelectOption(add('add <webhook> [url]', 'add one; without a URL, that is asked for or read from standard input'))
    .option(
      '--event <kinds>',
      'only these, of connection, port, controller, change, drift, rollout and notification',
      (kinds: string, earlier: string[] = []) => [...earlier, ...kinds.split(',')],
    )
    .addOption(
      new Option('--format <format>', 'of the body (default: cloudevents)').choices([
        'cloudevents',
        'alertmanager',
        'slack',
      ]),
    )
    .option('--secret-file <file>', 'sign each request with the secret in this file')
    .option('--max-backlog <events>', 'how many events may wait (default: 10000)', wholeNumber(1, 100_000))
    .option('--replace', 'replace the webhook of that name, and keep its backlog')
    .action(async (name: string, url: string | undefined, flags: WebhookFlags) => (await load()).add(name, url, flags));
  add('test <webhook>', 'send it a test event now').action(async (name: string, flags: WebhookFlags) =>
    (await load()).test(name, flags),
  );
  add('remove <webhook>', 'remove one, and its backlog').action(async (name: string, flags: WebhookFlags) =>
    (await load()).remove(name, flags),
  );
}
