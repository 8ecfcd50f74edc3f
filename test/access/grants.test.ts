import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted, mountedLinc } from '../support/device.ts';
import { apply, messagesOf } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { call, NET, outputOf } from '../support/history.ts';
import { sse } from '../support/listeners.ts';
import { mountedOvs } from '../support/ovs.ts';
import { settled, start } from '../support/rollouts.ts';
import { moduleText } from '../support/schema.ts';
import { ACCESS, addTeamUser, addToken } from '../support/users.ts';

const gateway = await testGateway({ 'poll-interval': '20' });
const yang = scratch({ 'net.yang': NET });
const site = (value) => ({ 'ofgate:label': [{ name: 'site', value }] });
const [ams, fra] = await Promise.all(['ams', 'fra'].map((name) => mounted(gateway, { yang, tcp: true }, site(name))));
const PATHS = ['/net/ports/port=*/qos', '/net/acl', '/net/fixed'];
const [team, queues, narrow] = await Promise.all([
  addTeamUser(gateway, 'team', 'none', { role: 'operator', select: 'site=ams' }),
  addTeamUser(gateway, 'queues', 'read-only', { role: 'operator', select: 'site=ams', path: PATHS }),
  addTeamUser(gateway, 'narrow', 'none', { role: 'operator', select: 'site=ams', path: PATHS }),
]);
const RULES = [1, 2].map((id) => ({ id, action: 'permit' }));
const START = {
  name: 'n',
  dhcp: [null],
  ports: { port: [{ id: 'a', speed: '1', qos: { rate: 1 } }] },
  acl: { rule: RULES },
};
const write = (device, method, path, body?, headers?) =>
  gateway.send(method, `${device.url}/net:net${path}`, body, headers);
const reset = (device = ams) => write(device, 'PUT', '', { net: START });
const held = async (headers?) => (await gateway.get(`${ams.url}/net:net`, headers)).json['net:net'];
const rate = (value) => ({ operation: 'merge', target: '/net/ports/port=a/qos/rate', value: { rate: value } });
await Promise.all([reset(ams), reset(fra)]);

describe('a grant for some nodes', () => {
  it('gives its role there', async () => {
    expect((await write(ams, 'PUT', '/name', { name: 'ours' }, team)).status).toBe(204);
  });

  it.each([
    ['its entry', (id) => nodeUrl(id)],
    ['its data', (id) => `${nodeUrl(id)}/yang-ext:mount/net:net`],
    ['its stream', (id) => `/rests/streams/json/node=${id}`],
    ['its OpenAPI document', (id) => `/openapi/api/v3/mounts/${id}`],
  ])('answers for %s of another node as for a node that does not exist', async (_, urlOf) => {
    const [hidden, absent] = await Promise.all([fra.id, 'device-0'].map((id) => gateway.get(urlOf(id), team)));
    expect([hidden.status, hidden.text.replaceAll(fra.id, 'device-0')]).toEqual([absent.status, absent.text]);
    expect(hidden.status).toBeGreaterThan(403);
  });

  it.each([
    ['the topology', () => gateway.get('/rests/data', team)],
    ['list-nodes', () => call(gateway, 'list-nodes', {}, team)],
    ['a fleet read', () => call(gateway, 'read', { node: '*' }, team)],
    ['the history', () => call(gateway, 'history', {}, team)],
    ["OpenAPI's mounts", () => gateway.get('/openapi/api/v3/mounts', team)],
  ])('shows only those in %s', async (_, ask) => {
    const { text } = await ask();
    expect([text.includes(ams.id), text.includes(fra.id)]).toEqual([true, false]);
  });

  it('changes no label, even as admin', async () => {
    const boss = await addTeamUser(gateway, 'boss', 'read-only', { role: 'admin', select: 'site=ams' });
    for (const { id } of [ams, fra])
      expect(
        (await gateway.send('PATCH', nodeUrl(id), { node: [{ 'node-id': id, ...site('ams') }] }, boss)).status,
      ).toBe(403);
  });

  it("follows a node's labels, and keeps the gateway's events about others back", async () => {
    const stream = await sse(`${gateway.url}/rests/streams/json/NETCONF`, team);
    const moved = await mounted(gateway, { yang, tcp: true }, site('fra'));
    await gateway.send('PATCH', nodeUrl(moved.id), { node: [{ 'node-id': moved.id, ...site('ams') }] });
    expect((await write(moved, 'PUT', '/name', { name: 'ours' }, team)).status).toBe(201);
    await moved.close();
    expect(await stream.until(moved.id)).toEqual([expect.stringContaining('"connecting"')]);
    expect(stream.texts()[0]).toContain('"message"');
    await gateway.send('DELETE', nodeUrl(moved.id));
  });

  it('does not revert a part of a change unless that is asked for', async () => {
    const id = (await apply(gateway, [{ node: [ams.id, fra.id], edit: rate(9) }])).headers.get('ofgate-change');
    expect((await call(gateway, 'revert', { 'change-id': id }, team)).status).toBe(403);
    expect((await outputOf(gateway, 'revert', { 'change-id': id, node: ams.id }, team)).ok).toBe(true);
  });

  it('runs a rollout there, and does not show that of another site', async () => {
    const [own, other] = [await start(gateway, [ams], rate(5), {}, team), await start(gateway, [fra], rate(5))];
    for (const { id } of [own, other]) expect((await settled(gateway, id)).status).toBe('done');
    const { text } = await gateway.get('/rests/data/ofgate:rollouts', team);
    expect([text.includes(own.id), text.includes(other.id)]).toEqual([true, false]);
  });
});

