import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted, rpcErrorXml } from './device.ts';
import { apply, messagesOf } from './fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from './gateway.ts';
import { call, checkUndoing, comparable, NET, outputOf } from './history.ts';
import { sse } from './listeners.ts';
import { addUser } from './users.ts';

/** What history, undo, snapshots and drift do on any archive. `newArchive` gives the environment for an empty one. */
export async function historyContract(newArchive) {
  const newGateway = async (flags = {}) => testGateway(flags, await newArchive());
  const yang = scratch({ 'net.yang': NET });
  const [gateway, outsider] = await Promise.all([newGateway(), testGateway({ history: 'false' })]);
  const viewer = await addUser(gateway, 'viewer', 'read-only');
  const output = (name, input?, headers?) => outputOf(gateway, name, input, headers);
  const RULES = [1, 2, 3].map((id) => ({ id, action: 'permit' }));

  /** A device with some configuration. `behind` writes to it past the gateway. */
  async function fresh(options = {}, net = { name: 'old', acl: { rule: RULES } }) {
    const device = await mounted(gateway, { yang, tcp: true, ...options });
    const other = `${await outsider.mount(device.id, device.port, { 'tcp-only': true })}/net:net`;
    const behind = (method, path, body?) => outsider.send(method, other + path, body);
    await behind('PUT', '', { net });
    device.take();
    return Object.assign(device, {
      node: device.id,
      behind,
      /** Gives the id of the change. */
      write: async (method, path, body?, headers?) =>
        (await gateway.send(method, `${device.url}/net:net${path}`, body, headers)).headers.get('ofgate-change'),
      held: async () => (await outsider.get(other)).json['net:net'],
      changes: async (input = {}, headers?) =>
        (await output('history', { node: device.id, ...input }, headers)).change ?? [],
    });
  }
  const revert = (id, more = {}) => output('revert', { 'change-id': id, ...more });
  const rename = (name) => ({ operation: 'replace', target: '/net/name', value: { name } });
  const renamed = (before, after) => ({
    path: '/net:net/name',
    before: { 'net:name': before },
    after: { 'net:name': after },
  });

  describe('the history', async () => {
    const device = await fresh();
    const { node } = device;
    const first = await device.write(
      'PATCH',
      '',
      { net: { name: 'new' } },
      { 'ofgate-comment': Buffer.from('für Zürich').toString('latin1') },
    );
    const second = await device.write('DELETE', '/acl/rule=2', undefined, await addUser(gateway, 'ann', 'operator'));

    it('has who changed what and why, newest first', async () => {
      const [deletion, merge] = await device.changes();
      expect(merge).toEqual({
        id: first,
        time: expect.stringMatching(/^\d{4}-.*Z$/),
        user: 'admin',
        kind: 'edit',
        comment: 'für Zürich',
        result: [{ node, outcome: 'applied', change: [renamed('old', 'new')] }],
      });
      expect(deletion.result[0].change).toEqual([{ path: '/net:net/acl/rule=2', before: { 'net:rule': [RULES[1]] } }]);
    });

    it.each([
      [{ path: '/net/name' }, [first]],
      [{ path: '/net/acl/rule=2/action' }, [second]],
      [{ path: '/net/acl/rule=1' }, []],
      [{ user: 'ann' }, [second]],
      [{ 'change-id': first }, [first]],
      [{ until: '2020-01-01T00:00:00Z' }, []],
      [{ since: '2020-01-01T00:00:00Z', node: [node, 'another'] }, [second, first]],
    ])('is searched by %j', async (input, ids) => {
      expect((await device.changes(input)).map(({ id }) => id)).toEqual(ids);
    });

    it('refuses a time that does not exist', async () => {
      expect((await call(gateway, 'history', { since: '2026-13-01T00:00:00Z' })).status).toBe(400);
    });

    it('refuses a path that no model has', async () => {
      expect((await call(gateway, 'history', { node, path: '/net/nmae' })).status).toBe(400);
    });

    it.each([node, [node, 'another']])('comes in pages for %j', async (names) => {
      const page = await output('history', { node: names, limit: 1 });
      const rest = await output('history', { node: names, limit: 1, after: page.next });
      expect([...page.change, ...rest.change].map(({ id }) => id)).toEqual([second, first]);
      expect(rest.next).toBeUndefined();
    });

    it('is given in XML', async () => {
      const { text } = await call(gateway, 'history', { 'change-id': first }, XML);
      expect(text).toContain('<before><name xmlns="urn:net">old</name></before>');
    });

    it('costs an edit one read, of just what it names', async () => {
      device.take();
      await device.write('PATCH', '', { net: { mtu: 1400 } });
      expect(device.take().filter((xml) => xml.startsWith('<get'))).toEqual([
        expect.stringContaining('<net xmlns="urn:net"><mtu/></net>'),
      ]);
    });

    it('has a write as unknown by the time that the device is told to commit', async () => {
      const held = device.hold('commit');
      const writing = device.write('PUT', '/mtu', { mtu: 9000 });
      const commit = await held;
      expect((await device.changes({ limit: 1 }))[0].result[0].outcome).toBe('unknown');
      commit.forward();
      await writing;
    });

    it('has a write that the device refuses, under the id in the error', async () => {
      device.on('commit', (rpc) => rpc.reply(rpcErrorXml('operation-failed', '<error-message>no</error-message>')), 1);
      const id = await device.write('PUT', '/name', { name: 'refused' });
      expect((await device.changes({ 'change-id': id }))[0].result[0]).toMatchObject({
        outcome: 'failed',
        error: 'no',
      });
    });

    it('has an RPC with its input, and no read', async () => {
      device.on('reboot', (rpc) => rpc.reply('<ok/>'));
      await gateway.send('POST', `${operationsOf(device.url)}/net:reboot`, {
        input: { delay: 5, password: 'hunter2' },
      });
      await gateway.send('POST', `${operationsOf(device.url)}/ietf-netconf:get`);
      const [{ id, result }] = await device.changes();
      expect(result).toEqual([{ node, outcome: 'applied', rpc: 'reboot', input: { delay: 5, password: '***' } }]);
      expect((await device.changes({}, viewer))[0].result[0].input).toBeUndefined();
      expect(errorOf(await call(gateway, 'revert', { 'change-id': id }))['error-message']).toContain('the RPC reboot');
    });

    it('masks a secret, and shows a read-only user nothing of it', async () => {
      await device.write('PATCH', '', { net: { password: 'hunter2', name: 'newer' } });
      expect((await device.changes())[0].result[0].change).toContainEqual({
        path: '/net:net/password',
        after: { 'net:password': '***' },
      });
      expect((await device.changes({}, viewer))[0].result[0].change).toEqual([renamed('new', 'newer')]);
    });

    it('outlasts the node', async () => {
      await gateway.send('DELETE', nodeUrl(node));
      expect((await device.changes({ path: '/net/acl' }))[0].id).toBe(second);
    });
  });

  describe('an apply', async () => {
    const [a, b] = [await fresh(), await fresh({ target: 'running' })];
    const change = [{ node: [a.id, b.id], edit: rename('both') }];
    const { json, headers } = await apply(gateway, change, { comment: 'why' });
    const id = json['ofgate:output']['change-id'];

    it('is one change', async () => {
      const [entry] = (await output('history', { 'change-id': id })).change;
      expect(entry).toMatchObject({
        kind: 'apply',
        comment: 'why',
        result: [{ outcome: 'applied' }, { outcome: 'applied' }],
      });
      expect(headers.get('ofgate-change')).toBe(id);
    });

    it("is found among one node's changes by its own time, though that node's turn came later", async () => {
      const device = await fresh();
      const held = device.hold('lock');
      const applying = apply(gateway, [{ node: device.id, edit: rename('late') }]);
      const [lock, now] = [await held, Date.now()];
      await expect.poll(Date.now).toBeGreaterThan(now + 1);
      lock.forward();
      await applying;
      const [{ time }] = await device.changes();
      expect(await device.changes({ since: time, until: time })).toHaveLength(1);
    });

    it('that changes nothing says so, and sends no edit', async () => {
      a.take();
      const again = await apply(gateway, change);
      expect(again.json['ofgate:output']).toMatchObject({ ok: true, changed: false });
      expect(again.of[a.id]).toEqual({ node: a.id, status: 'applied', changed: false });
      expect(a.takeNames()).not.toContain('edit-config');
    });

    it('is reverted on no node if one has changed since, which shows the conflict', async () => {
      await b.behind('PUT', '/name', { name: 'theirs' });
      const { ok, result } = await revert(id);
      expect(ok).toBe(false);
      expect(result.find(({ node }) => node === b.id).conflict).toEqual([
        { path: '/net:net/name', expected: { 'net:name': 'both' }, found: { 'net:name': 'theirs' } },
      ]);
      expect((await a.held()).name).toBe('both');
    });

    it('has its revert shown by a dry run', async () => {
      expect((await revert(id, { node: a.id, 'dry-run': true })).result[0].change).toEqual([renamed('both', 'old')]);
      expect((await a.held()).name).toBe('both');
    });

    it('is reverted by force, which is itself a change', async () => {
      const undo = (await revert(id, { force: true }))['change-id'];
      expect((await b.held()).name).toBe('old');
      expect((await b.changes())[0]).toMatchObject({ id: undo, kind: 'revert', source: id });
    });

    it('is not reverted for a read-only user', async () => {
      expect((await call(gateway, 'revert', { 'change-id': id }, viewer)).status).toBe(403);
    });
  });

  describe('a revert', () => {
    it('keeps what was written beside it later', async () => {
      const device = await fresh({}, { name: 'old' });
      const id = await device.write('PATCH', '', { net: { ports: { port: [{ id: 'mine' }] } } });
      await device.behind('PATCH', '', { net: { mtu: 1, ports: { port: [{ id: 'theirs' }] } } });
      await revert(id);
      expect(await device.held()).toEqual({ name: 'old', mtu: 1, ports: { port: [{ id: 'theirs' }] } });
    });

    it.each([
      ['bring back a deleted entry', ['DELETE', '/acl/rule=1/action'], ['DELETE', '/acl/rule=1']],
      ['oust another case of a choice', ['DELETE', '/dhcp'], ['PUT', '/fixed/ip', { ip: 'a' }]],
      [
        'delete what was added to a new entry',
        ['PUT', '/acl/rule=9', { rule: [{}] }],
        ['PUT', '/acl/rule=9/action', { action: 'a' }],
      ],
    ])('does not %s', async (_, own, later) => {
      const device = await fresh({}, { dhcp: [null], acl: { rule: RULES } });
      const id = await device.write(...own);
      await device.behind(...later);
      expect(messagesOf((await revert(id)).result[0])).toContain('has been changed since');
    });

    it('sees that a password which it would put back has been deleted since', async () => {
      const device = await fresh({}, { name: 'old', password: 'old-one' });
      const id = await device.write('PUT', '/password', { password: 'new-one' });
      await device.behind('DELETE', '/password');
      expect(messagesOf((await revert(id)).result[0])).toContain('has been changed since');
    });

    it.each(['an edit', 'an apply'])(
      'does not take the hash of a password from %s for a later change',
      async (kind) => {
        const device = await fresh({}, { name: 'old', password: 'old-one' });
        device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace('new-one', '$6$hashed')));
        const edit = { operation: 'replace', target: '/net/password', value: { password: 'new-one' } };
        await revert(
          kind === 'an edit'
            ? await device.write('PUT', '/password', edit.value)
            : (await apply(gateway, [{ node: device.id, edit }])).headers.get('ofgate-change'),
        );
        expect((await device.held()).password).toBe('old-one');
      },
    );

    it('says beforehand that it cannot put back a password that the device hides', async () => {
      const device = await fresh({}, { name: 'old', password: 'old-one' });
      device.on('get-config', (rpc) => rpc.forward((xml) => xml.replace(/<password>.*<\/password>/, '')));
      const id = await device.write('PATCH', '', { net: { name: 'new', password: 'new-one' } });
      expect(messagesOf((await revert(id)).result[0])).toContain(
        '/net:net/password has a secret that the device does not show',
      );
      await revert(id, { force: true });
      expect(await device.held()).toEqual({ name: 'old', password: 'new-one' });
    });

    it.each(['candidate', 'running'])(
      'and a restore give the first configuration again after random writes, on %s',
      async (target) => {
        const device = await mounted(gateway, { yang, tcp: true, target });
        const read = async () => comparable((await gateway.get(`${device.url}?content=config`)).text);
        await checkUndoing(gateway, device, read, { hasAttributes: true, numRuns: Number(process.env.RUNS ?? 15) });
      },
    );
  });

  describe('a snapshot', async () => {
    const [device, spare] = [await fresh(), await fresh({}, { mtu: 1 })];
    const { node } = device;
    const drift = async () => (await output('drift', { node }, viewer)).result[0];
    const diff = async (input) => (await output('diff', { node, ...input }, viewer)).change;

    it('is needed for a baseline', async () => {
      expect(await drift()).toEqual({ node, status: 'no-baseline' });
    });

    it('says whether the configuration has changed', async () => {
      expect((await output('snapshot', { node, name: 'golden' })).result).toEqual([{ node, changed: true }]);
      expect((await output('snapshot', { node })).result).toEqual([{ node, changed: false }]);
      expect((await output('list-snapshots', { node })).snapshot.map(({ name }) => name)).toEqual([
        undefined,
        'golden',
      ]);
    });

    it("and the gateway's own changes are no drift", async () => {
      await device.write('PUT', '/name', { name: 'own' });
      expect((await drift()).status).toBe('in-sync');
    });

    it('has the device watched: a change behind the gateway is announced and recorded once', async () => {
      const listener = await sse(`${gateway.url}/rests/streams/json/NETCONF`);
      await device.behind('PUT', '/name', { name: 'theirs' });
      const event = await listener.next('drifted');
      listener.close();
      const found = await drift();
      expect(found).toMatchObject({ status: 'drifted', change: [renamed('own', 'theirs')] });
      expect(event).toContain(found['change-id']);
      expect((await device.changes()).map(({ kind }) => kind)).toEqual(['drift', 'edit']);
    });

    it('is compared with the device, a time and another device', async () => {
      const [, own] = await device.changes();
      expect(await diff({ from: { snapshot: 'golden' } })).toEqual([renamed('old', 'theirs')]);
      expect(await diff({ to: { time: own.time } })).toEqual([renamed('old', 'own')]);
      expect(await diff({ from: { node: spare.id }, path: '/net/mtu' })).toEqual([
        { path: '/net:net/mtu', before: { 'net:mtu': 1 } },
      ]);
    });

    it('has its versions listed, with the drift', async () => {
      const { version } = await output('list-versions', { node });
      expect(version.map(({ kind, configuration }) => `${kind} ${configuration['net:net'].name}`)).toEqual([
        'first old',
        'snapshot old',
        'snapshot old',
        'edit own',
        'drift theirs',
      ]);
      expect((await output('list-versions', { node, after: version[3].mark })).version).toEqual(version.slice(4));
    });

    it('is restored by the smallest edits, which ends the drift', async () => {
      device.take();
      await output('restore', { node, snapshot: 'golden' });
      expect(device.take().findLast((xml) => xml.startsWith('<edit-config'))).not.toContain('<acl');
      expect((await drift()).status).toBe('in-sync');
    });

    it('is the baseline once it is restored, though the device had lost a later change by itself', async () => {
      await device.write('PUT', '/mtu', { mtu: 9000 });
      await device.behind('DELETE', '/mtu');
      await output('restore', { node, snapshot: 'golden' });
      expect((await drift()).status).toBe('in-sync');
    });

    it('of a deleted node is loaded into its replacement', async () => {
      await gateway.send('DELETE', nodeUrl(node));
      await output('restore', { node: spare.id, snapshot: 'golden', 'from-node': node });
      expect(await spare.held()).toEqual({ name: 'old', acl: { rule: RULES } });
    });

    it('is deleted by its name', async () => {
      await output('delete-snapshot', { node, snapshot: 'golden' });
      expect((await call(gateway, 'restore', { node: spare.id, snapshot: 'golden', 'from-node': node })).status).toBe(
        404,
      );
    });
  });

  it('a diff knows which lists have an order', async () => {
    const net = (ids) => ({
      ports: { port: ids.map((id) => ({ id: `p${id}` })) },
      acl: { rule: ids.map((id) => ({ id })) },
    });
    const [a, b] = [await fresh({}, net([1, 2, 3])), await fresh({}, net([3, 1, 2]))];
    const { change } = await output('diff', { node: b.id, from: { node: a.id } });
    expect(change).toEqual([{ path: '/net:net/acl/rule=3', moved: 'first' }]);
  });

  it('a time before any snapshot is worked out backwards from the device', async () => {
    const device = await fresh();
    await device.write('PUT', '/name', { name: 'new' });
    const { change } = await output('diff', { node: device.id, from: { time: '2020-01-01T00:00:00Z' } });
    expect(change).toEqual([renamed('old', 'new')]);
  });

  it('a schedule takes snapshots of the nodes that it selects', async () => {
    const device = await fresh();
    await gateway.send('PUT', `${nodeUrl(device.id)}/ofgate:label=nightly`, { label: [{}] });
    const url = '/rests/data/ofgate:schedules/schedule=often';
    expect((await gateway.send('PUT', url, { schedule: [{ cron: '61 * * * *' }] })).status).toBe(400);
    await gateway.send('PUT', url, { schedule: [{ cron: '* * * * * *', select: 'nightly' }] });
    const scheduled = async () => (await output('list-snapshots')).snapshot.filter(({ user }) => user === 'ofgate');
    await expect.poll(scheduled).not.toEqual([]);
    await gateway.send('DELETE', url);
    expect(new Set((await scheduled()).map(({ node }) => node))).toEqual(new Set([device.id]));
  });

  describe('retention', () => {
    const YEARS = 3 * 365 * 86_400_000;
    const long = (name) => ({ name: name.repeat(3000) });

    it.each([
      ['age', {}, YEARS],
      ['size', { 'archive-max-bytes': '1' }, 86_400_000],
    ])('by %s leaves the named snapshots and the last one', async (_, limit, later) => {
      const own = await newGateway(limit);
      const { id: node, url } = await mounted(own, { yang, tcp: true });
      for (const [letter, name] of [['a', 'kept'], ['b'], ['c']]) {
        await own.send('PUT', `${url}/net:net/name`, long(letter));
        await call(own, 'snapshot', { node, name });
      }
      await own.history.retention.sweep(Date.now() + later);
      expect((await outputOf(own, 'list-snapshots', { node })).snapshot.map(({ name }) => name)).toEqual([
        undefined,
        'kept',
      ]);
      expect((await call(own, 'history')).text).not.toContain('"id"');
      expect((await outputOf(own, 'diff', { node, from: { snapshot: 'kept' } })).change[0].before['net:name']).toBe(
        long('a').name,
      );
      // The schema, and the configurations of the two snapshots.
      expect(await own.history.archive.scan({ from: 'content/', to: 'content0' }, 10)).toHaveLength(3);
    });

    it.each([
      ['warn', 201, /not in the history/],
      ['refuse', 503, /cannot be recorded/],
    ])('that finds the archive full has an edit %s', async (onFailure, status, text) => {
      const own = await newGateway({ 'archive-max-bytes': '1', 'archive-failure': onFailure });
      const device = await mounted(own, { yang, tcp: true });
      await call(own, 'snapshot');
      await own.history.retention.sweep();
      const reply = await own.send('PUT', `${device.url}/net:net/name`, { name: 'x' });
      expect(reply.status).toBe(status);
      expect(reply.headers.get('warning') ?? reply.text).toMatch(text);
      expect(device.takeNames().includes('commit')).toBe(onFailure === 'warn');
    });
  });

  return { gateway, outsider, fresh };
}
