import { afterEach, describe, expect, it, vi } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';
import { addUser, auditOf } from '../support/users.ts';

const gateway = await testGateway();
const other = await addUser(gateway, 'other', 'operator');
const yang = scratch({
  'v.yang': moduleText('v', 'rpc save-config; rpc commit; container box { leaf name { type string; } action reset; }'),
});
const RENAME = { operation: 'merge', target: '/v:box/name', value: { name: 'a' } };
const make = (options = {}) => mounted(gateway, { yang, ...options }, { 'min-backoff-millis': 10 });
const invoke = (device, name, input?, headers?) =>
  gateway.send('POST', `${operationsOf(device.url)}/${name}`, input && { input }, headers);
const put = (device, query = '') => gateway.send('PUT', `${device.url}/v:box/name${query}`, { name: 'b' }, other);

afterEach(() => vi.restoreAllMocks());

describe('while an apply has a commit to confirm', () => {
  /** The names of the RPCs that reach the device after its confirmed commit, when `send` is called meanwhile. */
  async function rpcsAround(send) {
    const device = await make();
    for (const name of ['save-config', 'action']) device.on(name, (rpc) => rpc.reply('<ok/>'));
    const held = device.hold('commit');
    const applying = apply(gateway, [{ node: device.id, edit: RENAME }]);
    const commit = await held;
    device.take();
    const sending = send(device);
    // A read that is asked for later shows that the RPC has had the time to arrive.
    for (const _ of [1, 2]) await gateway.get(`${device.url}/v:box`);
    commit.forward();
    await Promise.all([applying, sending]);
    return device.takeNames().filter((name) => name !== 'get');
  }

  it.each([
    ["a vendor's RPC", 'save-config', (device) => invoke(device, 'v:save-config')],
    ['an action', 'action', (device) => gateway.send('POST', `${device.url}/v:box/reset`)],
    ['discard-changes', 'discard-changes', (device) => invoke(device, 'ietf-netconf:discard-changes')],
  ])('%s waits for the end of the apply', async (_, name, send) => {
    expect(await rpcsAround(send)).toEqual(['get-config', 'commit', 'unlock', name]);
  });

  it('an RPC that is known to be a read does not wait', async () => {
    const send = (device) => invoke(device, 'ietf-netconf-monitoring:get-schema', { identifier: 'v' });
    expect(await rpcsAround(send)).toEqual(['get-schema', 'get-config', 'commit', 'unlock']);
  });
});

describe('a confirmed commit that a user has invoked', () => {
  async function pending(input = {}, options = {}) {
    const device = await make(options);
    expect((await invoke(device, 'ietf-netconf:commit', { confirmed: [null], ...input })).status).toBe(204);
    device.take();
    return device;
  }
  const now = performance.now.bind(performance);
  const after = (seconds) => {
    vi.spyOn(performance, 'now').mockImplementation(() => now() + seconds * 1000);
  };

  it('keeps every other write away from the device, and says whose it is', async () => {
    const device = await pending();
    const refusal = { status: 409, 'error-tag': 'in-use', 'error-message': expect.stringContaining('"admin"') };
    expect(errorOf(await put(device))).toMatchObject(refusal);
    expect(auditOf(gateway).at(-1)).toMatchObject({ user: 'other', outcome: 'failed', error: 'in-use' });
    expect(errorOf(await put(device, '?dry-run=true'))).toMatchObject(refusal);
    expect(errorOf(await apply(gateway, [{ node: device.id, edit: RENAME }]))).toMatchObject(refusal);
    expect(errorOf(await invoke(device, 'v:save-config', undefined, other))).toMatchObject(refusal);
    expect(device.take()).toEqual([]);
  });

  it('cannot be taken over by the confirmed commit of another user', async () => {
    expect((await invoke(await pending(), 'ietf-netconf:commit', { confirmed: [null] }, other)).status).toBe(409);
  });

  it('lets its own user go on with RPCs', async () => {
    const device = await pending();
    expect((await invoke(device, 'ietf-netconf:discard-changes')).status).toBe(204);
    expect((await put(device)).status).toBe(409);
  });

  it.each(['commit', 'cancel-commit'])('lets writes in again after %s', async (name) => {
    const device = await pending();
    expect((await invoke(device, `ietf-netconf:${name}`)).status).toBe(204);
    expect((await put(device)).status).toBe(201);
  });

  it('stays pending when the device refuses to confirm it', async () => {
    const device = await pending();
    device.on('commit', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    await invoke(device, 'ietf-netconf:commit');
    expect((await put(device)).status).toBe(409);
  });

  it.each([
    [{ 'confirm-timeout': 3000 }, 3000],
    // RFC 6241 §8.4.5.1.
    [{}, 600],
  ])('lapses, with %j, after %i s', async (input, seconds) => {
    const device = await pending(input);
    after(seconds * 0.8);
    expect((await put(device)).status).toBe(409);
    after(seconds + 1);
    expect((await put(device)).status).toBe(201);
  });

  it.each([
    ['ends with its session', {}, 201],
    ['outlasts its session if it has persist', { persist: 'token' }, 409],
  ])('%s', async (_, input, status) => {
    const device = await pending(input);
    device.hangUp();
    await expect.poll(() => device.hellos.length).toBe(2);
    await gateway.until(device.id, /"connected"/);
    const reply = await put(device);
    expect(reply.status).toBe(status);
    expect(reply.text.includes('this write could confirm it')).toBe(status === 409);
  });

  it('keeps writes out for a moment after its timeout, while the device rolls back', async () => {
    const clock = vi.spyOn(performance, 'now').mockReturnValue(now());
    const device = await pending({ 'confirm-timeout': 3000 });
    clock.mockReturnValue(performance.now() + 3_000_100);
    expect((await put(device)).status).toBe(409);
  });

  it("is not settled by a vendor's RPC that is also called commit", async () => {
    const device = await pending();
    device.on('commit', (rpc) => rpc.reply('<ok/>'), 1);
    expect((await invoke(device, 'v:commit')).status).toBe(204);
    expect((await put(device)).text).toContain('this write could confirm it');
  });

  describe('with persist, is taken to be pending', () => {
    async function commitUnanswered(device, input) {
      device.on('commit', (rpc) => rpc.hangUp(), 1);
      await invoke(device, 'ietf-netconf:commit', input);
      await expect.poll(() => device.hellos.length).toBe(2);
      await gateway.until(device.id, /"connected"/);
    }

    it('if it got no answer', async () => {
      const device = await make();
      await commitUnanswered(device, { confirmed: [null], persist: 'token' });
      expect((await put(device)).text).toContain('this write could confirm it');
    });

    it('if its confirmation got no answer', async () => {
      const device = await pending({ persist: 'token' });
      await commitUnanswered(device, { 'persist-id': 'token' });
      expect((await put(device)).text).toContain('this write could confirm it');
    });
  });

  it('is known by its user on a schemaless node too', async () => {
    const device = await mounted(gateway, { yang }, { schemaless: true });
    const call = (xml, headers?) => gateway.send('POST', operationsOf(device.url), xml, headers);
    await call('<commit><confirmed/></commit>');
    expect((await call('<discard-changes/>', other)).status).toBe(409);
  });

  it('keeps nothing out if the device has refused it', async () => {
    const device = await make();
    device.on('commit', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    await invoke(device, 'ietf-netconf:commit', { confirmed: [null] });
    expect((await put(device)).status).toBe(201);
  });
});
