import { describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';
import { addUser, auditOf } from '../support/users.ts';

const gateway = await testGateway({ 'log-level': 'trace' });
const yang = scratch({
  'acm.yang': moduleText('acm', 'extension default-deny-all; typedef crypt-hash { type string; }'),
  'r.yang': moduleText(
    'r',
    `import acm { prefix nacm; }
     container r {
       leaf banner { type string; }
       anydata extra;
       list trap { key community-name; leaf community-name { type string; } }
       container enable { leaf password { type string; } }
       list user { key name; leaf name { type string; } leaf role { type string; }
         leaf password { type string; }
         leaf phrase { type string; }
         leaf pin { type string; nacm:default-deny-all; }
         leaf digest { type nacm:crypt-hash; } }
       anydata extra;
       container snmp { list community { key name; leaf name { type string; } leaf access { type string; } } }
       container bgp { list peer { key id; ordered-by user; leaf id { type string; } leaf community { type string; } leaf password-policy { type string; } } }
     }`,
  ),
});
const USER = { name: 'a', role: 'guest', password: 'old-one', phrase: 'old-one', pin: 'old-one', digest: 'old-one' };
const CONFIG = { user: [USER], bgp: { peer: [{ id: 'p' }] } };
const edit = (operation, target, value?) => ({ operation, target: `/r:r/${target}`, value });
const patch = (device, own, query = '') =>
  gateway.send(
    'PATCH',
    device.url + query,
    {
      'ietf-yang-patch:yang-patch': {
        'patch-id': 'p',
        edit: [own].flat().map((entry, index) => ({ 'edit-id': String(index), ...entry })),
      },
    },
    { 'content-type': 'application/yang-patch+json' },
  );

/** Only `get-config` is altered, so `actual` has the truth. */
async function make(alter = (xml) => xml, target = 'running') {
  const device = await mounted(gateway, { yang, target });
  await gateway.send('PUT', `${device.url}/r:r`, { r: CONFIG });
  device.on('get-config', (rpc) => rpc.forward(alter));
  device.take();
  return Object.assign(device, { actual: async () => (await gateway.get(`${device.url}/r:r`)).json['r:r'] });
}
const showing = (leaf, text) => (xml) => xml.replace(new RegExp(`(?<=<${leaf}>)[^<]*`, 'g'), text);
const leavingOut = (leaf) => (xml) => xml.replace(new RegExp(`<${leaf}>[^<]*</${leaf}>`, 'g'), '');

const refusing = await make();
refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));

async function undone({ id }, own) {
  const stop = { node: refusing.id, edit: edit('merge', 'banner', { banner: 'x' }) };
  return (await apply(gateway, [{ node: id, edit: own }, stop])).of[id].status;
}

describe.each([
  ['password', '/* SECRET-DATA */'],
  ['phrase', '/* SECRET-DATA */'],
  ['password', '\n  /* SECRET-DATA */\n'],
  ['pin', '&lt;removed&gt;'],
  ['digest', '********'],
])('undoing on a device that shows %s as %s', (leaf, placeholder) => {
  it.each([
    ['changed it', edit('merge', `user=a/${leaf}`, { [leaf]: 'new-one' })],
    ['deleted its user', edit('delete', 'user=a')],
  ])('is unknown, and does not write the placeholder, after an edit that %s', async (_, own) => {
    const device = await make(showing(leaf, placeholder));
    expect(await undone(device, own)).toBe('unknown');
    expect(device.take().filter((xml) => xml.startsWith('<edit-config') && xml.includes(placeholder))).toEqual([]);
  });
});

it('does not call a password rolled-back that looks the same whatever it is set to', async () => {
  const device = await make(showing('password', 'not for your eyes'));
  expect(await undone(device, edit('merge', 'user=a/password', { password: 'new-one' }))).toBe('unknown');
});

it('does not call a community rolled-back that the device takes and does not show', async () => {
  const device = await make(leavingOut('community'));
  expect(await undone(device, edit('merge', 'bgp/peer=p/community', { community: 'c' }))).toBe('unknown');
});

