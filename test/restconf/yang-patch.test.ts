import { describe, expect, it } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { mounted } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { PATCH_JSON } from '../support/jukebox.ts';
import { KINDS } from '../support/schema.ts';

const gateway = await testGateway();
const patch = (url, ...edits) =>
  gateway.send(
    'PATCH',
    url,
    {
      'ietf-yang-patch:yang-patch': {
        'patch-id': 'p',
        edit: edits.map((edit, index) => ({ 'edit-id': `e${index}`, ...edit })),
      },
    },
    PATCH_JSON,
  );
const failureOf = ({ status, json }) => {
  const last = json['ietf-yang-patch:yang-patch-status']['edit-status']?.edit.at(-1);
  return [status, last?.['edit-id'], last?.errors.error[0]['error-tag']];
};
const thing = (name, more = {}) => ({ name, size: 1, ...more });
const on = (operation, name, more = {}, note?) => ({
  operation,
  target: `/thing=${name},1`,
  ...(!['delete', 'remove', 'move'].includes(operation) && { value: { thing: [thing(name, { note })] } }),
  ...more,
});

describe.each([
  ['a candidate', { target: 'candidate' }],
  ['running', { target: 'running' }],
  ['running with no rollback', { target: 'running', hello: (xml) => xml.replace('rollback-on-error', 'other') }],
])('YANG Patch on %s', async (_, options) => {
  const device = await mounted(gateway, { yang: KINDS, ...options });
  const url = `${device.url}/kinds:things`;
  const START = ['a', 'b', 'c', 'd'].map((name) => thing(name, { radius: 1 }));
  const things = async () => (await gateway.get(url)).json['kinds:things'].thing;
  const ALL_SEVEN = [
    on('create', 'e'),
    on('delete', 'b'),
    on('insert', 'f', { where: 'before', point: '/thing=c,1' }),
    on('merge', 'a', {}, 'merged'),
    on('move', 'd', { where: 'first' }),
    on('replace', 'c', {}, 'replaced'),
    on('remove', 'nothing'),
  ];

  it('makes all seven operations, in order', async () => {
    await gateway.send('PUT', url, { things: { thing: START } });
    expect((await patch(url, ...ALL_SEVEN)).status).toBe(200);
    expect(await things()).toEqual([
      START[3],
      { ...START[0], note: 'merged' },
      thing('f'),
      thing('c', { note: 'replaced' }),
      thing('e'),
    ]);
  });

  it.each([
    [on('create', 'a'), 409, 'data-exists'],
    [on('delete', 'b'), 404, 'data-missing'],
    [on('move', 'b', { where: 'last' }), 404, 'data-missing'],
    [on('insert', 'g', { where: 'after', point: '/thing=b,1' }), 400, 'bad-attribute'],
    [{ operation: 'merge', target: '/thing=a,1/radius', value: { radius: 999 } }, 400, 'invalid-value'],
  ])('makes none of them if %j follows', async (edit, status, tag) => {
    await gateway.send('PUT', url, { things: { thing: START } });
    expect(failureOf(await patch(url, ...ALL_SEVEN, edit))).toEqual([status, 'e7', tag]);
    expect(await things()).toEqual(START);
  });

  it('ends in the case of a choice that was written last', async () => {
    await gateway.send('PUT', url, { things: { thing: [thing('a')] } });
    const set = (name) => ({ operation: 'merge', target: `/thing=a,1/${name}`, value: { [name]: 1 } });
    await patch(url, set('width'), set('radius'));
    expect(await things()).toEqual([thing('a', { radius: 1 })]);
  });

  it('holds even an empty patch to its conditions', async () => {
    const body = { 'yang-patch': { 'patch-id': 'p' } };
    expect((await gateway.send('PATCH', url, body, { ...PATCH_JSON, 'if-match': '"cj-stale"' })).status).toBe(412);
  });

  it('undoes what a device took before it refused', async () => {
    await gateway.send('PUT', url, { things: { thing: START } });
    const others = device.script;
    device.script = (rpc) =>
      rpc.operation.includes('refused')
        ? rpc.reply('<rpc-error><error-tag>resource-denied</error-tag></rpc-error>')
        : others(rpc);
    expect((await patch(url, ...ALL_SEVEN, on('merge', 'a', {}, 'refused'))).status).toBe(409);
    device.script = others;
    expect(await things()).toEqual(START);
  });
});

it("takes OpenDaylight's older targets, with predicates", async () => {
  const url = `${(await mounted(gateway, { yang: KINDS })).url}/kinds:things`;
  const create = (size) =>
    patch(url, { operation: 'create', target: `/kinds:thing[kinds:name='a/b'][size='${size}']`, value: { thing: {} } });
  expect([
    (await create(1)).status,
    (await gateway.get(`${url}/thing=a%2Fb,1`)).status,
    (await create('x')).status,
  ]).toEqual([200, 200, 400]);
});

describe('a device that ignores insert, as netconfd does in a commit', () => {
  async function inserting(alterReply?) {
    const device = await mounted(gateway, { yang: KINDS });
    const url = `${device.url}/kinds:values`;
    await gateway.send('PUT', url, { values: { u8: 1, password: 'shown', tags: ['a'] } });
    device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace(' yang:insert="first"', '')));
    device.on('get-config', (rpc) => rpc.forward(alterReply));
    const insert = (tag) => gateway.send('POST', `${url}?insert=first`, { tags: [tag] });
    return { device, insert, values: async () => (await gateway.get(url)).json['kinds:values'] };
  }

  it('has the holder of the list replaced, and from then on at once', async () => {
    const { device, insert, values } = await inserting();
    expect((await insert('b')).status).toBe(201);
    device.take();
    expect((await insert('c')).status).toBe(201);
    expect([device.takeNames().filter((name) => name === 'commit').length, await values()]).toEqual([
      1,
      { u8: 1, password: 'shown', tags: ['c', 'b', 'a'] },
    ]);
  });

  it('gets the edit undone and reported, if a replacement would drop data that no model covers', async () => {
    const { insert, values } = await inserting((xml) => xml.replace('</values>', '<vendor xmlns="urn:v"/>$&'));
    expect(errorOf(await insert('b'))).toMatchObject({
      status: 500,
      'error-app-tag': 'not-applied',
      'error-message': expect.stringContaining('is entry 2, not 1; the edit was undone'),
    });
    expect(await values()).toEqual({ u8: 1, password: 'shown', tags: ['a'] });
  });
});

it("is all or nothing on the gateway's own data", async () => {
  const create = (id, host) => ({
    operation: 'create',
    target: `/node=${id}`,
    value: { node: { host, port: 1, 'tcp-only': true } },
  });
  expect((await patch(TOPOLOGY, create('first', '127.0.0.1'), create('second'))).status).toBe(400);
  expect((await gateway.get(TOPOLOGY)).text).not.toContain('first');
});
