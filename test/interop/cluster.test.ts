import { describe, expect, it, vi } from 'vitest';
import { AUTHORIZATION, mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { freePorts } from '../../dev/lab/etcd.ts';
import { labSwitch } from '../../dev/lab/switches.ts';
import { homeOf } from '../../src/cluster/rendezvous.ts';
import { Backlog } from '../../src/mount/backlog.ts';
import { ADMIN_LOGIN, allow, CALL_HOME, untilStatus } from '../support/call-home.ts';
import { idAt, memberProcess, ownerOf, ownersAt, testEtcd, testMember } from '../support/cluster.ts';
import { startOfgate } from '../support/command.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { errorOf, operationsOf } from '../support/gateway.ts';
import { changeStream, nodeIdentifier, openingId, sse, webSocket } from '../support/listeners.ts';
import { ncclient, netconfd } from '../support/peers.ts';
import { addUser, auditOf } from '../support/users.ts';

const STATE = `${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`;

describe('any member', async () => {
  const etcd = await testEtcd();
  const [owner, other, device] = [
    await testMember(etcd, { 'call-home-port': '0' }),
    await testMember(etcd, { 'poll-interval': '50' }),
    await testDevice(),
  ];
  const id = idAt('sw', owner, other);
  const url = mountUrl(id);

  it('reads at once what another has written, and names the one owner', async () => {
    for (let count = 0; count < 30; count++) {
      const [writer, reader] = count % 2 ? [owner, other] : [other, owner];
      await writer.putNode('counter', count + 1, { 'max-connection-attempts': 1 });
      expect((await reader.get(`${nodeUrl('counter')}/port`)).json).toEqual({
        'netconf-node-topology:port': count + 1,
      });
    }
    await other.mount(id, device.port);
    await expect.poll(async () => (await other.get(nodeUrl(id))).json).toEqual((await owner.get(nodeUrl(id))).json);
    expect([await ownerOf(other, id), device.connections.size]).toEqual([owner.url, 1]);
  });

  it('drops a queued edit whose client has hung up on another member', async () => {
    const put = (state, signal?) =>
      fetch(`${other.url}${url}/${STATE}`, {
        method: 'PUT',
        headers: { authorization: AUTHORIZATION, 'content-type': 'application/json' },
        body: JSON.stringify({ 'admin-state': state }),
        signal,
      });
    const held = device.hold('lock');
    const first = put('up');
    const lock = await held;
    const [admit, hangUp] = [vi.spyOn(Backlog.prototype, 'admit'), new AbortController()];
    put('down', hangUp.signal).catch(() => {});
    const queued = () => admit.mock.calls.find(([kind]) => kind === 'writes')?.[1].request;
    await expect.poll(queued).toBeDefined();
    hangUp.abort();
    await expect.poll(() => queued().isAbandoned).toBe(true);
    admit.mockRestore();
    lock.forward();
    await first;
    await put('up');
    expect(device.take().join('')).not.toContain('>down<');
  });

  it("forwards with the caller's identity, and answers as the owner would", async () => {
    const [reader, operator] = [
      await addUser(owner, 'reader', 'read-only'),
      await addUser(owner, 'operator', 'operator'),
    ];
    const put = (headers) => other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'down' }, headers);
    expect([(await put(reader)).status, (await put(operator)).status]).toEqual([403, 204]);
    expect(auditOf(owner).at(-1)).toMatchObject({ user: 'operator', node: id, outcome: 'done' });
    for (const path of [
      `${url}/${STATE}`,
      `${url}/${SWITCH}/nothing`,
      `${url}?depth=2`,
      '/openapi/api/v3/mounts/1',
      '/openapi/api/v3/mounts/1/meta',
      '/openapi/api/v3/mounts',
    ]) {
      const [far, near] = [await other.get(path), await owner.get(path)].map(({ status, text, headers }) => [
        status,
        text,
        headers.get('etag'),
        headers.get('content-type'),
      ]);
      expect(far).toEqual(near);
    }
    const { headers } = await other.send('POST', `${url}/${SWITCH}/logical-switches/switch=br1/controllers`, {
      controller: [{ id: 'c', 'ip-address': '192.0.2.1' }],
    });
    expect(headers.get('location').startsWith(other.url + url)).toBe(true);
  });

  it('forwards HEAD, a condition, and what only looks like a mount', async () => {
    const { headers } = await owner.get(`${url}/${STATE}`);
    const asBrowser = { 'user-agent': 'Mozilla/5.0' };
    const head = await other.send('HEAD', `${url}/${STATE}`, undefined, asBrowser);
    expect([
      head.status,
      head.text,
      head.headers.get('content-length'),
      head.headers.get('x-content-type-options'),
    ]).toEqual([200, '', headers.get('content-length'), 'nosniff']);
    expect(
      (await other.send('GET', `${url}/${STATE}`, undefined, { 'if-none-match': headers.get('etag') })).status,
    ).toBe(304);
    const elsewhere = await other.get(`${url.replace('topology-netconf', 'none')}/${STATE}`);
    expect([elsewhere.status, elsewhere.text]).toEqual([404, expect.stringContaining('topology=none')]);
  });

  it('takes no forged word of another member', async () => {
    const voucher = Buffer.from(JSON.stringify({ caller: { name: 'admin', role: 'admin' } })).toString('base64url');
    expect(
      (await fetch(owner.url + TOPOLOGY, { headers: { 'ofgate-peer': `${voucher}.${'A'.repeat(43)}` } })).status,
    ).toBe(401);
    expect((await owner.get('/cluster/streams/nodes')).status).toBe(403);
  });

  it('streams notifications, the fleet and data changes', async () => {
    const streams = `${other.url}/rests/streams/json`;
    const changes = await changeStream(other, `${nodeIdentifier(id)}/yang-ext:mount/${SWITCH}/resources`);
    const listeners = [
      await sse(`${streams}/node=${encodeURIComponent(id)}`),
      await webSocket(`${streams}/node=${encodeURIComponent(id)}`),
      await sse(`${streams}/nodes`),
      await sse(`${streams}/${changes}`),
    ];
    await other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'up' });
    const texts = await Promise.all(listeners.map((listener) => listener.next('admin-state')));
    expect([texts[2], (await sse(`${streams}/node=${encodeURIComponent(id)}?stream=none`)).status]).toEqual([
      expect.stringContaining(`"ofgate:node":"${id}"`),
      404,
    ]);
  });

  it("relays a stream's opening id, its HEAD and its 204", async () => {
    const path = `/rests/streams/json/node=${encodeURIComponent(id)}`;
    const flap = (port) => device.server.events.publish('port-flapped', () => ({ port, cable: 'back' }));
    const first = await sse(other.url + path);
    const opening = await openingId(first);
    first.close();
    flap('while-cut');
    expect(await (await sse(other.url + path, { 'last-event-id': opening })).next()).toContain('while-cut');
    expect((await other.send('HEAD', path)).headers.get('content-type')).toBe('text/event-stream');
    const past = `${other.url}${path}?start-time=2020-01-01T00:00:00Z&stop-time=${new Date().toISOString()}`;
    const replay = await sse(past);
    await replay.ended;
    const last = replay.events.at(-1).id;
    expect((await sse(past, { 'last-event-id': last })).status).toBe(204);
    expect(await (await webSocket(`${past}&last-event-id=${last}`)).ended).toEqual([1001, 'the stop-time has come']);
  });

  it("has the owner refuse what would destroy too much, and passes on the owner's warning", async () => {
    const applying = (edit) =>
      other.send('POST', '/restconf/operations/ofgate:apply', {
        input: { 'dry-run': true, change: [{ node: [id], edit: [edit] }] },
      });
    expect((await other.send('PUT', url.replace('/rests/', '/restconf/'), {})).status).toBe(400);
    expect((await applying({ operation: 'delete', target: `/${SWITCH}/resources/queue` })).status).toBe(400);
    expect((await applying({ operation: 'remove', target: `/${SWITCH}/resources/queue=*` })).text).toContain(
      'no pattern',
    );
    const key =
      '<owned-certificate><resource-id>c</resource-id><private-key><RSAKeyValue/></private-key></owned-certificate>';
    device.on('get', (rpc) => rpc.forward((xml) => xml.replace('</resources>', `${key}$&`)), 1);
    const { headers } = await other.get(url, await addUser(other, 'reader', 'read-only'));
    expect(headers.get('warning')).toContain('private-key is left out');
  });

  it('sees a device that has called another', async () => {
    const simulator = await startOfgate(
      ['simulate', '--call-home', `127.0.0.1:${owner.portsOf('call-home-port')}`],
      /host-key (\S+)\n/,
    );
    await untilStatus(other, simulator.ready, 'FAILED_NOT_ALLOWED');
    const called = idAt('called', other, owner).replace('/', '-');
    await allow(other, called, { 'ssh-host-key': simulator.ready, credentials: ADMIN_LOGIN });
    await untilStatus(other, called, 'CONNECTED');
    await other.until(called, /"connected"/);
    expect([await ownerOf(other, called), (await other.get(`${mountUrl(called)}/${STATE}`)).status]).toEqual([
      owner.url,
      200,
    ]);
    await simulator.stop();
    await untilStatus(other, called, 'DISCONNECTED');
  });

  it("finishes an owner's edit when that stops, and keeps listeners and their subscription", async () => {
    await other.send(
      'POST',
      `${operationsOf(url)}/notifications:create-subscription`,
      '<input><filter><netconf-config-change xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-notifications"/></filter></input>',
    );
    const listener = await sse(`${other.url}/rests/streams/json/subscription=${encodeURIComponent(id)}`);
    const held = device.hold('commit');
    const editing = other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'down' });
    const [commit, stopping] = [await held, owner.stop()];
    await expect.poll(async () => (await owner.get(`${url}/${STATE}`)).status).toBe(503);
    expect(await ownerOf(other, id)).toBe(owner.url);
    commit.forward();
    await stopping;
    expect((await editing).status).toBe(204);
    await listener.next('gap');
    await other.send('POST', `${operationsOf(url)}/ofgate-simulator:flap-port`, { input: { port: 'eth1/2' } });
    await other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'up' });
    expect([await listener.until('config-change'), await ownerOf(other, id)]).toEqual([
      [expect.stringContaining('admin-state')],
      other.url,
    ]);
  });

  it('hands a joining member its share, and listeners of the old owner stay', async () => {
    const ids = Array.from({ length: 12 }, (_, index) => `share${index}`);
    for (const name of ids) await other.mount(name, device.port);
    const listeners = await Promise.all(ids.map((name) => sse(`${other.url}/rests/streams/json/node=${name}`)));
    const joined = await testMember(etcd);
    const homes = Object.fromEntries(ids.map((name) => [name, homeOf(name, [other.url, joined.url])]));
    await expect.poll(() => ownersAt(joined)).toMatchObject(homes);
    await Promise.all(listeners.map((listener, index) => homes[ids[index]] === joined.url && listener.next('gap')));
    await joined.send('PUT', `${mountUrl(ids[0])}/${STATE}`, { 'admin-state': 'down' });
    await Promise.all(listeners.map((listener) => listener.next('config-change')));
    expect(listeners.map((listener) => listener.texts().some((text) => text.includes('gap')))).toEqual(
      ids.map((name) => homes[name] === joined.url),
    );
    await joined.send('DELETE', TOPOLOGY);
    expect(
      new Set((await Promise.all(listeners.map(({ ended }) => ended))).map((text) => /deleted/.test(text))),
    ).toEqual(new Set([true]));
  });
});

