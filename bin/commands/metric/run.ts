import type { Metric } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import type { OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { entryNamed } from '../../fleet/entries.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { inertLines, say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface MetricFlags extends RemoteFlags, OutputFlags, SelectFlags, Partial<Omit<Metric, 'name'>> {}

export async function scrape(flags: MetricFlags): Promise<void> {
  const text = await connect(flags).scrape({ select: flags.select });
  if (text !== '') console.log(inertLines(text.trimEnd()));
}

export async function list(flags: MetricFlags): Promise<void> {
  const data = await connect(flags).metrics.list();
  const rows = data.map(({ name, type = 'gauge', path }) => ({ name, type, path }));
  await print({ data, element: 'metric', table: () => tableOf(rows) }, flags.output);
}

export async function set(name: string, flags: MetricFlags): Promise<void> {
  const { metrics } = connect(flags);
  const earlier = (await metrics.list()).find((each) => each.name === name);
  const { path, type, description } = { ...earlier, ...flags };
  if (path === undefined) throw new Error(`${quote(name)} is a new metric, and needs --path`);
  await writing(() => metrics.put({ name, path, type, description }));
  say(`stored ${name}`);
}

export async function remove(name: string, flags: MetricFlags): Promise<void> {
  const { metrics } = connect(flags);
  entryNamed(await metrics.list(), name, 'metric');
  await writing(() => metrics.remove(name));
  say(`removed ${name}`);
}
