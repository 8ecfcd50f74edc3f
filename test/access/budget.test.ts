import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { AUTHORIZATION } from '../../dev/lab/client.ts';
import { Claim, MemoryBudget } from '../../src/access/budget.ts';
import { Backlog } from '../../src/mount/backlog.ts';
import { mounted, NETCONF } from '../support/device.ts';
import { APPLY, apply, READ } from '../support/fleet.ts';
import { atEnd, errorOf, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const MIB = 1024 * 1024;
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('the budget of memory', () => {
  const claimsOf = (...users) => {
    const budget = new MemoryBudget(8 * MIB);
    return users.map((user) => new Claim(budget, user, new PassThrough()));
  };

  it('admits a request of any size that is alone', () => {
    expect(claimsOf('a')[0].take(1000 * MIB)).toBeUndefined();
  });

  it('gives one user no more than half, and all users no more than the whole', () => {
    const fits = claimsOf('a', 'a', 'a', 'b', 'b', 'c').map((claim) => !claim.take(2 * MIB));
    expect(fits).toEqual([true, true, false, true, true, false]);
  });

  it('admits a waiting request when room is given back', async () => {
    const [first, second] = claimsOf('a', 'a');
    first.take(3 * MIB);
    const waiting = second.waitFor(3 * MIB);
    first.release();
    expect(await waiting).toBeUndefined();
  });

  it('keeps the room of a request until the work that outlasts its reply has ended', async () => {
    const [first, second] = claimsOf('a', 'a');
    const work = new PassThrough();
    first.holdUntil(once(work, 'close').then(() => {}));
    first.release();
    first.take(3 * MIB);
    expect(second.take(3 * MIB)).toBeDefined();
    work.destroy();
    expect(await second.waitFor(3 * MIB)).toBeUndefined();
  });

  it('refuses a request that has waited for 2 s, and names the setting', async () => {
    vi.useFakeTimers();
    const [first, second] = claimsOf('a', 'a');
    first.take(3 * MIB);
    const waiting = second.waitFor(3 * MIB);
    vi.advanceTimersByTime(2000);
    expect((await waiting).message).toContain('max-in-flight-bytes');
  });
});

const gateway = await testGateway({
  'max-in-flight-bytes': String(MIB),
  'netconf-tcp-port': '0',
  'send-timeout': '200',
});
const device = await mounted(gateway, { yang: KINDS, tcp: true }, { 'concurrent-rpc-limit': 1 });
const values = `${device.url}/kinds:values`;
const LARGE = `{"values":{"u8":1}}${' '.repeat(20_000)}`;
const HELLO = `<hello xmlns="${NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>`;
const JSON_TYPE = { 'content-type': 'application/json' };
const answerWith = (bytes) => (rpc) =>
  rpc.forward((xml) => xml.replace('</values>', `<tags>${'x'.repeat(bytes)}</tags></values>`));
const call = (method, path, body?) => {
  const headers = { authorization: AUTHORIZATION, ...JSON_TYPE };
  const sent = request(gateway.url + path, { method, agent: false, headers }).on('error', () => {});
  if (body) sent.write(body);
  return sent.end();
};
await gateway.send('PATCH', values, { values: { u8: 1 } });

describe('a user whose share of memory is taken', async () => {
  const other = await addUser(gateway, 'other', 'operator');
  const blocked = await mounted(gateway, { yang: KINDS, tcp: true });
  /** Runs `work` while a large edit by that user is under way, and with no waiting for room. */
  async function whileTaken(work, headers = {}) {
    const held = blocked.hold('lock');
    const editing = gateway.send('PATCH', `${blocked.url}/kinds:values`, LARGE, { ...JSON_TYPE, ...headers });
    const lock = await held;
    vi.spyOn(MemoryBudget.prototype, 'retry').mockResolvedValue(false);
    const result = await work();
    lock.forward();
    await editing;
    return result;
  }
  const patch = (body, headers = {}) => gateway.send('PATCH', values, body, { ...JSON_TYPE, ...headers });

  it('gets 503 with Retry-After for a large body, and is served afterwards', async () => {
    const reply = await whileTaken(() => patch(LARGE));
    expect(errorOf(reply)).toMatchObject({ status: 503, 'error-message': expect.stringContaining('max-in-flight') });
    expect(reply.headers.get('retry-after')).toBe('1');
    expect((await patch(LARGE)).status).toBe(200);
  });

  it('gets 503 for a large body that comes in chunks', async () => {
    const [response] = await whileTaken(() => once(call('PATCH', values, LARGE), 'response'));
    expect(response.statusCode).toBe(503);
  });

  it('gets 503 for a large reply', async () => {
    device.on('get', answerWith(300_000), 1);
    expect((await whileTaken(() => gateway.get(values))).status).toBe(503);
  });

  const readAll = () => gateway.send('POST', READ, { input: { node: [device.id] } });
  const preview = () => gateway.send('PATCH', `${values}?dry-run=true`, { values: { u8: 2 } });

  it.each([
    ['a read', 'get', () => gateway.get(values), 'x'.repeat(300_000)],
    ['ofgate:read', 'get', readAll, 'x'.repeat(300_000)],
    ['a dry run', 'get-config', preview, '"change"'],
  ])('has %s with a large reply served if room comes in time', async (_, name, ask, wanted) => {
    const held = blocked.hold('lock');
    const editing = gateway.send('PATCH', `${blocked.url}/kinds:values`, LARGE, JSON_TYPE);
    const lock = await held;
    const { retry } = MemoryBudget.prototype;
    vi.spyOn(MemoryBudget.prototype, 'retry').mockImplementation(function (this: MemoryBudget, attempt) {
      lock.forward();
      return retry.call(this, attempt);
    });
    device.on(name, answerWith(300_000), 2);
    expect((await ask()).text.includes(wanted)).toBe(true);
    await editing;
  });

  it('gets 503 for a small edit that must first read much, and nothing is changed', async () => {
    device.take();
    device.on('get-config', answerWith(40_000), 1);
    expect((await whileTaken(() => gateway.send('PUT', values, { values: { u8: 2 } }))).status).toBe(503);
    expect(device.takeNames()).not.toContain('edit-config');
  });

  it('has an apply finished that reads much only after its commit', async () => {
    const edit = { operation: 'merge', target: '/kinds:values/u8', value: { u8: 3 } };
    const thenAnswerMuch = (rpc) => {
      device.on('get-config', answerWith(300_000), 1);
      rpc.forward();
    };
    device.on('commit', thenAnswerMuch, 1);
    expect((await whileTaken(() => apply(gateway, [{ node: [device.id], edit }]))).statuses).toEqual(['applied']);
  });

  it('can still make a small edit', async () => {
    expect((await whileTaken(() => patch({ values: { u8: 1 } }))).status).toBe(200);
  });

  it('does not keep another user out', async () => {
    expect((await whileTaken(() => patch(LARGE, other))).status).toBe(200);
  });

  it('gets resource-denied from the NETCONF server', async () => {
    const headers = await addUser(gateway, 'netconf-tcp', 'operator');
    const rpc = `<rpc message-id="7" xmlns="${NETCONF}"><get/>${' '.repeat(20_000)}</rpc>`;
    const ask = () => connect(gateway.portsOf('netconf-tcp-port')[0], '127.0.0.1').end(`${HELLO}]]>]]>${rpc}]]>]]>`);
    const said = await whileTaken(() => ask().toArray(), headers);
    expect(said.join('')).toMatch(/message-id="7".*resource-denied</);
  });
});

describe('a client that does not read its reply', () => {
  it('is dropped, which gives its memory back', async () => {
    const count = vi.spyOn(MemoryBudget.prototype, 'count');
    device.on('get', answerWith(12 * MIB), 1);
    const sent = call('GET', values);
    atEnd(() => sent.destroy());
    const [response] = await once(sent, 'response');
    await expect.poll(() => count.mock.calls.reduce((sum, [, bytes]) => sum + bytes, 0), { timeout: 20_000 }).toBe(0);
    await expect(response.toArray()).rejects.toThrow('aborted');
  });

  it('is dropped by the NETCONF server too', async () => {
    const impatient = await testGateway({ 'netconf-tcp-port': '0', 'send-timeout': '20' });
    const large = await mounted(impatient, { yang: KINDS, tcp: true });
    await impatient.send('PATCH', `${large.url}/kinds:values`, { values: { u8: 1 } });
    large.on('get', answerWith(12 * MIB), 1);
    const keepReply = vi.spyOn(Claim.prototype, 'keepReply');
    const count = vi.spyOn(MemoryBudget.prototype, 'count');
    const read = `<read xmlns="urn:ofgate:yang:ofgate"><node>${large.id}</node></read>`;
    const socket = connect(impatient.portsOf('netconf-tcp-port')[0], '127.0.0.1').pause();
    atEnd(() => socket.destroy());
    socket.write(`${HELLO}]]>]]><rpc message-id="1" xmlns="${NETCONF}">${read}</rpc>]]>]]>`);
    await expect.poll(() => keepReply.mock.calls[0]?.[0], { timeout: 20_000 }).toBeGreaterThan(12 * MIB);
    await expect.poll(() => count.mock.calls.reduce((sum, [, bytes]) => sum + bytes, 0), { timeout: 20_000 }).toBe(0);
    expect(Buffer.concat(await socket.toArray()).includes('</rpc-reply>')).toBe(false);
  });
});

describe('a client that hangs up while its request is queued', () => {
  const edit = { operation: 'merge', target: '/kinds:values/u8', value: { u8: 9 } };

  it.each([
    ['a read', 'GET', values, undefined],
    ['an edit', 'PATCH', values, { values: { u8: 9 } }],
    ['ofgate:read', 'POST', READ, { input: { node: [device.id] } }],
    ['ofgate:apply', 'POST', APPLY, { input: { change: [{ node: [device.id], edit: [edit] }] } }],
  ])('has none of %s sent to the device', async (_, method, path, body) => {
    const patch = () => gateway.send('PATCH', values, { values: { u8: 1 } });
    device.take();
    await patch();
    const ofOneEdit = device.takeNames();
    const held = device.hold('lock');
    const first = patch();
    const lock = await held;
    const admit = vi.spyOn(Backlog.prototype, 'admit');
    const sent = call(method, path, body && JSON.stringify(body));
    await expect.poll(() => admit.mock.calls.length).toBe(1);
    sent.destroy();
    await expect.poll(() => admit.mock.calls[0][1].request.isAbandoned).toBe(true);
    lock.forward();
    await first;
    await patch();
    expect(device.takeNames()).toEqual([...ofOneEdit, ...ofOneEdit]);
  });

  it('over NETCONF has none of ofgate:read sent to the device', async () => {
    device.take();
    const held = device.hold('get');
    const first = gateway.get(values);
    const get = await held;
    const admit = vi.spyOn(Backlog.prototype, 'admit');
    const read = `<read xmlns="urn:ofgate:yang:ofgate"><node>${device.id}</node></read>`;
    const socket = connect(gateway.portsOf('netconf-tcp-port')[0], '127.0.0.1');
    socket.write(`${HELLO}]]>]]><rpc message-id="1" xmlns="${NETCONF}">${read}</rpc>]]>]]>`);
    await expect.poll(() => admit.mock.calls.length).toBe(1);
    socket.resetAndDestroy();
    await expect.poll(() => admit.mock.calls[0][1].request.isAbandoned).toBe(true);
    get.forward();
    await first;
    await gateway.get(values);
    expect(device.takeNames()).toEqual(['get', 'get']);
  });
});
