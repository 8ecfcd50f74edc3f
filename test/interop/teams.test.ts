import { expect, it } from 'vitest';
import { mountUrl } from '../../dev/lab/client.ts';
import { idAt, ownerOf, testEtcd, testMember } from '../support/cluster.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { apply, RATE, rateOf, setRate } from '../support/fleet.ts';
import { call, outputOf } from '../support/history.ts';
import { sse } from '../support/listeners.ts';
import { addTeamUser, addToken, basic } from '../support/users.ts';

const etcd = await testEtcd();
const [near, far] = [await testMember(etcd), await testMember(etcd)];
const [here, there, hidden] = [idAt('here', near, far), idAt('there', far, near), idAt('hidden', far, near)];
const devices = {};
for (const [id, site] of [
  [here, 'zürich'],
  [there, 'zürich'],
  [hidden, 'fra'],
]) {
  devices[id] = await testDevice();
  await near.mount(id, devices[id].port, { 'ofgate:label': [{ name: 'site', value: site }] });
}
const SITE = { role: 'operator', select: 'site=zürich' };
const team = await addTeamUser(far, 'team', 'none', SITE);
const narrow = await addTeamUser(far, 'narrow', 'none', { ...SITE, path: [RATE] });
const { headers: token } = await addToken(far, { select: SITE.select, path: [RATE] });
const PORT = '/capable-switch/resources/port=eth1%2F1/configuration/admin-state';
const urlOf = (id, path) => mountUrl(id) + path.replace('capable-switch', SWITCH);

it('has nodes at both members', async () => {
  expect(await ownerOf(near, here)).toBe(near.url);
  expect(await ownerOf(near, there)).toBe(far.url);
});

it.each([
  ['a grant', narrow],
  ['a token', token],
])("holds the paths of %s at another member's node", async (_, login) => {
  expect((await near.send('PUT', urlOf(there, RATE), { 'max-rate': 601 }, login)).status).toBe(204);
  expect((await near.send('PUT', urlOf(there, PORT), { 'admin-state': 'down' }, login)).status).toBe(403);
  expect((await near.get(mountUrl(there), login)).text).toMatch(/^(?!.*admin-state).*601/s);
});

it.each([
  ['a read', (id) => near.get(mountUrl(id), team)],
  ['a write', (id) => near.send('PUT', urlOf(id, RATE), { 'max-rate': 1 }, team)],
  ['a stream', (id) => near.get(`/rests/streams/json/node=${encodeURIComponent(id)}`, team)],
  ['a fleet read', (id) => call(near, 'read', { node: id }, team)],
])("answers %s of another member's hidden node as of a missing one", async (_, ask) => {
  const [shown, absent] = await Promise.all([hidden, hidden.replace('hidden', 'absent')].map(ask));
  expect(`${shown.status} ${shown.text.replaceAll('hidden', 'absent')}`).toBe(`${absent.status} ${absent.text}`);
});

it('applies a change across members to the nodes and paths of a grant alone', async () => {
  const { of } = await apply(near, [{ node: '*', edit: setRate(602) }], {}, narrow);
  expect(Object.keys(of)).toEqual([here, there]);
  const down = { operation: 'replace', target: PORT, value: { 'admin-state': 'down' } };
  const refused = await apply(
    near,
    [
      { node: here, edit: setRate(603) },
      { node: there, edit: down },
    ],
    {},
    narrow,
  );
  expect(refused.text).toContain('no grant');
  expect(await Promise.all([here, there, hidden].map((id) => rateOf(near, mountUrl(id))))).toEqual([602, 602, 500]);
});

it("merges the notifications of a team's nodes alone", async () => {
  const [ours, all] = await Promise.all([team, {}].map((login) => sse(`${near.url}/rests/streams/json/nodes`, login)));
  await near.send('PUT', urlOf(hidden, RATE), { 'max-rate': 604 });
  await all.until('hidden');
  await near.send('PUT', urlOf(there, RATE), { 'max-rate': 604 });
  expect((await ours.until('there')).join()).not.toContain('hidden');
});

it('takes a new password at every member', async () => {
  await outputOf(far, 'list-tokens', {}, team);
  await call(near, 'change-password', { 'current-password': 'team-password', 'new-password': 'a new one' }, team);
  expect((await far.get('/rests', basic('team', 'a new one'))).status).toBe(200);
  await expect.poll(async () => (await far.get('/rests', team)).status).toBe(401);
});