describe.each([
  ['reads everything', queues],
  ['has no other role', narrow],
])('a grant for some paths, of a user who %s,', (_, user) => {
  const merging = (net) => ['PATCH', '', { net }];

  it.each([
    ['a leaf in it', 'PUT', '/ports/port=a/qos/rate', { rate: 2 }],
    ['a new entry in it', 'POST', '/acl?insert=first', { rule: [{ id: 3 }] }],
    ['all of it', 'DELETE', '/acl', undefined],
    ['a merge from above', ...merging({ ports: { port: [{ id: 'a', qos: { rate: 3 } }] } })],
  ])('allows %s', async (_, method, path, body) => {
    await reset();
    expect((await write(ams, method, path, body, user)).status).toBeLessThan(300);
    expect(await held()).not.toEqual(START);
  });

  it.each([
    ['a leaf beside it', 'PUT', '/ports/port=a/speed', { speed: '2' }],
    ['a merge that also sets such a leaf', ...merging({ name: 'm', acl: { rule: [{ id: 3 }] } })],
    ['a replacement of its parent', 'PUT', '/ports/port=a', { port: [{ id: 'a', qos: { rate: 3 } }] }],
    ['the deletion of its parent', 'DELETE', '/ports', undefined],
    ['the creation of its parent', 'PUT', '/ports/port=b/qos', { qos: { rate: 3 } }],
    ['that creation by a merge', ...merging({ ports: { port: [{ id: 'b', qos: { rate: 3 } }] } })],
    ['the deletion of another case', 'PUT', '/fixed/ip', { ip: 'a' }],
  ])('refuses %s', async (_, method, path, body) => {
    await reset();
    expect([(await write(ams, method, path, body, user)).status, await held()]).toEqual([403, START]);
  });

  it("refuses the device's RPCs, snapshots and restores", async () => {
    const { result } = await outputOf(gateway, 'snapshot', { node: ams.id }, user);
    expect([
      (await gateway.send('POST', `${operationsOf(ams.url)}/net:reboot`, undefined, user)).status,
      (await call(gateway, 'restore', { node: ams.id, snapshot: 'any' }, user)).status,
      result[0].errors.error[0]['error-tag'],
    ]).toEqual([403, 403, 'access-denied']);
  });

  it('allows a move within it, by YANG Patch in XML', async () => {
    await reset();
    const patch = `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>p</patch-id>
      <edit><edit-id>e</edit-id><operation>move</operation><target>/acl/rule=2</target><where>first</where></edit></yang-patch>`;
    await write(ams, 'PATCH', '', patch, { ...user, 'content-type': 'application/yang-patch+xml' });
    expect((await held()).acl.rule).toEqual(RULES.toReversed());
  });

  it('runs a rollout, which its user can follow', async () => {
    await reset();
    const verify = [{ path: '/net/ports/port=*/qos/rate', equals: '8' }];
    const { id } = await start(gateway, [ams], rate(8), { verify }, user);
    await settled(gateway, id);
    expect((await gateway.get(`/rests/data/ofgate:rollouts/rollout=${id}/status`, user)).text).toContain('done');
  });

  it('holds for for-each, dry runs and reverts', async () => {
    await reset();
    const each = (target, value) => [
      { node: ams.id, edit: { 'for-each': '/net/ports/port', operation: 'merge', target, value } },
    ];
    const made = await apply(gateway, each('/qos/rate', { rate: 4 }), {}, user);
    expect((await outputOf(gateway, 'revert', { 'change-id': made.headers.get('ofgate-change') }, user)).ok).toBe(true);
    const { of } = await apply(gateway, each('/speed', { speed: '4' }), { 'dry-run': true }, user);
    expect([messagesOf(of[ams.id]), await held()]).toEqual([expect.stringContaining('no grant'), START]);
  });
});