it('changes a hidden password along with an insert that the device ignores', async () => {
  const device = await make(leavingOut('password'));
  device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace(' yang:insert="first"', '')));
  const edits = [
    edit('merge', 'enable/password', { password: 'new-one' }),
    { ...edit('insert', 'bgp/peer=q', { peer: [{ id: 'q' }] }), where: 'first' },
  ];
  expect((await patch(device, edits)).status).toBe(200);
  expect(await device.actual()).toMatchObject({
    enable: { password: 'new-one' },
    bgp: { peer: [{ id: 'q' }, { id: 'p' }] },
  });
});

describe('a device that shows the key of an SNMP community as a placeholder', () => {
  const COMMUNITY = { community: [{ name: 'hunt1', access: 'ro' }] };
  async function masking() {
    const device = await make((xml) => xml.replace('>hunt1<', '>********<'));
    await gateway.send('PATCH', `${device.url}/r:r`, { r: { snmp: COMMUNITY } });
    return device;
  }

  it.each([
    ['changed it', edit('merge', 'snmp/community=hunt1/access', { access: 'rw' })],
    ['changed its list', edit('merge', 'snmp', { snmp: { community: [{ name: 'hunt1', access: 'rw' }] } })],
    ['removed it', edit('remove', 'snmp/community=hunt1')],
  ])('gets no community of that name, and is unknown, when an edit that %s is undone', async (_, own) => {
    const device = await masking();
    expect(await undone(device, own)).toBe('unknown');
    expect(JSON.stringify(await device.actual())).not.toContain('*');
  });

  it('loses the community when it is removed', async () => {
    const device = await masking();
    expect((await patch(device, edit('remove', 'snmp/community=hunt1'))).status).toBe(200);
    expect(await device.actual()).toEqual(CONFIG);
  });
});

describe('a placeholder inside anydata', () => {
  it.each([
    ['replaced', edit('replace', 'extra', { extra: { password: 'new-one' } })],
    ['deleted', edit('delete', 'extra')],
  ])('makes the undoing unknown, and is not written, after the node was %s', async (_, own) => {
    const device = await make(showing('password', '/* SECRET-DATA */'));
    await gateway.send('PUT', `${device.url}/r:r/extra`, { extra: { password: 'old-one' } });
    expect(await undone(device, own)).toBe('unknown');
    expect(JSON.stringify(await device.actual())).not.toContain('SECRET');
  });

  it('is refused in a write', async () => {
    const body = { extra: { password: '/* SECRET-DATA */' } };
    expect((await gateway.send('PUT', `${refusing.url}/r:r/extra`, body)).status).toBe(400);
  });
});

it('calls a new user with a hidden password rolled-back, since the password goes with the user', async () => {
  const device = await make(leavingOut('password'));
  expect(await undone(device, edit('create', 'user=b', { user: [{ name: 'b', password: 'x' }] }))).toBe('rolled-back');
  expect(await device.actual()).toEqual(CONFIG);
});

describe('a placeholder that a user writes back', async () => {
  const device = await make();
  const own = edit('replace', 'user=a', { user: [{ ...USER, password: '/* SECRET-DATA */' }] });

  it.each(['', '?dry-run=true'])('is refused in a write%s', async (query) => {
    const { status, text } = await patch(device, own, query);
    expect(status).toBe(400);
    expect(text).toContain('r:r/user=a/password: is what the device shows in place of a secret');
  });

  it('is refused in an apply', async () => {
    expect((await apply(gateway, [{ node: device.id, edit: own }])).statuses).toEqual(['failed']);
    expect(await device.actual()).toEqual(CONFIG);
  });

  it('is not mistaken for the "*" of a locked account', async () => {
    expect((await gateway.send('PUT', `${device.url}/r:r/user=a/digest`, { digest: '*' })).status).toBe(204);
  });
});

