import { describe, expect, it } from 'vitest';
import { mounted, NETCONF, rpcErrorXml } from '../support/device.ts';
import { WITH_STARTUP } from '../support/fleet.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

// The history adds a read of what is there to OpenDaylight's RPCs.
const gateway = await testGateway({ history: 'false' });
const QUICK = { 'min-backoff-millis': 10 };
const kinds = (options = {}, leaves = {}) => mounted(gateway, { yang: KINDS, ...options }, { ...QUICK, ...leaves });
const merge = (device, values) => gateway.send('PATCH', `${device.url}/kinds:values`, { values });
const config = async (device) => (await gateway.get(`${device.url}?content=config`)).json;
const without = (capability) => (xml) =>
  xml.replace(new RegExp(`<capability>[^<]*:${capability}:[^<]*</capability>`), '');
const isClean = ({ server }) => server.locks.size === 0 && !server.candidate.isModified;

describe('the RPCs of an edit, by the contract with OpenDaylight', () => {
  const edit = (target) =>
    `<edit-config><target><${target}/></target><error-option>rollback-on-error</error-option><config><values xmlns="urn:example:kinds" xmlns:nc="${NETCONF}" nc:operation="merge"><u8>1</u8></values></config></edit-config>`;
  const [lock, unlock] = ['lock', 'unlock'].map(
    (name) => (target) => `<${name}><target><${target}/></target></${name}>`,
  );

  it.each([
    ['candidate', {}, [lock('candidate'), edit('candidate'), '<commit/>', unlock('candidate')]],
    ['running', {}, [lock('running'), edit('running'), unlock('running')]],
    [
      'both',
      {},
      [lock('candidate'), lock('running'), edit('candidate'), '<commit/>', unlock('running'), unlock('candidate')],
    ],
    ['candidate', { 'lock-datastore': false }, [edit('candidate'), '<commit/>']],
  ])('%s %j', async (target, leaves, expected) => {
    const device = await kinds({ target }, leaves);
    expect((await merge(device, { u8: 1 })).status).toBe(200);
    expect(device.take()).toEqual(expected);
  });

  it.each([
    [{}, ['copy-config']],
    [{ 'save-to-startup': false }, []],
  ])('saves to startup where there is one, or a reboot would lose the edit, with %j', async (leaves, saving) => {
    const hello = (xml) =>
      xml.replace(
        '</capabilities>',
        '<capability>urn:ietf:params:netconf:capability:startup:1.0</capability></capabilities>',
      );
    const device = await kinds({ hello }, leaves);
    expect((await merge(device, { u8: 1 })).status).toBe(200);
    expect(device.takeNames()).toEqual(['lock', 'edit-config', 'commit', ...saving, 'unlock']);
  });

  it('warns that an edit will not survive a reboot if the device refuses to save it', async () => {
    const device = await kinds({ hello: WITH_STARTUP });
    device.on('copy-config', (rpc) => rpc.reply(rpcErrorXml('resource-denied')));
    const { status, headers } = await merge(device, { u8: 1 });
    expect(status).toBe(200);
    expect(headers.get('warning')).toContain('will not survive a reboot');
  });

  it('reads a device that takes no edits, and says why it cannot write', async () => {
    const device = await kinds({ hello: without('candidate') });
    expect([(await merge(device, { u8: 1 })).status, device.take(), await config(device)]).toEqual([501, [], {}]);
  });
});