describe('a user who has only a grant for some paths', () => {
  it('reads those, with the keys above them', async () => {
    await reset();
    expect(await held(narrow)).toEqual({ ports: { port: [{ id: 'a', qos: { rate: 1 } }] }, acl: { rule: RULES } });
    expect((await gateway.get(`${ams.url}/net:net/name`, narrow)).status).toBe(403);
  });

  it('sees only those in the history', async () => {
    await reset();
    await write(ams, 'PATCH', '', { net: { name: 'm' } });
    await write(ams, 'DELETE', '/ports/port=a');
    const [last, before] = (await outputOf(gateway, 'history', { node: ams.id }, narrow)).change;
    expect(last.result[0].change[0].before).toEqual({ 'net:port': [{ id: 'a', qos: { rate: 1 } }] });
    expect(JSON.stringify(before)).not.toContain('net:name');
  });

  it("cannot listen to the device's notifications", async () => {
    expect((await gateway.get(`/rests/streams/json/node=${ams.id}`, narrow)).status).toBe(403);
  });
});

describe('data outside the paths of a user', () => {
  const each = (match) => [
    {
      node: ams.id,
      edit: { 'for-each': '/net/ports/port', match, operation: 'merge', target: '/qos/rate', value: { rate: 4 } },
    },
  ];

  it('is no part of the ETag that a write is checked against', async () => {
    await reset();
    const etag = (await gateway.get(`${ams.url}/net:net`, narrow)).headers.get('etag');
    const patch = () =>
      write(ams, 'PATCH', '', { net: { acl: { rule: [{ id: 3 }] } } }, { ...narrow, 'if-match': etag });
    expect((await patch()).status).toBe(200);
    expect((await patch()).status).toBe(412);
  });

  it('is not taken for absent by a match', async () => {
    await reset();
    const { of } = await apply(gateway, each({ path: '/speed', 'not-equals': '1' }), {}, narrow);
    expect(messagesOf(of[ams.id])).toContain('needs the role read-only');
    expect((await apply(gateway, each({ path: '/id', equals: 'a' }), {}, narrow)).ok).toBe(true);
  });

  it('is not taken for absent by a check', async () => {
    await reset();
    const more = { verify: [{ path: '/net/name', exists: false }], 'verify-timeout': 0 };
    expect((await apply(gateway, [{ node: ams.id, edit: rate(7) }], more, narrow)).ok).toBe(false);
    expect(await held()).toEqual(START);
  });

  it('stops a revert that would leave it changed, and is not named', async () => {
    await reset();
    const net = { ports: { port: [{ id: 'a', qos: { rate: 2 } }] }, dns: { server: ['marker'] } };
    const id = (await write(ams, 'PATCH', '', { net })).headers.get('ofgate-change');
    const { text } = await call(gateway, 'revert', { 'change-id': id }, narrow);
    expect(text).toContain('access-denied');
    expect(text).not.toContain('marker');
  });

  it('makes no version', async () => {
    await write(ams, 'PUT', '/name', { name: 'other' }, { 'ofgate-comment': 'marker' });
    expect((await call(gateway, 'list-versions', { node: ams.id }, narrow)).text).not.toContain('marker');
  });

  it('is not quoted by a warning', async () => {
    await reset();
    ams.on('get', (rpc) => rpc.forward((xml) => xml.replace('<speed>1<', '<marker/><speed>marker<')), 2);
    expect((await gateway.get(`${ams.url}/net:net`)).headers.get('warning')).toContain('marker');
    expect((await gateway.get(`${ams.url}/net:net`, narrow)).headers.get('warning')).not.toContain('marker');
  });

  it('gets no annotation from a merge that passes through it', async () => {
    const port = [{ '@': { inactive: 'inactive' }, id: 'a', qos: { rate: 3 } }];
    expect((await write(ams, 'PATCH', '', { net: { ports: { port } } }, narrow)).status).toBe(403);
  });
});