it('has the next owner clear the lock of a frozen one on netconfd, which then edits no more', async () => {
  const [etcd, real] = await Promise.all([testEtcd(), netconfd(labSwitch('own', 4))]);
  const [frozen, other] = [await memberProcess(etcd), await testMember(etcd)];
  const id = idAt('sw', frozen, other);
  const url = await other.mount(id, real.port);
  const rpc = (name, xml) => other.send('POST', `${operationsOf(url)}/ietf-netconf:${name}`, `<input>${xml}</input>`);
  const config = '<capable-switch xmlns="urn:onf:of111:config:yang"><id>half-done</id></capable-switch>';
  expect([
    (await rpc('lock', '<target><candidate/></target>')).status,
    (await rpc('edit-config', `<target><candidate/></target><config>${config}</config>`)).status,
  ]).toEqual([204, 204]);
  frozen.child.kill('SIGSTOP');
  expect(errorOf(await rpc('commit', ''))).toMatchObject({ 'error-app-tag': 'outcome-unknown' });
  await expect.poll(() => ownersAt(other)).toEqual({ [id]: other.url });
  await expect.poll(async () => (await ncclient(real.port, ['lock', { target: 'candidate' }]))[0].tag).toBeUndefined();
  expect((await other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'down' })).status).toBe(204);
  frozen.child.kill('SIGCONT');
  await expect.poll(() => ownersAt(other)).toEqual({ [id]: frozen.url });
  expect((await other.get(`${url}/${SWITCH}/id`)).text).toContain('"lab"');
});

