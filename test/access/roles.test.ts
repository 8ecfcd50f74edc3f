import { subscribe } from 'node:diagnostics_channel';
import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { CALL_HOME } from '../support/call-home.ts';
import { mounted } from '../support/device.ts';
import { errorOf, operationsOf, testGateway, XML } from '../support/gateway.ts';
import { changeStream, nodeIdentifier, sse, webSocket } from '../support/listeners.ts';
import { notifier } from '../support/notifier.ts';
import { KEYSTORE } from '../support/pki.ts';
import { ACCESS, addUser, auditOf } from '../support/users.ts';

const routes = [];
subscribe('fastify.initialization', ({ fastify }) => fastify.addHook('onRoute', (route) => routes.push(route)));

const gateway = await testGateway({ 'log-level': 'warn', 'poll-interval': '20' });
const [reader, operator] = [
  await addUser(gateway, 'reader', 'read-only'),
  await addUser(gateway, 'operator', 'operator'),
];
const device = await mounted(gateway);
const bare = await mounted(gateway, {}, { schemaless: true });
const PORT = `${device.root}/resources/port=eth1%2F1/configuration/admin-state`;
const statusesOf = async (method, url, body?) => {
  const statuses = [];
  for (const headers of [reader, operator]) statuses.push((await gateway.send(method, url, body, headers)).status);
  return statuses;
};

it('refuses every registered route without a login, but for those that discover or log in', async () => {
  const open = new Set();
  for (const { method, url } of [...routes, { method: 'GET', url: '/no/such/route' }]) {
    const target = gateway.url + url.replace(/:\w+|\*/g, 'x');
    for (const verb of [method].flat().filter((name) => name !== 'TRACE')) {
      if ((await fetch(target, { method: verb, redirect: 'manual' })).status !== 401) open.add(url);
    }
    if (url.includes('*') && (await webSocket(target, { headers: {} })).status !== 401) open.add(`upgrade ${url}`);
  }
  expect([routes.length > 30, [...open].sort()]).toEqual([
    true,
    [
      '/.well-known/host-meta',
      '/.well-known/host-meta.json',
      '/health',
      '/session',
      '/session/methods',
      '/session/sso',
      '/session/sso/callback',
    ],
  ]);
});

const DRAFT = (id) => `/restconf/config/network-topology:network-topology/topology/topology-netconf/node/${id}`;
const CONNECTORS = `${mountUrl('controller-config')}/config:modules`;

it.each([
  ['GET', PORT, undefined, [200, 200]],
  ['PUT', PORT, { 'admin-state': 'down' }, [403, 204]],
  ['PUT', PORT.replace('/rests', '/restconf'), { 'admin-state': 'up' }, [403, 204]],
  [
    'PUT',
    `${DRAFT(device.id)}/yang-ext:mount/of-config1.1.1:capable-switch/resources/port/eth1%2F1/configuration/admin-state`,
    { 'admin-state': 'up' },
    [403, 200],
  ],
  ['POST', `${operationsOf(device.url)}/ofgate-simulator:flap-port`, { input: { port: 'eth1/2' } }, [403, 204]],
  ['POST', `${operationsOf(device.url)}/ietf-netconf:discard-changes`, undefined, [403, 204]],
  [
    'POST',
    `${operationsOf(device.url)}/ietf-netconf-monitoring:get-schema`,
    { input: { identifier: 'ietf-yang-types' } },
    [200, 200],
  ],
  ['POST', `${operationsOf(device.url)}/notifications:create-subscription`, undefined, [204, 204]],
  ['POST', `${operationsOf(bare.url)}/discard-changes`, undefined, [403, 204]],
  ['GET', TOPOLOGY, undefined, [200, 200]],
  ['DELETE', nodeUrl(device.id), undefined, [403, 403]],
  ['DELETE', DRAFT(device.id), undefined, [403, 403]],
  [
    'DELETE',
    `${CONNECTORS}/module=odl-sal-netconf-connector-cfg:sal-netconf-connector,${device.id}`,
    undefined,
    [403, 403],
  ],
  ['POST', '/rests/operations/netconf-node-topology:delete-device', { input: { 'node-id': device.id } }, [403, 403]],
  ['PUT', `${CALL_HOME}/global/accept-all-ssh-keys`, { 'accept-all-ssh-keys': true }, [403, 403]],
  ['GET', KEYSTORE, undefined, [403, 403]],
  ['GET', ACCESS, undefined, [403, 403]],
  ['PUT', `${ACCESS}/user=operator/role`, { role: 'admin' }, [403, 403]],
  ['POST', '/rests/operations/ofgate:create-token', { input: { user: 'admin' } }, [403, 403]],
  [
    'POST',
    '/rests/operations/sal-remote:create-data-change-event-subscription',
    { input: { path: '/ofgate:access' } },
    [403, 403],
  ],
  [
    'POST',
    '/rests/operations/sal-remote:create-data-change-event-subscription',
    { input: { path: nodeIdentifier('x') } },
    [200, 200],
  ],
])('answers %s %s by role', async (method, url, body, statuses) =>
  expect(await statusesOf(method, url, body)).toEqual(statuses),
);