describe("a node that leaves a user's grant", async () => {
  const leaving = await mounted(gateway, { yang, tcp: true }, site('ams'));
  const moveTo = (name) =>
    gateway.send('PATCH', nodeUrl(leaving.id), { node: [{ 'node-id': leaving.id, ...site(name) }] });

  it('takes no write that has been waiting for it', async () => {
    const locking = leaving.hold('lock');
    const writing = write(leaving, 'PUT', '/name', { name: 'late' }, team);
    const lock = await locking;
    await moveTo('fra');
    lock.forward();
    expect((await writing).status).toBe(404);
    expect(leaving.takeNames()).not.toContain('edit-config');
  });

  it.each(['CONFIGURATION', 'OPERATIONAL'])('tells a stream of its %s data nothing more', async (datastore) => {
    await moveTo('ams');
    const name = `data-change-event-subscription${leaving.url.slice('/rests/data'.length)}/net:net/datastore=${datastore}/scope=SUBTREE`;
    const stream = await sse(`${gateway.url}/rests/${name}`, team);
    await moveTo('fra');
    await write(leaving, 'PUT', '/name', { name: datastore });
    expect(await stream.until('')).toEqual([expect.stringContaining('there is no node')]);
  });
});

describe.each([
  ['LINC', () => mountedLinc(gateway, site('linc'))],
  ['Open vSwitch', () => mountedOvs(gateway, site('ovs'))],
])('a grant for some paths of %s, whose edits are reworded,', async (kind, mount) => {
  const device = await mount();
  const path = ['/capable-switch/resources/port=*/configuration/admin-state'];
  const user = await addTeamUser(gateway, kind[0], 'none', { role: 'operator', select: 'site in (linc,ovs)', path });
  const shown = Object.values((await gateway.get(`${device.root}/resources/port`, user)).json)[0];
  const port = `${device.root}/resources/port=${encodeURIComponent(Object.values(shown[0])[0])}/configuration`;
  const wanted = JSON.stringify(shown[0]).includes('"down"') ? 'up' : 'down';
  const put = (leaf, value, query = '') => gateway.send('PUT', `${port}/${leaf}${query}`, { [leaf]: value }, user);

  it('shows no more than those in a dry run', async () => {
    const { change, rpc } = (await put('admin-state', wanted, '?dry-run=true')).json['ofgate:dry-run'];
    expect(change.map(({ after }) => Object.values(after))).toEqual([[wanted]]);
    expect(rpc).toBeUndefined();
  });

  it('allows a write there', async () => {
    expect((await put('admin-state', wanted)).status).toBeLessThan(300);
    expect((await gateway.get(`${port}/admin-state`)).text).toContain(wanted);
  });

  it('refuses one beside it', async () => {
    expect((await put('no-forward', true)).status).toBe(403);
  });
});

it.each([
  ['for the node', team, 200, 204],
  ['for some paths beside the role read-only', queues, 200, 403],
  ['for some paths', narrow, 403, 403],
])('holds a grant %s on a schemaless node', async (_, user, read, written) => {
  const bare = await mounted(gateway, { yang, tcp: true }, { ...site('ams'), schemaless: true });
  expect((await gateway.get(bare.url, { ...XML, ...user })).status).toBe(read);
  expect(
    (await gateway.send('POST', `${operationsOf(bare.url)}/ietf-netconf:discard-changes`, undefined, user)).status,
  ).toBe(written);
});