describe('a member that stops', async () => {
  const etcd = await testEtcd();
  const other = await testMember(etcd, { 'call-home-port': '0' });

  it("passes on what a dead one left in a device's candidate", async () => {
    const [dead, device] = [await memberProcess(etcd), await testDevice()];
    const id = idAt('dirty', dead, other);
    const url = await other.mount(id, device.port, { 'lock-datastore': false });
    const held = device.hold('commit');
    const editing = other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'down' });
    await held;
    await dead.stop('SIGKILL');
    expect(errorOf(await editing)['error-app-tag']).toBe('outcome-unknown');
    await expect.poll(() => ownersAt(other)).toEqual({ [id]: other.url });
    const again = await testMember(etcd, { port: new URL(dead.url).port, 'advertise-url': dead.url });
    await expect.poll(() => ownersAt(other)).toEqual({ [id]: again.url });
    expect((await other.send('PUT', `${url}/${STATE.replace('F1', 'F2')}`, { 'admin-state': 'down' })).status).toBe(
      204,
    );
    expect((await other.get(`${url}/${STATE}`)).text).toContain('"up"');
    await again.stop();
  });

  it('finishes an edit on a device that it was handing on already', async () => {
    const [owner, device, [port]] = [await testMember(etcd), await testDevice(), await freePorts(1)];
    const next = { url: `http://127.0.0.1:${port}` };
    const ids = Array.from({ length: 999 }, (_, index) => `moving${index}`);
    const id = ids.find(
      (name) => homeOf(name, [owner.url, other.url]) === owner.url && homeOf(name, [owner.url, next.url]) === next.url,
    );
    const url = await other.mount(id, device.port);
    const held = device.hold('edit-config');
    const editing = other.send('PUT', `${url}/${STATE}`, { 'admin-state': 'down' });
    const edit = await held;
    const joined = await testMember(etcd, { port: String(port), 'advertise-url': next.url });
    await expect.poll(async () => (await owner.get(`${url}/${STATE}`)).status).toBe(503);
    const stopping = owner.stop();
    expect((await other.get(`${url}/${STATE}`)).status).toBe(503);
    edit.forward();
    await stopping;
    expect((await editing).status).toBe(204);
    await joined.stop();
  });

  it('leaves the listeners of a device that had called it to wait for its next call', async () => {
    const called = await testMember(etcd, { 'call-home-port': '0' });
    const call = (member) =>
      startOfgate(['simulate', '--call-home', `127.0.0.1:${member.portsOf('call-home-port')}`], /host-key (\S+)\n/);
    const first = await call(called);
    await allow(other, 'home', { 'ssh-host-key': first.ready, credentials: ADMIN_LOGIN });
    await other.until('home', /"connected"/);
    const listener = await sse(`${other.url}/rests/streams/json/node=home`);
    await called.stop();
    await untilStatus(other, 'home', 'DISCONNECTED');
    expect((await other.get(mountUrl('home'))).status).toBe(503);
    await call(other);
    await listener.next('gap');
    await other.send('PUT', `${mountUrl('home')}/${STATE}`, { 'admin-state': 'down' });
    await listener.next('config-change');
    await other.send('DELETE', `${CALL_HOME}/allowed-devices`);
    expect(await listener.ended).toContain('deleted');
  });

  it('refuses a subscription that is too large to share', async () => {
    const url = await other.mount('large', (await testDevice()).port);
    const input = `<input><filter><a xmlns="urn:a">${'x'.repeat(2e6)}</a></filter></input>`;
    expect((await other.send('POST', `${operationsOf(url)}/notifications:create-subscription`, input)).status).toBe(
      413,
    );
  });
});

