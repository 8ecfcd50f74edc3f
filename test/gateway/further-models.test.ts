import { describe, expect, it } from 'vitest';
import { errorOf, filesContaining, scratch, testGateway, XML } from '../support/gateway.ts';
import { changeStream, changesIn, sse } from '../support/listeners.ts';
import { moduleText } from '../support/schema.ts';
import { TOASTER } from '../support/toaster.ts';
import { addUser } from '../support/users.ts';

const shop = (year = 'uint16') =>
  moduleText(
    'shop',
    `import network-topology { prefix nt; }
     container cars { list car { key "make id"; max-elements 3;
       leaf make { type string; } leaf id { type string; } leaf year { type ${year}; mandatory true; } } }
     list buyer { key name; ordered-by user;
       leaf name { type string; } leaf password { type string; } leaf car { type leafref { path "/cars/car/id"; } }
       leaf switch { type leafref { path "/nt:network-topology/nt:topology/nt:node/nt:node-id"; } } }
     leaf-list motto { type string; ordered-by user; max-elements 4; }
     leaf open { type empty; }
     container access { anydata notes; }
     rpc close;`,
  );
const folder = scratch({ 'shop.yang': shop(), 'toaster.yang': TOASTER });
const gateway = await testGateway({ 'model-dir': folder });
const DATA = '/rests/data';
const car = (id, year = 2016) => ({ make: 'm', id, year });
const put = (path, body, at = gateway) => at.send('PUT', `${DATA}/${path}`, body);
const get = async (path, at = gateway) => (await at.get(`${DATA}/${path}`)).json;
await put('shop:cars', { cars: { car: [car('a')] } });

describe('a module in model-dir', () => {
  it('has its data in XML too', async () => {
    expect((await gateway.get(`${DATA}/shop:cars/car=m,a/year`, XML)).text).toBe('<year xmlns="urn:shop">2016</year>');
  });

  it.each([
    ['a value of the wrong type', 'shop:cars/car=m,b', { car: [car('b', 'old')] }, 'is not a whole number'],
    ['an entry without a mandatory leaf', 'shop:cars/car=m,b', { car: [{}] }, 'is mandatory'],
    ['too many entries', 'shop:cars', { cars: { car: [...'abcd'].map((id) => car(id)) } }, 'at most 3'],
    ['a reference to nothing', 'shop:buyer=x', { buyer: [{ car: 'z' }] }, 'is not among /cars/car/id'],
    ['data past the limit', 'shop:buyer=x', { buyer: [{ password: 'x'.repeat(1e6) }] }, 'limit of 1000000 bytes'],
  ])('refuses %s', async (_, path, body, message) => {
    expect(errorOf(await put(path, body))['error-message']).toContain(message);
    expect(await get('shop:cars')).toEqual({ 'shop:cars': { car: [car('a')] } });
  });

  it('refuses to delete what other data refers to', async () => {
    await put('shop:buyer=ann', { buyer: [{ car: 'a', switch: 'sw1' }] });
    expect(errorOf(await gateway.send('DELETE', `${DATA}/shop:cars`))['error-app-tag']).toBe('instance-required');
  });

  it('loses no edit among many at once', async () => {
    await Promise.all([...'pqrs'].map((name) => put(`shop:motto=${name}`, { motto: [name] })));
    expect((await get('shop:motto'))['shop:motto'].sort()).toEqual([...'pqrs']);
  });

  it('refuses one entry too many in a top-level list', async () => {
    expect(errorOf(await put('shop:motto=t', { motto: ['t'] }))['error-app-tag']).toBe('too-many-elements');
  });

  it('is read by any role, without its secrets, and written only by an admin', async () => {
    await put('shop:buyer=bob', { buyer: [{ password: 'hunter2' }] });
    const operator = await addUser(gateway, 'op', 'operator');
    expect((await gateway.get(`${DATA}/shop:buyer=bob`, operator)).json).toEqual({ 'shop:buyer': [{ name: 'bob' }] });
    expect((await gateway.send('DELETE', `${DATA}/shop:buyer=bob`, undefined, operator)).status).toBe(403);
    expect(filesContaining(gateway.directory, 'hunter2')).toEqual([]);
  });

  it('has no implementation of its RPCs', async () => {
    expect((await gateway.send('POST', '/rests/operations/shop:close')).status).toBe(501);
  });

  it('keeps its data over a restart, also one without the module, and stops a start that it does not fit', async () => {
    const first = await testGateway({ 'model-dir': folder });
    const data = {
      'shop:cars': { car: [car('a')] },
      'shop:buyer': [{ name: 'z', password: 'p' }, { name: 'a' }],
      'shop:motto': ['z', 'a'],
      'shop:open': [null],
      'shop:access': { notes: { n: '1' } },
    };
    await first.send('PATCH', DATA, data);
    await first.stop();
    const again = (flags) => testGateway({ 'data-dir': first.directory, ...flags });
    await (await again({})).stop();
    await expect(again({ 'model-dir': scratch({ 'shop.yang': shop('uint8') }) })).rejects.toThrow(
      /shop:cars does not fit its model.*2016 is outside 0..255/,
    );
    expect(await get('?content=config', await again({ 'model-dir': folder }))).toMatchObject(data);
  });

  it.each([
    ['is not YANG', 'module bad {', /model-dir: .*bad.yang:1: /],
    ['imports what is missing', moduleText('bad', 'import gone { prefix g; } leaf a { type g:t; }'), /bad.yang.*gone/],
    [
      "augments the gateway's own data",
      moduleText(
        'bad',
        'import network-topology { prefix nt; } augment /nt:network-topology { leaf a { type string; } }',
      ),
      /bad augments or deviates/,
    ],
  ])('stops the start if it %s', async (_, text, message) => {
    await expect(testGateway({ 'model-dir': scratch({ 'bad.yang': text }) })).rejects.toThrow(message);
  });
});

