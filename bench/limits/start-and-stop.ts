import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { COMMAND, HEAP_CAP } from './gateway.ts';
import { expectStatus, type Outcome, type Row, times } from './row.ts';
import { insertsBody } from './rows/bodies.ts';
import { expectRules } from './rows/edits.ts';

const MAX_STOP_MILLIS = 10_000;
const MAX_START_MILLIS = 20_000;
const PAGE_BYTES = 4096;

/** Starts a gateway that should refuse to, and tells how that went. */
async function startDamaged(dataDirectory: string, file: string, damaged: Buffer): Promise<Outcome> {
  writeFileSync(file, damaged);
  const start = performance.now();
  const args = [HEAP_CAP, COMMAND, 'serve', '--port=0', '--log-level=error', '--data-dir', dataDirectory];
  const child = spawn(process.execPath, args, { timeout: MAX_START_MILLIS, killSignal: 'SIGKILL' });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text: Buffer) => {
      output += text;
      if (output.includes('listening on')) child.kill('SIGKILL');
    });
  }
  const [code, signal] = await once(child, 'close');
  if (output.includes('listening on')) throw new Error('the gateway has started');
  if (signal) throw new Error(`the gateway died of ${signal}`);
  if (!readFileSync(file).equals(damaged)) throw new Error('the gateway has changed the file');
  const isClear = code !== 0 && output.includes(file) && /backup/.test(output) && !/\n\s+at /.test(output);
  return {
    text: `exit code ${code} after ${(performance.now() - start).toFixed(0)} ms, the file untouched: ${output.trim().slice(0, 120)}`,
    missed: !isClear && 'one message, which names the file and says how to restore a backup',
  };
}

function damagedStore(name: string, what: string, damage: (file: Buffer) => Buffer): Row {
  return {
    name: `store-${name}`,
    what: `a start with a store of that many users, whose file ${what}`,
    sizes: [200, 2000],
    async run({ client, rig: { gateway } }, size) {
      const user = times(size, (index) => ({ name: `user${index}`, role: 'read-only' }));
      expectStatus(await client.send('PATCH', '/rests/data/ofgate:access', { 'ofgate:access': { user } }), 200);
      await gateway.stop();
      const file = join(gateway.dataDirectory, 'store', 'data.mdb');
      return startDamaged(gateway.dataDirectory, file, damage(readFileSync(file)));
    },
  };
}

/** Rows that end their gateway. They have no bystander, and no place in the soak. */
export const START_AND_STOP_ROWS: readonly Row[] = [
  {
    name: 'inserts-sigterm',
    what: 'SIGTERM while a YANG Patch of that many inserts is under way',
    sizes: [1000, 10_000],
    async run(trial, size) {
      const device = await trial.mount({});
      const { text, headers } = insertsBody('json', size);
      const { gateway, devices } = trial.rig;
      // Holding the lock's answer back shows when the edit has begun, however fast the gateway is.
      await devices.call('fallSilent', device.port, 'lock');
      const patching = trial.client.send('PATCH', `${device.url}/bulk:rules`, text, headers).catch(() => undefined);
      await trial.until(async () => (await devices.call('count', device.port, 'held')) > 0);
      await devices.call('resume', device.port);
      await sleep(20);
      const start = performance.now();
      const code = await gateway.stop(MAX_STOP_MILLIS);
      const millis = performance.now() - start;
      const reply = await patching;
      if (code !== 0) throw new Error(`no clean exit within ${MAX_STOP_MILLIS / 1000} s: ${gateway.ending}`);
      if (!reply) throw new Error('the patch got no answer');
      expectStatus(reply, 200);
      await expectRules(trial, device, size);
      return { text: `200, the device has every rule, and the gateway ended after ${millis.toFixed(0)} ms` };
    },
  },
  damagedStore('empty', 'is cut to 0 bytes', () => Buffer.alloc(0)),
  damagedStore('half', 'is cut to half', (file) => file.subarray(0, file.length / 2)),
  damagedStore('zeroed', 'has one page of users zeroed', (file) => {
    const page = Math.floor(file.lastIndexOf('user=user100') / PAGE_BYTES) * PAGE_BYTES;
    return file.fill(0, page, page + PAGE_BYTES);
  }),
];
