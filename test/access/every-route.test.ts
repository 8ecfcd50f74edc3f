import { scryptSync } from 'node:crypto';
import { subscribe } from 'node:diagnostics_channel';
import { Pool } from 'undici';
import { describe, expect, it } from 'vitest';
import { BASE_OPERATIONS } from '../../src/netconf/server/operations.ts';
import { isData, qualifiedName } from '../../src/yang/schema.ts';
import { testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { NET, outputOf } from '../support/history.ts';
import { sse } from '../support/listeners.ts';
import { netconfLogin } from '../support/northbound.ts';
import { settled, start } from '../support/rollouts.ts';
import { moduleText } from '../support/schema.ts';
import { ACCESS, addToken, basic } from '../support/users.ts';
import { GRANTED_PATH, KINDS, NETCONF_ROWS, OWN, ROWS } from './route-table.ts';

const routes = [];
subscribe('fastify.initialization', ({ fastify }) =>
  fastify.addHook('onRoute', ({ method, url }) => routes.push(`${Array.isArray(method) ? 'ANY' : method} ${url}`)),
);
const gateway = await testGateway({ 'netconf-port': '0' });
const pool = new Pool(gateway.url);
atEnd(() => pool.destroy());

const [HIDDEN, MISSING] = ['hidden-node', 'absent-node'];
const yang = scratch({
  'net.yang': NET,
  'a.yang': moduleText('a', 'notification alarm { leaf text { type string; } }'),
});

async function switchAt(id, site, name, port) {
  const device = await testDevice({ yang, tcp: true });
  const url = await gateway.mount(id, device.port, {
    'tcp-only': true,
    'ofgate:label': [{ name: 'site', value: site }],
  });
  await outputOf(gateway, 'snapshot', { node: id, name: 'empty' });
  await gateway.send('PUT', `${url}/net:net`, { net: { name, ports: { port: [{ id: port, qos: { rate: 1 } }] } } });
  await outputOf(gateway, 'snapshot', { node: id, name: 'start' });
  const edit = { operation: 'merge', target: '/net/name', value: { name } };
  if (id === HIDDEN) await settled(gateway, (await start(gateway, [{ id }], edit, { comment: 'hidden-comment' })).id);
  return Object.assign(device, { url });
}

/** The cheapest hash that the gateway takes, since there are many logins. */
function hashOf(password) {
  const salt = Buffer.alloc(12);
  const parts = [salt, scryptSync(password, salt, 32, { N: 1024, r: 1, p: 1 })];
  return `$scrypt$ln=10,r=1,p=1$${parts.map((part) => part.toString('base64').replace(/=+$/, '')).join('$')}`;
}

const SITE = { select: 'site=ams' };
const QUEUES = { ...SITE, path: [GRANTED_PATH] };
const RIGHTS = {
  none: ['none'],
  reader: ['read-only'],
  operator: ['operator'],
  admin: ['admin'],
  site: ['none', SITE],
  queues: ['read-only', QUEUES],
  narrow: ['none', QUEUES],
};
const user = Object.entries(RIGHTS).map(([kind, [role, reach]]) => ({
  name: `a-${kind}`,
  role,
  'password-hash': hashOf(`a-${kind}-password`),
  grant: reach ? [{ name: 'g', role: 'operator', ...reach }] : [],
}));
const [own, hidden] = await Promise.all([
  switchAt(OWN, 'ams', 'hidden-leaf', 'a'),
  switchAt(HIDDEN, 'hidden-site', 'hidden-data', 'hidden-port'),
  gateway.send('PUT', ACCESS, { access: { user } }),
]);
const narrowed = async (kind, limit) => ({
  name: `${kind} by an admin's token`,
  kind,
  isToken: true,
  headers: (await addToken(gateway, limit)).headers,
});
const USERS = [
  ...KINDS.map((kind) => ({ name: kind, kind, headers: basic(`a-${kind}`) })),
  await narrowed('reader', { role: 'read-only' }),
  await narrowed('site', SITE),
  await narrowed('narrow', QUEUES),
];

/** A node is hidden in one way for all, so a user and a token stand for the rest. */
const OUTSIDERS = USERS.filter(({ kind, isToken }) => kind === (isToken ? 'narrow' : 'site'));

/** What must never reach a kind of user. */
const MARKERS = { none: /hidden-\w+|ams1/g, site: /hidden-(?:node|site|data|port|comment)/g, narrow: /hidden-[a-z]+/g };
const markersIn = (text, { kind }) => (kind in MARKERS && text.match(MARKERS[kind])) || [];
const takeWrites = () =>
  [own, hidden].flatMap((device) => device.takeNames()).filter((name) => !/^(get|create-subscription)/.test(name));

async function ask([method, path, content, more], { headers: login }) {
  const { statusCode, headers, body } = await pool.request({
    method,
    path,
    body: content && JSON.stringify(content),
    headers: { ...(content && { 'content-type': 'application/yang-data+json' }), ...more, ...login },
  });
  const isStream = String(headers['content-type']).startsWith('text/event-stream');
  if (isStream) body.on('error', () => {}).destroy();
  const text = `${isStream ? '' : await body.text()}${headers.warning ?? ''}`;
  return { status: /error-tag\W+access-denied/.test(text) ? 403 : statusCode, text };
}

const byName = async (users, work) =>
  Object.fromEntries(await Promise.all(users.map(async (each) => [each.name, await work(each)])));

it('has a row for each route, RPC, top-level node and NETCONF operation', () => {
  const members = [...gateway.schema.root.named.values()].flat().filter((node) => node.kind === 'rpc' || isData(node));
  const all = [
    ...routes.filter((route) => !route.startsWith('HEAD')),
    ...members.map((node) => `${node.kind === 'rpc' ? 'rpc' : 'data'} ${qualifiedName(node)}`),
    ...BASE_OPERATIONS.keys(),
  ];
  const covered = [...ROWS.map(({ covers }) => covers), ...NETCONF_ROWS.map(([xml]) => /[\w-]+/.exec(xml)[0])];
  expect(all.filter((name) => !covered.includes(name))).toEqual([]);
});

it.each(ROWS.map((row) => [JSON.stringify(row.request(OWN)).replace(/network-topology.*?node\W/, '…'), row]))(
  'gives each kind of user its due for %s',
  async (_, { request, allowed, status, others = {} }) => {
    const dueOf = ({ kind, isToken }) =>
      (isToken && others.token) || (allowed.includes(kind) ? status : (others[kind] ?? 403));
    const tryAs = async (users) => {
      const replies = await byName(users, (each) => ask(request(OWN), each));
      for (const each of users) {
        const reply = replies[each.name];
        expect.soft(reply.status, `${each.name}: ${reply.text.slice(0, 300)}`).toBe(dueOf(each));
        const shown = reply.status < 400 ? reply.text : reply.text.replaceAll(OWN, '');
        expect.soft(markersIn(shown, each), each.name).toEqual([]);
      }
    };
    takeWrites();
    await tryAs(USERS.filter(({ kind }) => !allowed.includes(kind)));
    for (const each of JSON.stringify(request(HIDDEN)).includes(HIDDEN) ? OUTSIDERS : []) {
      const [there, absent] = await Promise.all([HIDDEN, MISSING].map((node) => ask(request(node), each)));
      const plain = ({ status, text }) => `${status} ${text.replaceAll(HIDDEN, MISSING).replace(/-id":"\w+"/g, '')}`;
      expect.soft(plain(there), `${each.name}, at a hidden node`).toBe(plain(absent));
    }
    expect.soft(takeWrites(), 'what was refused').toEqual([]);
    await tryAs(USERS.filter(({ kind }) => allowed.includes(kind)));
  },
);

it.each(KINDS)('gives the kind %s its due on the NETCONF port', async (kind) => {
  const session = await netconfLogin(gateway, `a-${kind}`);
  for (const [xml, allowed] of NETCONF_ROWS) {
    const reply = await session.ask(xml);
    expect.soft(reply === 'access-denied', `${xml}: ${reply.slice(0, 200)}`).toBe(!allowed.includes(kind));
    expect.soft(markersIn(reply, { kind }), xml).toEqual([]);
    if (kind in MARKERS && xml.startsWith('<get')) expect.soft(reply, xml).not.toContain('<sessions');
  }
});

describe.each(USERS.filter(({ kind }) => kind === 'site' || kind === 'narrow'))('the events of $name', (user) => {
  const listen = (name) => sse(`${gateway.url}/rests/streams/json/${name}`, user.headers);
  const watch = (path) => listen(`data-change-event-subscription/${path}/datastore=CONFIGURATION/scope=SUBTREE`);
  const rateOf = (value) => ({ ports: { port: [{ id: 'a', qos: { rate: value } }] } });

  it('hold no change of what is hidden', async () => {
    const nodes = 'network-topology:network-topology/topology=topology-netconf';
    const [topology, data] = await Promise.all([watch(nodes), watch(`${nodes}/node=${OWN}/yang-ext:mount/net:net`)]);
    const mark = 100 + USERS.indexOf(user);
    for (const id of [HIDDEN, OWN])
      await gateway.send('PUT', `/rests/data/${nodes}/node=${id}/ofgate:label=n`, {
        label: [{ name: 'n', value: `m${mark}` }],
      });
    await gateway.send('PATCH', `${own.url}/net:net`, { net: rateOf(mark) });
    const texts = [...(await topology.until(`m${mark}`)), ...(await data.until(`:${mark}`))];
    expect(markersIn(texts.join(), user)).toEqual([]);
  });

  it('hold no such change on a stream of the whole fleet', async () => {
    const name = 'nodes?data=/net';
    const [stream, heardByAll] = await Promise.all([listen(name), sse(`${gateway.url}/rests/streams/json/${name}`)]);
    const mark = 200 + USERS.indexOf(user);
    await gateway.send('PATCH', `${hidden.url}/net:net`, { net: rateOf(mark) });
    await heardByAll.until(HIDDEN);
    await gateway.send('PATCH', `${own.url}/net:net`, { net: rateOf(mark) });
    expect(markersIn((await stream.until(`:${mark}`)).join(), user)).toEqual([]);
  });

  if (user.kind === 'site')
    it.each(['nodes', 'create-notification-stream/a:alarm'])('on %s come only from its own node', async (name) => {
      const stream = await listen(name);
      const heardByAll = await sse(`${gateway.url}/rests/streams/json/${name}`);
      hidden.server.events.publish('alarm', () => ({ text: 'hidden-data' }));
      await heardByAll.until('hidden-data');
      own.server.events.publish('alarm', () => ({ text: 'ours' }));
      expect(markersIn((await stream.until('ours')).join(), user)).toEqual([]);
    });
});