describe("the toaster of OpenDaylight's tutorial", () => {
  const call = (name, input?) => gateway.send('POST', `/rests/operations/toaster:${name}`, input && { input });

  it('is down while it makes toast, and its listeners hear that', async () => {
    await put('toaster:toaster', { toaster: { darknessFactor: 1e6 } });
    const name = await changeStream(gateway, '/toaster:toaster/toaster:toasterStatus', { datastore: 'OPERATIONAL' });
    const listener = await sse(`${gateway.url}/rests/streams/json/${name}`);
    await call('make-toast');
    expect(changesIn(await listener.next('down'))[0].data).toEqual({ 'toaster:toasterStatus': 'down' });
    expect((await call('make-toast')).status).toBe(409);
    await call('cancel-toast');
    expect(changesIn(await listener.next('"up"'))[0].operation).toBe('updated');
    listener.close();
  });
});

describe('another topology', () => {
  const TOPOLOGIES = 'network-topology:network-topology';
  const link = [{ 'link-id': 'l', source: { 'source-node': 'a' }, destination: { 'dest-node': 'b' } }];
  const flow = { 'topology-id': 'flow:1', node: [{ 'node-id': 'a', 'termination-point': [{ 'tp-id': 'a:1' }] }], link };

  it('is stored, and its listeners hear of it', async () => {
    const listener = await sse(`${gateway.url}/rests/streams/json/${await changeStream(gateway, `/${TOPOLOGIES}`)}`);
    expect((await put(`${TOPOLOGIES}/topology=flow:1`, { topology: [flow] })).status).toBe(201);
    expect(await get(`${TOPOLOGIES}/topology=flow:1`)).toEqual({ 'network-topology:topology': [flow] });
    expect(await listener.next()).toContain('flow:1');
    listener.close();
  });

  it('has its nodes neither mounted nor their passwords shown', async () => {
    const node = `${TOPOLOGIES}/topology=spare/node=sw9`;
    const login = { username: 'u', password: 'hunter3' };
    await put(node, { node: [{ host: '127.0.0.1', 'login-password-unencrypted': login }] });
    expect(JSON.stringify(await get(node))).not.toMatch(/hunter3|connection-status/);
    expect((await gateway.get(`${DATA}/${node}/yang-ext:mount`)).status).toBe(404);
  });

  it('is deleted alone', async () => {
    await put(`${TOPOLOGIES}/topology=brief`, { topology: [{}] });
    await gateway.send('DELETE', `${DATA}/${TOPOLOGIES}/topology=brief`);
    const ids = (await get(TOPOLOGIES))[TOPOLOGIES].topology.map((topology) => topology['topology-id']);
    expect(ids).toEqual(['topology-netconf', 'flow:1', 'spare']);
  });

  it('takes links, which topology-netconf refuses', async () => {
    expect((await put(`${TOPOLOGIES}/topology=topology-netconf/link=l`, { link })).status).toBe(400);
  });
});

it('controller-config is a connected node for whoever names it', async () => {
  const node = 'network-topology:network-topology/topology/topology-netconf/node/controller-config';
  const { text } = await gateway.get(`/restconf/operational/${node}`);
  expect(text).toContain('"netconf-node-topology:connection-status":"connected"');
  expect(text).toContain('(urn:opendaylight:params:xml:ns:yang:controller:config?revision=2013-04-05)config');
  expect((await gateway.get(`/restconf/config/${node}`)).status).toBe(404);
});