describe.each(['running', 'candidate'])('removing from %s', (target) => {
  it.each([
    ['a BGP community that is not set', 'bgp/peer=p/community'],
    ['a password that is not set', 'enable/password'],
  ])('%s succeeds as an edit, as a dry run and in an apply', async (_, path) => {
    const device = await make(undefined, target);
    const own = edit('remove', path);
    expect((await patch(device, own)).status).toBe(200);
    expect((await patch(device, own, '?dry-run=true')).status).toBe(200);
    expect((await apply(gateway, [{ node: device.id, edit: own }])).statuses).toEqual(['applied']);
    expect(await undone(device, own)).toBe('untouched');
    expect(await device.actual()).toEqual(CONFIG);
  });

  it('a password that the device leaves out does remove it', async () => {
    const device = await make(leavingOut('password'), target);
    expect((await patch(device, edit('remove', 'user=a/password'))).status).toBe(200);
    expect((await device.actual()).user[0]).not.toHaveProperty('password');
  });
});

it('does not call the removal of a password that the device leaves out rolled-back', async () => {
  expect(await undone(await make(leavingOut('password')), edit('remove', 'user=a/password'))).toBe('unknown');
});

describe('a name that only suggests a secret', async () => {
  const device = await make();

  it('does not make an undoing unknown', async () => {
    expect(await undone(device, edit('delete', 'bgp/peer=p'))).toBe('rolled-back');
  });

  it('does not make a value look like a placeholder', async () => {
    const url = `${device.url}/r:r/bgp/peer=p/community`;
    expect((await gateway.send('PUT', `${url}?dry-run=true`, { community: '***' })).status).toBe(200);
  });

  it('does not keep an entry from being placed on a device that ignores insert', async () => {
    device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace(' yang:insert="first"', '')));
    await gateway.send('POST', `${device.url}/r:r/bgp?insert=first`, { peer: [{ id: 'q' }] });
    expect((await device.actual()).bgp.peer).toEqual([{ id: 'q' }, { id: 'p' }]);
  });
});

describe('a secret', async () => {
  const reader = await addUser(gateway, 'reader', 'read-only');
  const device = await make();

  it('that is the key of an SNMP community is masked in the audit log, the trace and errors', async () => {
    const url = `${device.url}/r:r/snmp/community=s3cr3t`;
    await gateway.send('PUT', url, { community: [{ name: 's3cr3t', access: 'ro' }] });
    expect(auditOf(gateway).at(-1).actions).toEqual(['replace r:r/snmp/community=***']);
    expect((await gateway.send('PUT', `${url}/access`, { wrong: 1 })).text).not.toContain('s3cr3t');
    expect(gateway.logged.join()).not.toContain('s3cr3t');
  });

  it.each(['pin', 'digest'])(
    'that only the model marks, as %s, stays out of dry runs, the trace and errors',
    async (leaf) => {
      const url = `${device.url}/r:r/user=a/${leaf}`;
      const preview = await gateway.send('PUT', `${url}?dry-run=true`, { [leaf]: 'h1dd3n' });
      expect(preview.text).toContain('***');
      expect(preview.text).not.toContain('h1dd3n');
      device.on(
        'edit-config',
        (rpc) => rpc.reply(rpcErrorXml('invalid-value', '<error-message>h1dd3n is weak</error-message>')),
        1,
      );
      expect(errorOf(await gateway.send('PUT', url, { [leaf]: 'h1dd3n' }))['error-message']).toContain('*** is weak');
      expect(gateway.logged.join()).not.toContain('h1dd3n');
    },
  );

  it('that is the key of an entry takes the entry out of the reply to a read-only user', async () => {
    const reply = await gateway.send('POST', `${device.url}/r:r`, { trap: [{ 'community-name': 's3cr3t' }] });
    expect(reply.status).toBe(201);
    expect((await gateway.get(`${device.url}/r:r`, reader)).json['r:r']).not.toHaveProperty('trap');
  });

  it('inside anydata is left out for a read-only user', async () => {
    await gateway.send('PUT', `${device.url}/r:r/extra`, { extra: { host: 'h', password: 'h1dd3n' } });
    expect((await gateway.get(`${device.url}/r:r/extra`, reader)).json).toEqual({ 'r:extra': { host: 'h' } });
  });

  it('that only the model marks is left out for a read-only user', async () => {
    const { json } = await gateway.get(`${device.url}/r:r/user=a`, reader);
    expect(json).toEqual({ 'r:user': [{ name: 'a', role: 'guest', phrase: 'old-one' }] });
  });
});
