import { expect, it } from 'vitest';
import { mounted, NETCONF, OF, rpcErrorXml } from '../support/device.ts';
import { errorOf, operationsOf, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const device = await mounted(gateway, {}, { schemaless: true });
const operations = operationsOf(device.url);
const ID = `<data xmlns="${NETCONF}"><capable-switch xmlns="${OF}"><id>switch-1</id></capable-switch></data>`;

it('reads the datastore, and a subtree by the names of its elements', async () => {
  const all = await gateway.get(device.url);
  expect([all.headers.get('content-type'), all.text.includes('<oper-state>')]).toEqual([
    'application/yang-data+xml',
    true,
  ]);
  expect((await gateway.get(`${device.url}/capable-switch/id?content=config`)).text).toBe(ID);
  expect(device.take()).toEqual([
    '<get></get>',
    '<get-config><source><running/></source><filter type="subtree"><capable-switch xmlns=""><id/></capable-switch></filter></get-config>',
  ]);
});

it('prunes the reply of a device that ignores the filter', async () => {
  device.on('get', (rpc) => rpc.forward(undefined, rpc.message.replace(/<filter.*<\/filter>/, '')), 2);
  expect([
    (await gateway.get(`${device.url}/capable-switch/id`)).text,
    (await gateway.get(`${device.url}/nothing`)).status,
  ]).toEqual([ID, 404]);
});

it.each([
  ['', '<reboot xmlns="urn:v"><in>5</in></reboot>'],
  ['', `<rpc xmlns="${NETCONF}" message-id="7"><reboot xmlns="urn:v"><in>5</in></reboot></rpc>`],
  ['/v:reboot', '<input xmlns="urn:v"><in>5</in></input>'],
])('invokes an RPC at "%s" with %s', async (path, body) => {
  device.on('reboot', (rpc) => rpc.reply('<at xmlns="urn:v">a &amp; b</at>'), 1);
  expect((await gateway.send('POST', operations + path, body)).text).toBe(
    `<rpc-reply xmlns="${NETCONF}"><at xmlns="urn:v">a &amp; b</at></rpc-reply>`,
  );
  expect(device.take().at(-1)).toBe('<reboot xmlns="urn:v"><in>5</in></reboot>');
});

it('answers 204 for ok, and passes errors on', async () => {
  expect((await gateway.send('POST', `${operations}/discard-changes`)).status).toBe(204);
  device.on('commit', (rpc) => rpc.reply(rpcErrorXml('access-denied')), 1);
  expect((await gateway.send('POST', `${operations}/commit`)).status).toBe(403);
});

it.each([
  ['GET', device.url, undefined, { accept: 'application/json' }, 406],
  ['GET', `${device.url}?depth=1`, undefined, {}, 400],
  ['GET', `${device.url}/port=1`, undefined, {}, 400],
  ['PUT', device.url, '<a/>', {}, 405],
  ['POST', operations, { input: {} }, {}, 415],
  ['POST', operations, undefined, {}, 400],
  ['POST', `${operations}/get`, '<commit/>', {}, 400],
])('refuses %s %s %j %j', async (method, url, body, headers, status) => {
  device.take();
  expect([errorOf(await gateway.send(method, url, body, headers)).status, device.take()]).toEqual([status, []]);
});
