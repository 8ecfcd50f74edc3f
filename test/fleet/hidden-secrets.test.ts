import { describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const yang = scratch({
  'aaa.yang': `module aaa { namespace urn:aaa; prefix a; container aaa {
    leaf banner { type string; }
    container enable { leaf password { type string; } }
    list tunnel { key id; leaf id { type string; } leaf key { type uint32; } }
    container users { list user { key name; ordered-by user;
      leaf name { type string; }
      leaf role { type string; }
      choice login { leaf password { type string; } leaf passphrase { type string; } leaf barred { type empty; } }
    } }
  } }`,
});
const AAA = {
  enable: { password: 'old-one' },
  tunnel: [{ id: 't' }],
  users: { user: ['a', 'b'].map((name) => ({ name, role: 'guest', password: 'old-one' })) },
};
const PASSWORDS = /<password>.*?<\/password>/g;
const SHOWS = {
  'leaves passwords out': (xml) => xml.replace(PASSWORDS, ''),
  'shows passwords as asterisks': (xml) => xml.replace(PASSWORDS, '<password>********</password>'),
  'shows passwords': (xml) => xml,
};
const edit = (operation, target, value?) => ({ operation, target: `/aaa/${target}`, value });

/** Only `get-config` is altered, so `actual` has the truth. */
async function make(alter, options = {}) {
  const device = await mounted(gateway, { yang, target: 'running', ...options });
  await gateway.send('PUT', `${device.url}/aaa:aaa`, { aaa: AAA });
  device.on('get-config', (rpc) => rpc.forward(alter));
  return Object.assign(device, { actual: async () => (await gateway.get(`${device.url}/aaa:aaa`)).json['aaa:aaa'] });
}

const refusing = await mounted(gateway, { yang, target: 'running' });
refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));

async function undone({ id }, own) {
  const stop = { node: refusing.id, edit: edit('merge', 'banner', { banner: 'x' }) };
  return (await apply(gateway, [{ node: id, edit: own }, stop])).of[id].status;
}

describe.each(Object.entries(SHOWS))('a device that %s', (kind, alter) => {
  it.each([
    ['deleted a user', edit('delete', 'users/user=a')],
    ['replaced a user', edit('replace', 'users/user=a', { user: [{ name: 'a', role: 'admin' }] })],
    ['changed a password', edit('merge', 'users/user=a/password', { password: 'new-one' })],
    ['ousted a password', edit('merge', 'users/user=a/barred', { barred: [null] })],
  ])('is rolled-back only if it is as before, after an edit that %s', async (_, own) => {
    const device = await make(alter);
    const status = await undone(device, own);
    if (kind === 'shows passwords') expect([status, await device.actual()]).toEqual(['rolled-back', AAA]);
    else expect(status).toBe('unknown');
    expect(JSON.stringify(await device.actual())).not.toContain('*');
  });

  it.each([
    ['beside a password', edit('replace', 'users/user=a/role', { role: 'admin' })],
    ['that deleted what could have a numeric key', edit('delete', 'tunnel=t')],
    ['that moved a user', { ...edit('move', 'users/user=b'), where: 'first' }],
    ['that added a user', edit('replace', 'users/user=c', { user: [{ name: 'c' }] })],
  ])('is rolled-back after an edit %s', async (_, own) => {
    const device = await make(alter);
    expect([await undone(device, own), await device.actual()]).toEqual(['rolled-back', AAA]);
  });

  it('is not rolled-back if taking an attribute away has erased a password', async () => {
    const device = await make(alter);
    const status = await undone(device, edit('merge', 'users/user=a', { user: [{ '@': { note: 'n' }, name: 'a' }] }));
    expect(status).toBe(kind === 'shows passwords' ? 'rolled-back' : 'unknown');
  });

  it('is applied only if the password that is removed has gone', async () => {
    const device = await make(alter);
    const { of } = await apply(gateway, [{ node: device.id, edit: edit('remove', 'enable/password') }]);
    expect([of[device.id].status, (await device.actual()).enable?.password]).toEqual(['applied', undefined]);
  });

  it('keeps them when it ignores the move that undoes another', async () => {
    const device = await make(alter);
    let moves = 0;
    device.on('edit-config', (rpc) =>
      rpc.message.includes('yang:insert') && moves++ > 0 ? rpc.reply('<ok/>') : rpc.forward(),
    );
    const status = await undone(device, { ...edit('move', 'users/user=b'), where: 'first' });
    expect(status).toBe(kind === 'shows passwords' ? 'rolled-back' : 'unknown');
    expect((await device.actual()).users.user).toEqual(expect.arrayContaining(AAA.users.user));
  });

  it('keeps them when it ignores insert', async () => {
    const device = await make(alter);
    device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace(' yang:insert="first"', '')));
    const { status } = await gateway.send('POST', `${device.url}/aaa:aaa/users?insert=first`, {
      user: [{ name: 'c' }],
    });
    const { user } = (await device.actual()).users;
    expect([status, user]).toEqual(
      kind === 'shows passwords' ? [201, [{ name: 'c' }, ...AAA.users.user]] : [500, AAA.users.user],
    );
  });

  it.each([
    ['deleted a user', edit('delete', 'users/user=a')],
    ['changed a password', edit('merge', 'users/user=a/password', { password: 'new-one' })],
  ])('is as before or said to be unknown, after a patch that %s and then failed', async (_, first) => {
    const device = await make(alter);
    device.on('edit-config', (rpc) =>
      rpc.message.includes('refused') ? rpc.reply(rpcErrorXml('operation-failed')) : rpc.forward(),
    );
    const last = edit('merge', 'users', { users: { user: [{ name: 'refused' }] } });
    const edits = [first, last].map((own, index) => ({ 'edit-id': String(index), ...own }));
    const { text } = await gateway.send(
      'PATCH',
      device.url,
      { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit: edits } },
      { 'content-type': 'application/yang-patch+json' },
    );
    if (kind === 'shows passwords') expect([/outcome-unknown/.test(text), await device.actual()]).toEqual([false, AAA]);
    else expect(text).toContain('outcome-unknown');
  });
});