it("lets only admins invoke the gateway's RPCs, but for those that make streams or tokens, or reach devices", async () => {
  const rpcs = Object.keys((await gateway.get('/rests/operations')).json['ietf-restconf:operations']);
  const open = [];
  for (const rpc of rpcs)
    if ((await gateway.send('POST', `/rests/operations/${rpc}`, undefined, operator)).status !== 403) open.push(rpc);
  expect([rpcs.length > 10, open.sort()]).toEqual([
    true,
    [
      'odl-device-notification:subscribe-device-notification',
      'ofgate:abort-rollout',
      'ofgate:apply',
      'ofgate:change-password',
      'ofgate:create-token',
      'ofgate:diff',
      'ofgate:drift',
      'ofgate:history',
      'ofgate:list-nodes',
      'ofgate:list-snapshots',
      'ofgate:list-tokens',
      'ofgate:list-versions',
      'ofgate:pause-rollout',
      'ofgate:read',
      'ofgate:reconnect',
      'ofgate:restore',
      'ofgate:resume-rollout',
      'ofgate:retry-rollout',
      'ofgate:revert',
      'ofgate:revoke-token',
      'ofgate:snapshot',
      'ofgate:start-rollout',
      'ofgate:test-login',
      'sal-remote:create-data-change-event-subscription',
      'sal-remote:create-notification-stream',
    ],
  ]);
});

it("shows only admins the gateway's users and ciphertext", async () => {
  const shows = async (headers) =>
    /"reader"|password/.test(
      (await gateway.get('/rests/data?content=config', headers)).text + (await gateway.get(CONNECTORS, headers)).text,
    );
  expect([await shows({}), await shows(operator)]).toEqual([true, false]);
});