describe('an action', async () => {
  const lists = 'list port { key id; leaf id { type string; } action reset; container qos { action clear; } }';
  const model = scratch({ 'm.yang': moduleText('m', `${lists} rpc reboot;`) });
  const device = await mounted(gateway, { yang: model, tcp: true }, site('lab'));
  device.on('action', (rpc) => rpc.reply('<ok/>'));
  const path = ['/port=a', '/port=*/qos', '/port=c/reset'];
  const user = await addTeamUser(gateway, 'actor', 'read-only', { role: 'operator', select: 'site=lab', path });

  it.each([
    ['below a granted path is allowed', `${device.url}/m:port=a/reset`, 204],
    ['below a granted path with * is allowed', `${device.url}/m:port=b/qos/clear`, 204],
    ['that is itself granted is allowed', `${device.url}/m:port=c/reset`, 204],
    ['above a granted path is refused', `${device.url}/m:port=b/reset`, 403],
    ['gives no right to an RPC', `${operationsOf(device.url)}/m:reboot`, 403],
  ])('%s', async (_, url, status) => {
    expect((await gateway.send('POST', url, undefined, user)).status).toBe(status);
  });
});

describe('a token', () => {
  it('is refused with the reason once its user has more grants than can travel with it', async () => {
    const grants = Array.from({ length: 30 }, (_, index) => ({ role: 'operator', select: `site=s${index}` }));
    await addTeamUser(gateway, 'growing', 'read-only', grants[0]);
    const { headers } = await addToken(gateway, { user: 'growing', path: [`/net/ports/port=${'x'.repeat(200)}`] });
    await addTeamUser(gateway, 'growing', 'read-only', ...grants);
    expect(errorOf(await gateway.get('/rests', headers))).toMatchObject({
      status: 403,
      'error-message': expect.stringContaining('make a token with fewer paths'),
    });
  });

  it.each([
    [{ role: 'read-only' }, [403, 403, 200]],
    [{ select: 'site=ams' }, [204, 404, 403]],
    [{ path: ['/net/acl'] }, [403, 403, 403]],
  ])("with %j has less than its user's rights", async (limit, statuses) => {
    await Promise.all([reset(ams), reset(fra)]);
    const { headers } = await addToken(gateway, limit);
    expect([
      (await write(ams, 'PUT', '/name', { name: 't' }, headers)).status,
      (await write(fra, 'PUT', '/name', { name: 't' }, headers)).status,
      (await gateway.get('/metrics', headers)).status,
    ]).toEqual(statuses);
    expect((await call(gateway, 'create-token', {}, headers)).status).toBe(403);
  });

  it('for some paths does not show the rollouts that its user has started', async () => {
    const { id } = await start(gateway, [ams], rate(6));
    await settled(gateway, id);
    const { headers } = await addToken(gateway, { path: PATHS });
    expect((await gateway.get(`/rests/data/ofgate:rollouts/rollout=${id}`, headers)).status).toBe(404);
  });

  it('never has more', async () => {
    const { headers } = await addToken(gateway, { user: 'queues', role: 'admin', select: 'site', path: ['/net'] });
    const replies = [
      await write(ams, 'PUT', '/name', { name: 't' }, headers),
      await write(ams, 'DELETE', '/acl', undefined, headers),
    ];
    expect(replies.map(({ status }) => status)).toEqual([403, 204]);
  });
});

it.each([
  [{ role: 'operator' }, 'needs select or path'],
  [{ select: 'site=ams' }, 'role'],
  [{ role: 'operator', select: '' }, 'the selector is empty'],
  [{ role: 'operator', select: 'site in ams' }, 'at character'],
  [{ role: 'operator', select: 'ofgate/status=connected' }, 'a device can change'],
  [{ role: 'operator', path: ["/net/ports/port[id='a']"] }, 'is not NAME or NAME=KEY'],
  [{ role: 'operator', path: ['/net/ports/port=eth1/1/qos'] }, 'write / as %2F'],
  [{ role: 'operator', path: ['/net/ports/port=50%'] }, '% as %25'],
])('refuses the grant %j', async (grant, cause) => {
  const user = [{ name: 'x', role: 'none', grant: [{ name: 'g', ...grant }] }];
  expect(errorOf(await gateway.send('PUT', `${ACCESS}/user=x`, { user }))['error-message']).toContain(cause);
});