describe("with a listed origin and OpenDaylight's dialect", async () => {
  const origin = 'https://noc.example';
  const flags = { 'cors-origins': origin, 'restconf-dialect': 'opendaylight' };
  const etcd = await testEtcd();
  const [owner, other, device] = [await testMember(etcd, flags), await testMember(etcd, flags), await testDevice()];
  const id = idAt('sw', owner, other);
  const url = await other.mount(id, device.port);

  it('lets the page read a forwarded reply, which is in that dialect', async () => {
    const absent = `/${url.replace('/rests', '/restconf')}/${SWITCH}/resources/port=none`;
    const { status, headers } = await other.get(absent, { origin });
    expect(status).toBe(409);
    expect(headers.get('access-control-allow-origin')).toBe(origin);
  });

  it("takes one member's ticket at another, for the stream of a device", async () => {
    const name = await changeStream(other, `${nodeIdentifier(id)}/yang-ext:mount/${SWITCH}`);
    for (const [from, to] of [
      [owner, other],
      [other, owner],
    ]) {
      const located = await from.get(`/rests/data/ietf-restconf-monitoring:restconf-state/streams/stream/${name}`, {
        origin,
      });
      const location = located.headers.get('location').replace(from.url, to.url);
      expect((await webSocket(location, { headers: { origin } })).status).toBe(101);
    }
  });
});
