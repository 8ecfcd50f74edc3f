import { ok } from 'node:assert/strict';
import type { Reply } from '../../../dev/lab/client.ts';
import { collectEvents } from '../events.ts';
import { ENCODINGS, type Encoding, expectCount, expectStatus, gistOf, type Row } from '../row.ts';
import { DUMP_ITEM } from '../scripted-device.ts';
import type { Trial } from '../trial.ts';
import { accepting } from './bodies.ts';

const itemsIn = (bytes: number): number => Math.round(bytes / DUMP_ITEM.length);

/** The name of a stream of the changes in a device's table. */
async function subscribe({ client }: Trial, id: string): Promise<string> {
  const node = `/network-topology:network-topology/topology[topology-id='topology-netconf']/node[node-id='${id}']`;
  const input = { path: `${node}/yang-ext:mount/bulk:table` };
  const reply = await client.send('POST', '/rests/operations/sal-remote:create-data-change-event-subscription', {
    input,
  });
  expectStatus(reply, 200);
  return (reply.json as Record<string, { 'stream-name': string }>)['sal-remote:output']?.['stream-name'] ?? '';
}

function rowsIn(encoding: Encoding): Row[] {
  const readDump = async (trial: Trial, bytes: number, dumpsInError: boolean): Promise<Reply> => {
    const { url } = await trial.mount({ dumpItems: itemsIn(bytes), dumpsInError });
    return trial.measure(() => trial.client.get(`${url}/bulk:dump`, accepting(encoding)));
  };
  return [
    {
      name: `anydata-${encoding}`,
      what: 'a device sends that many bytes inside anydata',
      sizes: [5_200_000, 52_000_000],
      refusal: 'allowed',
      async run(trial, size) {
        const reply = await readDump(trial, size, false);
        expectStatus(reply, 200);
        expectCount(reply.text, 'in the dump', itemsIn(size));
        return { text: '200, every item is there' };
      },
    },
    {
      name: `error-info-${encoding}`,
      what: 'a device sends that many bytes inside error-info',
      sizes: [5_200_000, 52_000_000],
      refusal: 'allowed',
      async run(trial, size) {
        const reply = await readDump(trial, size, true);
        if (!reply.text.includes('the dump has failed')) expectStatus(reply, 200);
        ok(reply.status === 500, `expected the device's error, got ${gistOf(reply)}`);
        return { text: `500 with the device's message, in ${reply.text.length} characters` };
      },
    },
  ];
}

export const REPLY_ROWS: readonly Row[] = [
  ...ENCODINGS.flatMap(rowsIn),
  {
    name: 'watch',
    what: 'a listener watches that many entries, of which one changes',
    sizes: [10_000, 100_000],
    async run(trial, size) {
      const { devices } = trial.rig;
      const { id, port } = await trial.mount({ entries: size });
      const url = `${trial.client.url}/rests/streams/json/${await subscribe(trial, id)}`;
      const listening = new AbortController();
      trial.atEnd(() => listening.abort());
      const event = await trial.measure(async () => {
        const events = await collectEvents(url, listening.signal);
        await devices.call('set', port, `e${size - 1}`, 77);
        await trial.until(() => events.length > 0);
        return events[0] ?? 'missing';
      });
      ok(event.includes(`'e${size - 1}'`) && event.includes('value":77'), `the event is ${event.slice(0, 300)}`);
      expectCount(event, '"operation"', 1);
      return { text: 'one event, with that change alone' };
    },
  },
];
