import { ok } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Reply } from '../../../dev/lab/client.ts';
import { ENCODINGS, type Encoding, expectCount, expectStatus, type Row, times } from '../row.ts';
import type { Trial } from '../trial.ts';
import { accepting, sendMeasured } from './bodies.ts';

const READ = '/rests/operations/ofgate:read';
/** A write may wait for an apply that holds its device, but for far less than a request's time-out of 60 s. */
const MAX_WRITE_WAIT_MILLIS = 10_000;

function readUnknown(encoding: Encoding): Row['run'] {
  return async (trial, size) => {
    const node = times(size, (index) => `x${index}`);
    const text =
      encoding === 'json'
        ? JSON.stringify({ input: { node } })
        : `<input xmlns="urn:ofgate:yang:ofgate"><node>${node.join('</node><node>')}</node></input>`;
    const reply = await sendMeasured(trial, 'POST', READ, {
      text,
      headers: { ...accepting(encoding), ...trial.rig.reader },
    });
    expectStatus(reply, 200);
    expectCount(reply.text, encoding === 'json' ? '"error-tag"' : '<error-tag>', size);
    return { text: '200, an error for each id' };
  };
}

function applyWithSilence(operation: string): Row['run'] {
  return async (trial: Trial, size) => {
    const { client, rig } = trial;
    const script = { entries: 2, confirms: operation === 'confirm' };
    const [healthy, silent] = [await trial.mount(script), await trial.mount(script)];
    const others = await Promise.all(times(size - 2, () => trial.mount(script)));
    const all = [healthy, silent, ...others];
    const edit = [{ operation: 'replace', target: '/bulk:table/entry=e0/value', value: { 'bulk:value': 1 } }];
    const input = { change: [{ node: all.map(({ id }) => id), edit }] };
    await rig.devices.call('fallSilent', silent.port, operation);
    let waited = 0;
    const writeMeanwhile = async (isApplying: () => boolean): Promise<Reply> => {
      await trial.until(async () => !isApplying() || (await rig.devices.call('count', silent.port, 'held')) > 0);
      const start = performance.now();
      const writing = client.send('PUT', `${healthy.url}/bulk:table/entry=e1/value`, { 'bulk:value': 2 });
      await Promise.race([writing, sleep(MAX_WRITE_WAIT_MILLIS + 100, undefined, { ref: false })]);
      waited = performance.now() - start;
      await rig.devices.call('resume', silent.port);
      return writing;
    };
    const [applied, written] = await trial.measure(() => {
      let isApplying = true;
      const applying = client.send('POST', '/rests/operations/ofgate:apply', { input }).finally(() => {
        isApplying = false;
      });
      return Promise.all([applying, writeMeanwhile(() => isApplying)]);
    });
    expectStatus(applied, 200);
    expectStatus(written, 204);
    const isApplied = applied.text.includes('"ok":true');
    for (const { id, port } of all) {
      const { table } = await rig.devices.call('state', port);
      ok(table.get('e0') === Number(isApplied), `${id} contradicts the apply's ${applied.text.slice(0, 200)}`);
      ok(id !== healthy.id || table.get('e1') === 2, 'the healthy device lacks the write');
    }
    const isLate = waited > MAX_WRITE_WAIT_MILLIS;
    return {
      text: `the write waited ${isLate ? 'until the silence ended' : `${waited.toFixed(0)} ms`}, and the apply reached ${isApplied ? 'all' : 'none'}`,
      missed: isLate && `a write waits at most ${MAX_WRITE_WAIT_MILLIS / 1000} s`,
    };
  };
}

export const FLEET_ROWS: readonly Row[] = [
  ...ENCODINGS.map(
    (encoding): Row => ({
      name: `unknown-ids-${encoding}`,
      what: 'a read-only user asks ofgate:read for that many ids that do not exist',
      sizes: [5000, 50_000],
      refusal: 'allowed',
      run: readUnknown(encoding),
    }),
  ),
  {
    name: 'unknown-ids-most',
    what: 'the same, with nearly as many ids as a body may hold',
    sizes: [490_000],
    refusal: 'allowed',
    run: readUnknown('json'),
  },
  {
    name: 'long-fields',
    what: 'a read-only user gives ofgate:read that many names in its fields, for 10 devices',
    sizes: [50_000, 500_000],
    refusal: 'allowed',
    async run(trial, size) {
      const devices = await Promise.all(times(10, () => trial.mount({ entries: 1 })));
      const fields = times(size, () => 'entry/value').join(';');
      const text = JSON.stringify({ input: { node: devices.map(({ id }) => id), path: '/bulk:table', fields } });
      const reply = await sendMeasured(trial, 'POST', READ, { text, headers: { ...trial.rig.reader } });
      expectStatus(reply, 200);
      expectCount(reply.text, '"value":0', devices.length);
      return { text: '200, the value of each device' };
    },
  },
  ...['lock', 'edit-config', 'confirm'].map(
    (operation): Row => ({
      name: `silent-${operation}`,
      what: `one of that many devices of an apply goes silent at its ${operation}, and a healthy one is written to`,
      sizes: [2, 20],
      run: applyWithSilence(operation),
    }),
  ),
];