describe("a device's private key", () => {
  const owned = `${device.root}/resources/owned-certificate=own`;
  const write = (Modulus) =>
    gateway.send('PUT', owned, {
      'owned-certificate': [
        {
          'resource-id': 'own',
          certificate: `for ${Modulus.length}`,
          'private-key': { RSAKeyValue: { Modulus, Exponent: 'AQAB' } },
        },
      ],
    });

  it.each([
    [owned, {}],
    [`${device.url}?content=config`, XML],
    [`${owned}?fields=certificate;private-key(RSAKeyValue)&with-defaults=report-all`, {}],
  ])('is left out of %s', async (url, accept) => {
    await write('U0VDUkVU');
    const texts = await Promise.all(
      [reader, operator].map(async (headers) => (await gateway.get(url, { ...headers, ...accept })).text),
    );
    expect(texts.map((text) => [text.includes('for 8'), text.includes('U0VDUkVU')])).toEqual([
      [true, false],
      [true, true],
    ]);
  });

  it('is left out of the XML of a schemaless node', async () => {
    bare.on('get', (rpc) =>
      rpc.reply('<data><a xmlns="urn:a"><b>shown</b><private-key><d>SECRET</d></private-key></a></data>'),
    );
    const { text } = await gateway.get(bare.url, { ...reader, ...XML });
    expect([text.includes('shown'), text.includes('SECRET')]).toEqual([true, false]);
  });

  it('cannot be asked for, or watched', async () => {
    expect(errorOf(await gateway.get(`${owned}/private-key/RSAKeyValue/Modulus`, reader))).toMatchObject({
      status: 403,
      'error-message': expect.stringContaining('needs the role operator'),
    });
    const path = `${nodeIdentifier(device.id)}/yang-ext:mount/of-config1.1.1:capable-switch/resources/owned-certificate[resource-id='own']`;
    const [whole, key] = [await changeStream(gateway, path), await changeStream(gateway, `${path}/private-key`)];
    const listen = (name, headers) =>
      sse(`${gateway.url}/rests/streams/json/${name}?odl-leaf-nodes-only=true`, headers);
    const [low, high, refused] = [
      await listen(whole, reader),
      await listen(whole, operator),
      await listen(key, reader),
    ];
    await write('TkVXU0VDUkVU');
    expect([await low.next('for 12'), await high.next('for 12')].map((text) => text.includes('TkVXU0VDUkVU'))).toEqual([
      false,
      true,
    ]);
    expect(refused.status).toBe(403);
  });

  it('is masked in notifications', async () => {
    const source = await notifier(gateway);
    const listeners = [
      await sse(source.stream(), reader),
      await sse(source.stream('xml'), reader),
      await sse(source.stream(), operator),
    ];
    source.send('<rekeyed xmlns="urn:other"><name>k</name><private-key><d>SECRET</d></private-key></rekeyed>');
    const texts = await Promise.all(listeners.map((listener) => listener.next('rekeyed')));
    expect(texts.map((text) => text.includes('SECRET'))).toEqual([false, false, true]);
  });
});

it("keeps a read-only caller's subscription from narrowing that of others", async () => {
  const source = await notifier(gateway);
  await gateway.send(
    'POST',
    `${operationsOf(source.url)}/notifications:create-subscription`,
    '<input><filter><other xmlns="urn:a"/></filter></input>',
    reader,
  );
  const listener = await sse(`${gateway.url}/rests/streams/json/subscription=${source.id}`, operator);
  source.alarm(7);
  expect([await listener.next('alarm'), source.subscriptions.length]).toEqual([expect.stringContaining('"n":7'), 2]);
});

it('puts no password in the Location of a new entry', async () => {
  const { headers } = await gateway.send('POST', `${CALL_HOME}/global/credentials`, { passwords: ['hunter2'] });
  expect(headers.get('location')).toBe(`${gateway.url}${CALL_HOME}/global/credentials`);
});

it('audits each change with who, node, path and outcome, even in a quiet log', async () => {
  gateway.logged.length = 0;
  await gateway.get(PORT);
  await statusesOf('PUT', PORT, { 'admin-state': 'down' });
  await gateway.send('DELETE', nodeUrl('absent'));
  device.on('commit', () => device.hangUp(), 1);
  await gateway.send('PUT', PORT, { 'admin-state': 'up' });
  const port = { node: device.id, client: '127.0.0.1', actions: [`replace ${PORT.slice(device.url.length + 1)}`] };
  expect(auditOf(gateway)).toMatchObject([
    { ...port, user: 'reader', role: 'read-only', outcome: 'denied' },
    { ...port, user: 'operator', outcome: 'done' },
    {
      user: 'admin',
      actions: [`delete ${nodeUrl('absent').slice('/rests/data/'.length)}`],
      outcome: 'failed',
      error: 'data-missing',
    },
    { ...port, user: 'admin', outcome: 'unknown' },
  ]);
});
