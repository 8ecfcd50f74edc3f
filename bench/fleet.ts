import { EventEmitter, once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createParser } from 'eventsource-parser';
import { AUTHORIZATION, Client, mountUrl, TOPOLOGY } from '../dev/lab/client.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { alternate, below, millisOf, type Result, ratio } from './report.ts';
import { mountMany, nodeFor, simulateMany } from './switches.ts';

const LEAF = '/of-config1.1.1:capable-switch/resources/queue=voice/properties/max-rate';
const CONNECTIONS = 32;
const LATENCY_MILLIS = 50;

/** One leaf of 1,000 switches, by one RPC and by a GET for each. */
export function fleetRead(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const [ports, { ready }] = [await simulateMany(programs, 1000), await programs.gateway('fleet-read')];
    await mountMany(new Client(ready), ports);
    const open = await Promise.all(Array.from({ length: CONNECTIONS }, () => Connection.open(ready)));
    const atOnce = async (): Promise<void> => {
      const input = { node: ['sw*'], path: LEAF };
      const { json, text } = await new Client(ready).send('POST', '/rests/operations/ofgate:read', { input });
      if (text.match(/max-rate":/g)?.length !== ports.length) throw new Error(JSON.stringify(json).slice(0, 500));
    };
    const oneByOne = (): Promise<unknown> => {
      let next = 0;
      return Promise.all(
        open.map(async (connection) => {
          while (next < ports.length) await connection.check('GET', mountUrl(`sw${next++}`) + LEAF, '', 'max-rate');
        }),
      );
    };
    const [ours = 0, separate = 0] = await alternate(21, [() => millisOf(atOnce), () => millisOf(oneByOne)]);
    for (const connection of open) connection.close();
    const what = `ofgate:read of a leaf on ${ports.length} switches, beside GETs over ${CONNECTIONS} connections`;
    return [ratio(what, ours, separate, 'ms', { most: 1 })];
  });
}

/** One edit of 100 slow switches, beside the same edit of one. */
export function fleetApply(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const ports = await simulateMany(programs, 100, '--latency', String(LATENCY_MILLIS));
    const client = new Client((await programs.gateway('fleet-apply')).ready);
    await mountMany(client, ports);
    let rate = 500;
    const applyTo = (node: string) => (): Promise<number> =>
      millisOf(async () => {
        const edit = [{ operation: 'replace', target: LEAF, value: { 'max-rate': ++rate } }];
        const input = { change: [{ node: [node], edit }] };
        const { text } = await client.send('POST', '/rests/operations/ofgate:apply', { input });
        if (!text.includes('"ok":true')) throw new Error(text.slice(0, 500));
      });
    const [all = 0, one = 0] = await alternate(5, [applyTo('sw*'), applyTo('sw0')]);
    return [
      below(`ofgate:apply on ${ports.length} switches that take ${LATENCY_MILLIS} ms for each RPC`, all, 2000, 'ms'),
      { what: 'That, beside the same on one of them', measured: `${(all / one).toFixed(2)} (${one.toFixed(0)} ms)` },
    ];
  });
}

/** One edit of 100 switches, as a rollout in one batch and as an apply. The switches answer at once, which hides no cost. */
export function fleetRollout(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const ports = await simulateMany(programs, 100);
    const client = new Client((await programs.gateway('fleet-rollout')).ready);
    await mountMany(client, ports);
    let rate = 500;
    const invoke = async (name: string, more: object = {}): Promise<void> => {
      const edit = [{ operation: 'replace', target: LEAF, value: { 'max-rate': ++rate } }];
      const input = { change: [{ node: ['sw*'], edit }], ...more };
      const { text } = await client.send('POST', `/rests/operations/ofgate:${name}`, { input });
      if (!text.includes('"ok":true')) throw new Error(text.slice(0, 500));
    };
    const ends = new EventEmitter();
    const parser = createParser({ onEvent: ({ data }) => /"running"/.test(data) || ends.emit('end', data) });
    const stream = get(`${client.url}/rests/streams/json/NETCONF`, { headers: { authorization: AUTHORIZATION } });
    const [response] = await once(stream, 'response');
    response
      .setEncoding('utf8')
      .on('data', parser.feed)
      .on('error', () => {});
    const rollOut = async (): Promise<void> => {
      const [[event]] = await Promise.all([once(ends, 'end'), invoke('start-rollout', { batch: ['100%'] })]);
      if (!event.includes('"done"')) throw new Error(event);
    };
    const contenders = [() => millisOf(rollOut), () => millisOf(() => invoke('apply'))];
    const [rollout = 0, apply = 0] = await alternate(21, contenders, 3);
    stream.destroy();
    const what = `A rollout in one batch on ${ports.length} switches, beside the same apply`;
    return [ratio(what, rollout, apply, 'ms', { most: 1.2 })];
  });
}

/** A selector that tries every node, and finds a few. The nodes give up at once, so that the gateway is idle. */
export function selectNodes(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const client = new Client((await programs.gateway('select')).ready);
    const node = Array.from({ length: 10_000 }, (_, index) => {
      const labels = { site: `site${index % 20}`, role: index % 7 ? 'leaf' : 'spine', rack: `r${index % 100}` };
      const label = Object.entries(labels).map(([name, value]) => ({ name, value }));
      return { ...nodeFor(`sw${index}`, 1), 'max-connection-attempts': 1, 'ofgate:label': label };
    });
    await client.send('PATCH', TOPOLOGY, { topology: [{ node }] });
    const list = async (input: object): Promise<number> =>
      JSON.parse((await client.send('POST', '/rests/operations/ofgate:list-nodes', { input })).text)['ofgate:output']
        .total;
    while ((await list({ select: 'ofgate/status=unable-to-connect', limit: 1 })) < node.length) await sleep(500);
    const select = '!retired,ofgate/status!=connected,role!=spine,rack in (r3,r4),site=site3';
    const [ours = 0, one = 0] = await alternate(
      51,
      [() => millisOf(() => list({ select, limit: 20 })), () => millisOf(() => list({ node: ['sw1'] }))],
      10,
    );
    return [
      below(`ofgate:list-nodes with a selector of five parts, among ${node.length} nodes`, ours, 20, 'ms'),
      { what: 'That, beside one node by its id', measured: `${(ours / one).toFixed(2)} (${one.toFixed(1)} ms)` },
    ];
  });
}
