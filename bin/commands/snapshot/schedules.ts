import type { Schedule } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import type { OutputFlags } from '../../flags/operator.ts';
import { entryNamed } from '../../fleet/entries.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface ScheduleFlags extends RemoteFlags, OutputFlags, Partial<Omit<Schedule, 'name'>> {
  readonly all?: boolean;
}

export async function list(flags: ScheduleFlags): Promise<void> {
  const data = await connect(flags).schedules.list();
  const rows = data.map(({ name, cron, timezone = 'UTC', action = 'snapshot', select, spread }) => ({
    name,
    cron,
    timezone,
    action,
    select,
    spread: spread?.toString(),
  }));
  await print({ data, element: 'schedule', table: () => tableOf(rows) }, flags.output);
}

export async function set(name: string, flags: ScheduleFlags): Promise<void> {
  const { schedules } = connect(flags);
  const earlier = (await schedules.list()).find((each) => each.name === name);
  const { cron, timezone, action, select, spread } = { ...earlier, ...flags };
  if (cron === undefined) throw new Error(`${quote(name)} is a new schedule, and needs --cron`);
  await writing(() => schedules.put({ name, cron, timezone, action, select: flags.all ? undefined : select, spread }));
  say(`stored ${name}`);
}

export async function remove(name: string, flags: ScheduleFlags): Promise<void> {
  const { schedules } = connect(flags);
  entryNamed(await schedules.list(), name, 'schedule');
  await writing(() => schedules.remove(name));
  say(`removed ${name}`);
}
