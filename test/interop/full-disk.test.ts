import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Client, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { OFGATE, run } from '../../dev/lab/processes.ts';
import { under } from '../../src/store/archive/archive.ts';
import { LmdbFolder } from '../../src/store/archive/lmdb-folder.ts';
import { archiveOn, put } from '../support/archive.ts';
import { execute, started } from '../support/command.ts';
import { closedPort, mounted, SWITCH } from '../support/device.ts';
import { errorOf, scratch } from '../support/gateway.ts';

describe('a gateway whose data and log are on a disk that fills up', async () => {
  // The disk exists only in the mount namespace of a process that sleeps, and outlasts each gateway.
  const disk = scratch();
  const mount = 'mount -t tmpfs -o size=4m tmpfs "$0" && echo mounted && exec sleep 600';
  const { pid } = (await started(run('unshare', ['--mount', 'sh', '-c', mount, disk], /mounted/))).child;
  const onDisk = (name) => `/proc/${pid}/root${disk}/${name}`;
  const serve = (folder, redirect = '') => [
    ...[`--mount=/proc/${pid}/ns/mnt`, 'sh', '-c', `exec "$@" ${redirect}`, disk],
    ...[process.execPath, OFGATE, 'serve', '--port', '0', '--data-dir', `${disk}/${folder}`],
  ];
  const start = async () => {
    const program = await started(run('nsenter', serve('data', '2>>"$0/log"'), /listening on (\S+)\n/));
    return Object.assign(new Client(program.ready), program);
  };
  const fill = () => expect(() => writeFileSync(onDisk('ballast'), Buffer.alloc(2 ** 23))).toThrow('ENOSPC');

  let gateway = await start();
  const [device, port] = await Promise.all([mounted(gateway), closedPort()]);
  const acknowledged = [device.id];
  const stored = async () =>
    (await gateway.get(`${TOPOLOGY}?content=config`)).json['network-topology:topology'][0].node
      .map((node) => node['node-id'])
      .sort();
  const add = async (id) => {
    const reply = await gateway.putNode(id, port, { 'max-connection-attempts': 1 });
    if (reply.status < 300) acknowledged.push(id);
    return reply;
  };

  it('fails the write, says why, and keeps all that it acknowledged', async () => {
    fill();
    const refusals = [];
    // The store may have free pages left.
    for (let n = 0; refusals.length < 20 && n < 2000; n++) {
      const reply = await add(`n${n}`);
      if (reply.status >= 300) refusals.push(errorOf(reply));
    }
    const refusal = { status: 500, 'error-message': expect.stringMatching(/disk is full.*nothing was changed/) };
    expect(refusals).toMatchObject(Array(20).fill(refusal));
    expect(await stored()).toEqual(acknowledged.toSorted());
  });

  it('goes on editing devices, though the audit lines do not fit', async () => {
    for (let n = 0; n < 40; n++) {
      const rate = `${device.url}/${SWITCH}/resources/queue=voice/properties/max-rate`;
      expect((await gateway.send('PUT', rate, { 'max-rate': 500 + n })).status).toBe(204);
    }
  });

  it('starts again on it after a kill, with every node', async () => {
    await gateway.stop('SIGKILL');
    gateway = await start();
    await gateway.until(device.id, /"connected"/);
    expect(await stored()).toEqual(acknowledged.toSorted());
  });

  it('says why it cannot start in a new folder', async () => {
    expect(await execute('nsenter', serve('new'))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^ofgate: .*disk.* is full/),
    });
  });

  it('writes again once there is room, and logs that lines were lost', async () => {
    await add('while-full');
    rmSync(onDisk('ballast'));
    expect([(await add('later')).status, (await gateway.get(nodeUrl('later'))).status]).toEqual([201, 200]);
    expect(readFileSync(onDisk('log'), 'utf8')).toMatch(/^\{"level":"error",.*"lines":\d+,.*were lost: ENOSPC/m);
    expect(await gateway.stop()).toBe(0);
  });
});

it('fails writes to an archive while its disk is full, and keeps all that it acknowledged', async () => {
  const disk = scratch();
  const mount = 'mount -t tmpfs -o size=8m tmpfs "$0" && echo mounted && exec sleep 600';
  const { pid } = (await started(run('unshare', ['--mount', 'sh', '-c', mount, disk], /mounted/))).child;
  const folder = `/proc/${pid}/root${disk}`;
  const backend = new LmdbFolder(`${folder}/archive`);
  const archive = archiveOn(backend);
  const acknowledged = [];
  const refusals = new Set();
  writeFileSync(`${folder}/ballast`, Buffer.alloc(5 * 2 ** 20));
  for (let n = 100; n < 200; n++) {
    const entry = put(`e/${n}`, `${n}`.repeat(20_000));
    await archive.write([entry]).then(
      () => acknowledged.push(entry.key),
      (error) => refusals.add(error.message.replace(' or failing', '')),
    );
  }
  expect([...refusals]).toEqual(["the gateway's disk is full"]);
  rmSync(`${folder}/ballast`);
  await expect.poll(() => archive.write([put('e/later')])).toBe(true);
  await archive.close();
  const kept = await archiveOn(backend).scan(under('e/'), 200);
  expect(kept.map(({ key }) => key)).toEqual([...acknowledged, 'e/later']);
});