describe('after a failure the device is unchanged and unlocked', () => {
  it.each([
    ['edit-config', ['lock', 'edit-config', 'discard-changes', 'unlock']],
    ['commit', ['lock', 'edit-config', 'commit', 'discard-changes', 'unlock']],
  ])('when %s is refused', async (name, expected) => {
    const device = await kinds();
    device.on(name, (rpc) => rpc.reply(rpcErrorXml('resource-denied')));
    expect([(await merge(device, { u8: 1 })).status, device.takeNames()]).toEqual([409, expected]);
    expect([await config(device), isClean(device)]).toEqual([{}, true]);
  });

  it('when a device with no rollback has made part of the edit', async () => {
    const device = await kinds({ target: 'running', hello: without('rollback-on-error') });
    const before = {
      'kinds:things': {
        thing: [
          { name: 'a', size: 1, radius: 5 },
          { name: 'b', size: 1 },
        ],
        owner: 'me',
      },
    };
    await gateway.send('PUT', device.url, before);
    for (const [method, path, body] of [
      [
        'PATCH',
        '',
        {
          things: {
            owner: 'you',
            thing: [
              { name: 'a', size: 1, width: 2 },
              { name: 'c', size: 1 },
            ],
          },
        },
      ],
      ['PUT', '/thing=new,1/note', { note: 'n' }],
      ['PUT', '/thing=a,1/width', { width: 1 }],
      ['DELETE', '/thing=a,1'],
    ]) {
      device.on('edit-config', (rpc) => rpc.forward((xml) => xml.replace('<ok/>', rpcErrorXml('resource-denied'))), 1);
      expect((await gateway.send(method, `${device.url}/kinds:things${path}`, body)).status).toBe(409);
      expect([await config(device), isClean(device)]).toEqual([before, true]);
    }
  });

  it('when the second of two locks is refused', async () => {
    const device = await kinds({ target: 'both' });
    device.on('lock', (rpc) =>
      rpc.operation.includes('<running/>') ? rpc.reply(rpcErrorXml('resource-denied')) : rpc.forward(),
    );
    expect((await merge(device, { u8: 1 })).status).toBe(409);
    expect(device.server.locks.size).toBe(0);
  });

  it('when discard-changes is refused too: the session goes, and its edits with it', async () => {
    const device = await kinds();
    for (const name of ['commit', 'discard-changes'])
      device.on(name, (rpc) => rpc.reply(rpcErrorXml('resource-denied')), 1);
    expect((await merge(device, { u8: 1 })).status).toBe(409);
    await expect.poll(() => device.hellos.length).toBe(2);
    await expect.poll(() => isClean(device)).toBe(true);
  });

  it('when unlock is refused: the edit stands, and the session goes to free the lock', async () => {
    const device = await kinds();
    device.on('unlock', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    expect((await merge(device, { u8: 1 })).status).toBe(200);
    await expect.poll(() => config(device)).toEqual({ 'kinds:values': { u8: 1 } });
    expect(isClean(device)).toBe(true);
  });

  it('when the session dies before the commit, even without locks', async () => {
    const device = await kinds({}, { 'lock-datastore': false });
    device.on('edit-config', (rpc) => rpc.forward(() => void rpc.hangUp()), 1);
    expect(errorOf(await merge(device, { u8: 1 }))).toMatchObject({
      status: 500,
      'error-type': 'transport',
      'error-message': expect.stringContaining('the edit was not made'),
    });
    await expect.poll(async () => (await merge(device, { u16: 2 })).status).toBe(200);
    expect(await config(device)).toEqual({ 'kinds:values': { u16: 2 } });
  });

  it("never wipes someone else's changes, and names whoever holds the lock", async () => {
    const device = await kinds({}, { 'lock-wait-millis': 50 });
    await device.server.candidate.edit([]);
    expect(errorOf(await merge(device, { u8: 1 }))).toMatchObject({
      status: 409,
      'error-tag': 'lock-denied',
      'error-message': expect.stringContaining('uncommitted changes'),
    });
    device.server.candidate.discard();
    device.server.lock('candidate', 77);
    expect(errorOf(await merge(device, { u8: 1 }))['error-message']).toContain('session 77 holds the lock');
    expect(new Set(device.takeNames())).toEqual(new Set(['lock']));
  });
});

describe('an outcome that is unknown is reported so, and never sent again', () => {
  it.each([
    ['candidate', 'commit'],
    ['running', 'edit-config'],
  ])('on %s', async (target, name) => {
    const device = await kinds({ target });
    device.on(name, (rpc) => rpc.forward(() => void rpc.hangUp()), 1);
    expect(errorOf(await merge(device, { u8: 1 }))).toMatchObject({
      status: 500,
      'error-tag': 'operation-failed',
      'error-app-tag': 'outcome-unknown',
    });
    await expect.poll(() => config(device)).toEqual({ 'kinds:values': { u8: 1 } });
    expect(device.takeNames().filter((sent) => sent === name)).toHaveLength(1);
  });
});

describe('concurrent requests, which would collide on the device', () => {
  it.each(['candidate', 'running'])(
    'gives concurrent writers their turns on %s, a failure among them',
    async (target) => {
      const device = await kinds({ target });
      const tags = Array.from({ length: 30 }, (_, index) => `t${index}`);
      const replies = await Promise.all([
        gateway.send('DELETE', `${device.url}/kinds:things`),
        ...tags.map((tag) => merge(device, { tags: [tag] })),
      ]);
      expect(replies.map(({ status }) => status)).toEqual([404, ...tags.map(() => 200)]);
      expect(
        device
          .takeNames()
          .filter((name) => name.endsWith('lock'))
          .join(' '),
      ).toBe(Array(31).fill('lock unlock').join(' '));
      expect((await config(device))['kinds:values'].tags.toSorted()).toEqual(tags.toSorted());
    },
  );

  it("waits out another client's short lock", async () => {
    const device = await kinds();
    device.on('lock', (rpc) => rpc.reply(rpcErrorXml('lock-denied')), 1);
    expect((await merge(device, { u8: 1 })).status).toBe(200);
  });

  it('reads while an edit waits, and one slow device delays no other', async () => {
    const [device, other] = await Promise.all([kinds(), kinds()]);
    const held = device.hold('commit');
    const edit = merge(device, { u8: 1 });
    const commit = await held;
    expect([await config(device), (await merge(other, { u8: 2 })).status]).toEqual([{}, 200]);
    commit.forward();
    expect((await edit).status).toBe(200);
  });
});

it("leaves the session and the candidate alone when, without locks, someone else's lock keeps an edit out", async () => {
  const device = await mounted(gateway, { yang: KINDS }, { 'lock-datastore': false });
  device.server.lock('candidate', 999);
  expect([(await merge(device, { u8: 1 })).status, device.takeNames()]).toEqual([409, ['edit-config']]);
  device.server.unlock('candidate', 999);
  expect([(await merge(device, { u8: 1 })).status, device.takeNames()]).toEqual([200, ['edit-config', 'commit']]);
});
