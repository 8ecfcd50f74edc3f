import { quote } from '../../../src/runtime/suggest.ts';
import type { OutputFlags } from '../../flags/operator.ts';
import { entryNamed } from '../../fleet/entries.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface JumpHostFlags extends RemoteFlags, OutputFlags {
  readonly host?: string;
  readonly port?: number;
  readonly credential?: string;
  readonly via?: string;
  readonly hostKey?: string;
}

export async function list(flags: JumpHostFlags): Promise<void> {
  const data = await connect(flags).jumpHosts.list();
  const rows = data.map(({ name, host, port = 22, credential, via }) => ({
    name,
    host,
    port: String(port),
    credential,
    via,
  }));
  await print({ data, element: 'jump-host', table: () => tableOf(rows) }, flags.output);
}

export async function set(name: string, flags: JumpHostFlags): Promise<void> {
  const { jumpHosts } = connect(flags);
  const earlier = (await jumpHosts.list()).find((each) => each.name === name);
  const {
    host = earlier?.host,
    port = earlier?.port,
    credential = earlier?.credential,
    via = earlier?.via,
    hostKey = earlier?.['host-key'],
  } = flags;
  if (host === undefined || credential === undefined)
    throw new Error(`${quote(name)} is a new jump host, and needs --host and --credential`);
  await writing(() =>
    jumpHosts.put({
      ...earlier,
      name,
      host,
      port,
      credential,
      via: via || undefined,
      'host-key': hostKey || undefined,
    }),
  );
  say(`stored ${name}`);
}

export async function remove(name: string, flags: JumpHostFlags): Promise<void> {
  const { jumpHosts } = connect(flags);
  entryNamed(await jumpHosts.list(), name, 'jump host');
  await writing(() => jumpHosts.remove(name));
  say(`removed ${name}`);
}
