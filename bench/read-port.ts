import { Client, mountUrl } from '../dev/lab/client.ts';
import { Netconfd } from '../dev/lab/netconfd.ts';
import { HAS_PUBLISHED, labSwitch } from '../dev/lab/switches.ts';
import { packagePath } from '../src/runtime/package.ts';
import { bareSession } from './bare-session.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { alternate, median, millisOf, type Result, ratio } from './report.ts';

const PORTS = 48;
const CONNECTIONS = 32;
export const ROUNDS = 15;
const ROUND_MILLIS = 700;
const LAB = labSwitch(HAS_PUBLISHED ? 'published' : 'own', PORTS);
export const PORT_LIST = `${LAB.module}:capable-switch/resources/port`;
const OPERATOR = { name: 'bench', role: 'operator', password: 'bench-password' };
const AS_OPERATOR = `Basic ${Buffer.from('bench:bench-password').toString('base64')}`;

export async function withNetconfd(
  scratch: string,
  work: (port: number, programs: Programs) => Promise<Result[]>,
): Promise<Result[]> {
  const device = await Netconfd.launch(LAB);
  return Programs.during(scratch, (programs) => work(device.port, programs)).finally(() => device.dispose());
}

/** Runs `step` on that many connections for one round, and gives the time of each run. */
export async function keepBusy(
  url: string,
  connections: number,
  step: (connection: Connection, count: number) => Promise<unknown>,
  login?: string,
): Promise<number[]> {
  const open = await Promise.all(Array.from({ length: connections }, () => Connection.open(url, login)));
  const times: number[] = [];
  const end = performance.now() + ROUND_MILLIS;
  let count = 0;
  await Promise.all(
    open.map(async (connection) => {
      while (performance.now() < end) times.push(await millisOf(() => step(connection, count++)));
      connection.close();
    }),
  );
  return times;
}

/** One round on the node `sw`, with another port in each request. */
export function readPorts(url: string, connections: number, login?: string): Promise<number[]> {
  const list = `${mountUrl('sw')}/${PORT_LIST}`;
  const read = (connection: Connection, count: number): Promise<void> =>
    connection.check(
      'GET',
      `${list}=eth1%2F${(count % PORTS) + 1}`,
      undefined,
      `eth1/${(count % PORTS) + 1}`,
      'symmetric',
    );
  return keepBusy(url, connections, read, login);
}

export function rateOf(times: readonly number[]): number {
  return (times.length / ROUND_MILLIS) * 1000;
}

/** One port from netconfd, a different one each time, through the gateway and through a bare relay. */
export function readPort(scratch: string): Promise<Result[]> {
  return withNetconfd(scratch, async (port, programs) => {
    const before = `<get><filter type="subtree"><capable-switch xmlns="${LAB.namespace}"><resources><port><resource-id>`;
    const relay = await programs.script(
      'bare-relay',
      String(port),
      before,
      '</resource-id></port></resources></capable-switch></filter></get>',
    );
    const gateway = await programs.gateway('read-port');
    const open = await programs.gateway(
      'no-logins',
      [],
      ['--import', 'tsx', '--import', packagePath('bench/no-logins.ts')],
    );
    // Both gateways load tsx, to be comparable: the one without logins needs it.
    const closed = await programs.gateway('logins', [], ['--import', 'tsx']);
    for (const { ready } of [gateway, open, closed]) {
      const client = new Client(ready);
      await client.send('POST', '/rests/data/ofgate:access', { user: [OPERATOR] });
      await client.mount('sw', port);
    }
    const read = (url: string, connections: number): Promise<number[]> => readPorts(url, connections, AS_OPERATOR);
    const rates = (...urls: string[]): Promise<number[]> =>
      alternate(
        ROUNDS,
        urls.map((url) => async () => rateOf(await read(url, CONNECTIONS))),
      );
    const [ours = 0, bare = 0] = await rates(gateway.ready, relay.ready);
    const [slow = 0, quick = 0] = await alternate(
      ROUNDS,
      [gateway, relay].map(
        ({ ready }) =>
          async () =>
            1000 * median(await read(ready, 1)),
      ),
    );
    const [on = 0, off = 0] = await rates(closed.ready, open.ready);
    return [
      ratio(
        `Read one port from netconfd over ${CONNECTIONS} connections, beside a bare relay`,
        ours,
        bare,
        'a second',
        { least: 0.8 },
      ),
      ratio('Its median latency on one connection', slow, quick, 'µs', { most: 1.25 }),
      ratio('Its rate with logins and roles, and with both taken out', on, off, 'a second', { least: 0.95 }),
    ];
  });
}

/** A PUT of one leaf, beside the very RPCs that it makes, sent in turn over bare ssh2. */
export function editLeaf(scratch: string): Promise<Result[]> {
  return withNetconfd(scratch, async (port, programs) => {
    const [gateway, traced] = [
      await programs.gateway('edit-leaf'),
      await programs.gateway('traced', ['--log-level', 'trace'], []),
    ];
    await new Client(traced.ready).mount('sw', port);
    const leaf = `${await new Client(gateway.ready).mount('sw', port)}/${PORT_LIST}=eth1%2F7/configuration/admin-state`;
    const put = (connection: Connection, count: number): Promise<void> =>
      connection.check('PUT', leaf, `{"admin-state":"${count % 2 ? 'up' : 'down'}"}`);
    const [tracing, mark] = [await Connection.open(traced.ready), traced.output().length];
    for (const count of [0, 1]) await put(tracing, count);
    tracing.close();
    await traced.stop();
    const sent = traced
      .output()
      .slice(mark)
      .split('\n')
      .filter((line) => line.includes('netconf sent') && !line.includes('close-session'));
    const rpcs = sent.map((line) => String(JSON.parse(line).xml).replace(/^<rpc[^>]*>|<\/rpc>$/g, ''));
    const edits = [rpcs.slice(0, rpcs.length / 2), rpcs.slice(rpcs.length / 2)];
    const session = await bareSession(port);
    const relay = async (_: Connection, count: number): Promise<void> => {
      for (const rpc of edits[count % 2] ?? [])
        if ((await session.call(rpc)).includes('rpc-error')) throw new Error(`netconfd refused ${rpc}`);
    };
    const [ours = 0, bare = 0] = await alternate(
      ROUNDS,
      [put, relay].map((step) => async () => rateOf(await keepBusy(gateway.ready, 1, step))),
    );
    session.close();
    return [
      ratio(`Edit one leaf, beside its ${rpcs.length / 2} RPCs over bare ssh2`, ours, bare, 'a second', { least: 0.7 }),
    ];
  });
}
