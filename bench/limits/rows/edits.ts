import { equal, ok } from 'node:assert/strict';
import { Busy, ENCODINGS, type Encoding, expectCount, expectStatus, isBusy, type Row, times } from '../row.ts';
import type { Script } from '../scripted-device.ts';
import type { MountedDevice, Trial } from '../trial.ts';
import { type Body, insertsBody, mergesBody, sendMeasured, tableBody } from './bodies.ts';

const LARGE_TABLE = 100_000;

/** Checks that the device has that many entries, with the values of `tableBody`. */
async function expectTable({ rig }: Trial, { port }: MountedDevice, entries: number): Promise<void> {
  const { table } = await rig.devices.call('state', port);
  equal(table.size, entries, `the device has ${table.size} entries, and not ${entries}`);
  for (const [name, value] of table) ok(value === Number(name.slice(1)) + 1, `the device has ${value} in ${name}`);
}

export async function expectRules({ rig }: Trial, { port }: MountedDevice, inserts: number): Promise<void> {
  const { rules } = await rig.devices.call('state', port);
  const wanted = ['top', ...times(inserts, (index) => `r${index}`).reverse()];
  ok(rules.join() === wanted.join(), `the device has ${rules.length} rules, from ${rules.slice(0, 3)}`);
}

function write(method: string, status: number, bodyOf: (size: number) => Body): Row['run'] {
  return async (trial, size) => {
    const device = await trial.mount({});
    expectStatus(await sendMeasured(trial, method, `${device.url}/bulk:table`, bodyOf(size)), status);
    await expectTable(trial, device, size);
    return { text: `${status}, the device has every entry` };
  };
}

function dryRun(method: string, scriptFor: (size: number) => Script, bodyOf: (size: number) => Body): Row['run'] {
  return async (trial, size) => {
    const { url, port } = await trial.mount(scriptFor(size));
    const reply = await sendMeasured(trial, method, `${url}/bulk:table?dry-run=true`, bodyOf(size));
    expectStatus(reply, 200);
    expectCount(reply.text, reply.json ? '"after":' : '</after>', size);
    const { table, edited } = await trial.rig.devices.call('state', port);
    equal(edited, size, `the device was asked to validate ${edited} entries, and not ${size}`);
    ok(![...table.values()].some(Boolean), 'the dry run has changed the device');
    return { text: '200, every change listed, the device unchanged' };
  };
}

function rowsIn(encoding: Encoding): Row[] {
  const table = (size: number): Body => tableBody(encoding, size);
  const merges = (size: number): Body => mergesBody(encoding, size);
  const rows: Row[] = [
    {
      name: 'dry-run',
      what: 'a dry run of that many edits, on a list ten times as long',
      sizes: [300, 3000],
      run: dryRun('PATCH', (size) => ({ entries: 10 * size }), merges),
    },
    {
      name: 'inserts',
      what: 'that many inserts in one YANG Patch',
      sizes: [1000, 10_000],
      async run(trial, size) {
        const device = await trial.mount({});
        expectStatus(await sendMeasured(trial, 'PATCH', `${device.url}/bulk:rules`, insertsBody(encoding, size)), 200);
        await expectRules(trial, device, size);
        return { text: '200, the device has every rule, in order' };
      },
    },
    {
      name: 'merges',
      what: 'that many merges in one YANG Patch',
      sizes: [2000, 20_000],
      run: write('PATCH', 200, merges),
    },
    { name: 'put', what: 'a PUT of that many entries', sizes: [10_000, LARGE_TABLE], run: write('PUT', 201, table) },
    {
      name: 'preview-put',
      what: 'a dry run of a PUT that changes that many entries',
      sizes: [10_000, LARGE_TABLE],
      run: dryRun('PUT', (entries) => ({ entries }), table),
    },
    {
      name: 'past-items',
      what: 'a PUT of that many entries, which is past the limit on values in a body',
      sizes: [260_000],
      refusal: 'required',
      run: write('PUT', 201, table),
    },
  ];
  return rows.map((row) => ({ ...row, name: `${row.name}-${encoding}` }));
}

export const EDIT_ROWS: readonly Row[] = [
  ...ENCODINGS.flatMap(rowsIn),
  {
    name: 'dry-run-whole',
    what: 'a dry run of that many edits, on a list ten times as long that the device must be sent whole',
    sizes: [300, 3000],
    run: dryRun(
      'PATCH',
      (size) => ({ entries: 10 * size, lacksCandidate: true }),
      (size) => mergesBody('json', size),
    ),
  },
  {
    name: 'merges-plain',
    what: 'the same merges as one plain PATCH, for comparison',
    sizes: [2000, 20_000],
    async run(trial, size) {
      const device = await trial.mount({ entries: 1 });
      expectStatus(await sendMeasured(trial, 'PATCH', `${device.url}/bulk:table`, tableBody('json', size)), 200);
      await expectTable(trial, device, size);
      return { text: '200, the device has every entry' };
    },
  },
  {
    name: 'past-bytes',
    what: 'a PUT of that many entries, which is past max-body-bytes',
    sizes: [600_000],
    refusal: 'required',
    run: write('PUT', 201, (size) => tableBody('json', size)),
  },
  {
    name: 'many-puts',
    what: 'that many PUTs of 100,000 entries at once, each to a device of its own',
    sizes: [2, 20],
    maxResidentMegabytes: 600,
    async run(trial, size) {
      const devices = await Promise.all(times(size, () => trial.mount({})));
      const body = Buffer.from(tableBody('json', LARGE_TABLE).text);
      const puts = await trial.measure(() =>
        Promise.all(
          devices.map(async (device) => ({
            device,
            reply: await trial.client.send('PUT', `${device.url}/bulk:table`, body),
          })),
        ),
      );
      for (const { device, reply } of puts) {
        if (!isBusy(reply)) expectStatus(reply, 201);
        await expectTable(trial, device, isBusy(reply) ? 0 : LARGE_TABLE);
      }
      const busy = puts.filter(({ reply }) => isBusy(reply)).length;
      if (busy === size) throw new Busy('503 for every PUT');
      return { text: `${size - busy} × 201 and ${busy} × 503, as the devices confirm` };
    },
  },
];
