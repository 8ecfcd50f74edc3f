import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { Client } from '../dev/lab/client.ts';
import { keyInFile, SecretBox } from '../src/access/secret-box.ts';
import { ownerOf } from '../src/gateway/archive.ts';
import { historyIn } from '../src/history/history.ts';
import { newId } from '../src/history/ids.ts';
import { KEYS } from '../src/history/keys.ts';
import { LmdbFolder } from '../src/store/archive/lmdb-folder.ts';
import { SupervisedArchive } from '../src/store/archive/supervised.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { keepBusy, PORT_LIST, ROUNDS, withNetconfd } from './read-port.ts';
import { alternate, below, median, millisOf, type Result, ratio } from './report.ts';
import { residentMegabytes } from './start-up.ts';
import { mountMany, simulateMany } from './switches.ts';

const CHANGES = 1_000_000;
const NODES = 1000;
const PAGE = 50;
const RATE = 'of-config1.1.1:capable-switch/resources/queue=voice/properties/max-rate';

/** A PUT of one leaf on netconfd, through a gateway with a history and through one without. */
export function editWithHistory(scratch: string): Promise<Result[]> {
  return withNetconfd(scratch, async (port, programs) => {
    const roundsOf = async ({ ready }: { ready: string }): Promise<() => Promise<number>> => {
      const leaf = `${await new Client(ready).mount('sw', port)}/${PORT_LIST}=eth1%2F7/configuration/admin-state`;
      const put = (connection: Connection, count: number): Promise<void> =>
        connection.check('PUT', leaf, `{"admin-state":"${count % 2 ? 'up' : 'down'}"}`);
      return async () => median(await keepBusy(ready, 1, put));
    };
    const contenders = [
      await roundsOf(await programs.gateway('with-history')),
      await roundsOf(await programs.gateway('without-history', ['--history', 'false'], [])),
    ];
    const [on = 0, off = 0] = await alternate(ROUNDS, contenders, 3);
    return [ratio('Edit one leaf with a history, beside the same without', on, off, 'ms', { most: 1.2 })];
  });
}

/** The last changes of a node, in an archive with only a page for each node and in one with a million changes. */
export function millionChanges(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const [name, [port = 0]] = ['million-changes', await simulateMany(programs, 1)];
    const first = await programs.gateway(name);
    const client = new Client(first.ready);
    await client.send('PUT', `${await client.mount('model', port)}/${RATE}`, { 'max-rate': 501 });
    await first.stop();
    const measure = async (added: number): Promise<{ millis: number; megabytes: number; opening: number }> => {
      await copyChange(join(scratch, name), added);
      const gateway = await programs.gateway(name);
      const connection = await Connection.open(gateway.ready);
      const search = (node: number): [string, string, string] => [
        'POST',
        '/rests/operations/ofgate:history',
        JSON.stringify({ input: { node: [`sw${node}`], limit: PAGE } }),
      ];
      const opening = await millisOf(async () => {
        while ((await connection.send(...search(0))).status === 503) await sleep(100);
      });
      const times: number[] = [];
      for (let node = 0; node < NODES; node += 2)
        times.push(await millisOf(() => connection.check(...search(node), `"count":${PAGE}`, 'max-rate":501')));
      // The rest of the resident memory is the mapped file, which the kernel takes back at will.
      const megabytes = residentMegabytes(gateway, 'RssAnon');
      connection.close();
      await gateway.stop();
      return { millis: median(times), megabytes, opening };
    };
    const [few, many] = [await measure(NODES * PAGE), await measure(CHANGES - NODES * PAGE)];
    return [
      below(`A node's last ${PAGE} changes, among ${CHANGES}`, many.millis, 20, 'ms'),
      { what: `That, among ${NODES * PAGE}`, measured: `${few.millis.toFixed(1)} ms` },
      ratio(`Memory with those, beside that with ${NODES * PAGE}`, many.megabytes, few.megabytes, 'MB', { most: 1.1 }),
      { what: 'From a start until the history answers', measured: `${many.opening.toFixed(0)} ms` },
    ];
  });
}

/**
 * Adds the change of the node `model` to a stopped gateway's history so many times, for each of the nodes in turn. Only
 * each node's last page is read, so the older records share their ciphertext, which saves minutes.
 */
async function copyChange(directory: string, count: number): Promise<void> {
  const [key, log] = [await keyInFile(join(directory, 'secret.key')), pino({ level: 'silent' })];
  const archive = new SupervisedArchive(new LmdbFolder(join(directory, 'archive')), async () => ownerOf(key), log);
  const topology = { mountOf: () => undefined, calledMount: () => undefined, watch: () => () => {} };
  const limits = { maxDays: 1, maxBytes: Number.POSITIVE_INFINITY, onFailure: 'refuse' } as const;
  const { changes, schemas } = historyIn(archive, new SecretBox(key), limits, { topology, audit: log, log });
  const { value: model } = await changes.ofNode('model', {}).next();
  const [schema, value] = [await schemas.get(model.schema), await archive.get(KEYS.records('model') + model.turn)];
  const batch = (size: number): [id: string, node: string][] =>
    Array.from({ length: size }, (_, index) => [newId(), `sw${index % NODES}`]);
  for (let left = count - NODES * PAGE; left > 0; left -= NODES * PAGE) {
    const copies = batch(NODES * PAGE).flatMap(([id, node]) => [
      { key: KEYS.records(node) + id, value },
      { key: KEYS.change(id, node), value: Buffer.from(JSON.stringify([id, model.user])) },
    ]);
    await archive.write(copies, { isLazy: true });
  }
  for (let round = 0; round < PAGE; round++)
    await Promise.all(
      batch(NODES).map(([id, node]) => changes.add({ ...model, id, turn: id, node }, schema, model.text)),
    );
  await archive.close();
}

/** A snapshot of 1,000 switches, beside a read of their whole configurations. */
export function fleetSnapshot(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const [ports, { ready }] = [await simulateMany(programs, NODES), await programs.gateway('snapshot')];
    const client = new Client(ready);
    await mountMany(client, ports);
    const connection = await Connection.open(ready);
    const invoke = (name: string, input: object, wanted: string): Promise<number> =>
      millisOf(() => connection.check('POST', `/rests/operations/ofgate:${name}`, JSON.stringify({ input }), wanted));
    const node = ['sw*'];
    let rate = 500;
    const change = async (): Promise<number> => {
      const edit = [{ operation: 'replace', target: `/${RATE}`, value: { 'max-rate': ++rate } }];
      await invoke('apply', { change: [{ node, edit }] }, '"ok":true');
      // An edit makes each switch send an event, and leaves the archive work to do.
      return sleep(1200, 0);
    };
    const snapshot = (changed: boolean) => () => invoke('snapshot', { node }, `"changed":${changed}`);
    const read = (): Promise<number> => invoke('read', { node, content: 'config' }, `max-rate":${rate}`);
    await change();
    const first = await snapshot(true)();
    // A node's first snapshot has the gateway log in once more to listen for changes.
    await sleep(10_000);
    const [, changed = 0, whole = 0, same = 0] = await alternate(3, [change, snapshot(true), read, snapshot(false)], 0);
    connection.close();
    const what = `ofgate:snapshot of ${NODES} switches`;
    return [
      ratio(`${what} that have all changed, beside ofgate:read of the same`, changed, whole, 'ms', { most: 1.5 }),
      ratio(`${what} that have not, beside the same`, same, whole, 'ms', { most: 1.5 }),
      { what: 'Their first snapshot', measured: `${first.toFixed(0)} ms` },
    ];
  });
}
