import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../dev/lab/client.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { below, millisOf, type Result } from './report.ts';
import { mountMany, simulateMany } from './switches.ts';

const SWITCHES = 1000;
const PORTS = 48;
const WATCH_MILLIS = 30_000;
const BYSTANDER_PAUSE_MILLIS = 10;

/** A webhook that is added to a connected fleet and has it polled, while another client keeps asking. */
export function pollFleet(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const ports = await simulateMany(programs, SWITCHES, '--ports', String(PORTS));
    const { ready, child } = await programs.gateway('polls');
    const client = new Client(ready);
    await mountMany(client, ports);
    const receiver = createServer((request, response) => request.resume().on('end', () => response.end()));
    await once(receiver.listen(0, '127.0.0.1').unref(), 'listening');
    const bystander = await Connection.open(client.url);
    /** How long the gateway's main thread has run. Unlike the clock, this leaves out the time of other processes. */
    const ownMillis = (): number => Number.parseInt(readFileSync(`/proc/${child.pid}/schedstat`, 'utf8'), 10) / 1e6;
    const rpcs = async (): Promise<number> =>
      Number(/^ofgate_rpc_duration_seconds_count (\d+)/m.exec((await client.get('/metrics')).text)?.[1]);
    const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}`;
    const webhook = [{ name: 'all', url, event: ['port', 'controller'] }];
    const [rpcsBefore, ownBefore, end] = [await rpcs(), ownMillis(), performance.now() + WATCH_MILLIS];
    const stored = client.send('POST', '/rests/data/ofgate:webhooks', { webhook });
    let [wait, ownWait] = [0, 0];
    for (; performance.now() < end; await sleep(BYSTANDER_PAUSE_MILLIS)) {
      const before = ownMillis();
      wait = Math.max(wait, await millisOf(() => bystander.check('GET', '/health', '', 'ok')));
      ownWait = Math.max(ownWait, ownMillis() - before);
    }
    const [busy, count] = [(ownMillis() - ownBefore) / WATCH_MILLIS, (await rpcs()) - rpcsBefore];
    bystander.close();
    const { status, text } = await stored;
    if (status >= 300) throw new Error(text);
    return [
      below(`The gateway's work in another request's longest wait, polling ${SWITCHES} switches`, ownWait, 100, 'ms'),
      { what: 'The longest wait by the clock', measured: `${wait.toFixed(0)} ms` },
      { what: 'RPCs to the switches', measured: `${((count * 1000) / WATCH_MILLIS).toFixed(0)} a second` },
      { what: "The gateway's use of one core", measured: `${(busy * 100).toFixed(0)}%` },
    ];
  });
}
