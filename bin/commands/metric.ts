import { type Command, Option } from 'commander';
import { withOutputOption, withSelectOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import type { MetricFlags } from './metric/run.ts';

const load = (): Promise<typeof import('./metric/run.ts')> => import('./metric/run.ts');

/** `ofgate metric`: what Prometheus gets from the devices. */
export function addMetricCommand(program: Command): void {
  const metric = program.command('metric').description("see and extend the devices' metrics for Prometheus");
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(metric.command(usage).description(description));
  withSelectOption(add('scrape', 'print what Prometheus would get')).action(async (flags: MetricFlags) =>
    (await load()).scrape(flags),
  );
  withOutputOption(add('list', 'print the metrics that have been added')).action(async (flags: MetricFlags) =>
    (await load()).list(flags),
  );
  add('set <metric>', 'add one, or change the settings that are given')
    .option('--path <path>', 'its leaf, as in a URL below the mount, with * for any key')
    .addOption(new Option('--type <type>', 'its type (default: gauge)').choices(['gauge', 'counter', 'info']))
    .option('--description <text>', 'its help text in Prometheus')
    .action(async (name: string, flags: MetricFlags) => (await load()).set(name, flags));
  add('remove <metric>', 'remove one').action(async (name: string, flags: MetricFlags) =>
    (await load()).remove(name, flags),
  );
}
