import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION } from '../../dev/lab/client.ts';
import { mounted } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

/** As docs/reference/limits.md states it. */
const LIMIT = 2000;
const gateway = await testGateway({ 'log-level': 'silent', history: 'false' });
const kinds = (options = {}) => mounted(gateway, { yang: KINDS, tcp: true, ...options });
const values = (device) => `${device.url}/kinds:values`;
const config = async (device) => (await gateway.get(`${device.url}?content=config`)).json;
const times = (count, call) => Array.from({ length: count }, (_, index) => call(index));
const tally = (replies) =>
  replies.reduce((seen, { status }) => seen.set(status, (seen.get(status) ?? 0) + 1), new Map());

describe('a device whose queue is full', () => {
  it('refuses one read more with 503 and Retry-After, and still lets an edit read its target', async () => {
    const device = await kinds();
    await gateway.send('PATCH', values(device), { values: { u8: 1 } });
    const held = [];
    device.on('get', (rpc) => held.push(rpc), LIMIT);
    const reads = times(LIMIT + 1, () => gateway.get(values(device)));
    const refused = await Promise.race(reads);
    expect([errorOf(refused), refused.headers.get('retry-after')]).toMatchObject([
      { status: 503, 'error-message': expect.stringContaining('queue is full: 2000 reads') },
      '1',
    ]);
    expect((await gateway.send('PUT', `${values(device)}/u8`, { u8: 2 }, { 'if-match': '*' })).status).toBe(204);
    for (const rpc of held) rpc.forward();
    expect(Object.fromEntries(tally(await Promise.all(reads)))).toEqual({ 200: LIMIT, 503: 1 });
    expect((await gateway.get(values(device))).status).toBe(200);
  });

  it('refuses one write more, never makes it, and makes all the others', async () => {
    const device = await kinds({ target: 'running' });
    const held = device.hold('lock');
    const writes = times(LIMIT + 1, async (u16) => ({
      u16,
      ...(await gateway.send('PUT', `${values(device)}/u16`, { u16 })),
    }));
    const refused = await Promise.race(writes);
    expect([refused.status, refused.headers.get('retry-after'), await config(device)]).toEqual([503, '1', {}]);
    (await held).forward();
    expect(Object.fromEntries(tally(await Promise.all(writes)))).toEqual({ 201: 1, 204: LIMIT - 1, 503: 1 });
    const sent = device.take().flatMap((operation) => /(\d+)<\/u16>/.exec(operation)?.[1] ?? []);
    expect([new Set(sent).size, sent.includes(String(refused.u16))]).toEqual([LIMIT, false]);
  });
});

describe('a caller that hangs up', () => {
  const patch = (device, body, length = body.length) => {
    const headers = { authorization: AUTHORIZATION, 'content-type': 'application/json', 'content-length': length };
    const call = request(gateway.url + values(device), { method: 'PATCH', agent: false, headers });
    const written = new Promise((resolve) => call.on('error', () => {}).write(body, resolve));
    return async () => {
      await written;
      await new Promise((resolve) => call.on('close', resolve).destroy());
      // A later connection's round trip, by the end of which the gateway has seen this one go.
      await config(device);
    };
  };

  it.each(['lock', 'edit-config', 'commit', 'unlock'])('during %s leaves its edit whole', async (name) => {
    const device = await kinds();
    const held = device.hold(name);
    const hangUp = patch(device, '{"values":{"u8":1,"u16":2}}');
    const rpc = await held;
    await hangUp();
    rpc.forward();
    expect((await gateway.send('PATCH', values(device), { values: { tags: ['next'] } })).status).toBe(200);
    expect([await config(device), device.server.locks.size, device.server.candidate.isModified]).toEqual([
      { 'kinds:values': { u8: 1, u16: 2, tags: ['next'] } },
      0,
      false,
    ]);
  });

  it('before the end of its body changes nothing, even if what came is valid', async () => {
    const device = await kinds();
    await patch(device, '{"values":{"u8":1}}', 100)();
    await gateway.send('PATCH', values(device), { values: { u16: 2 } });
    expect(await config(device)).toEqual({ 'kinds:values': { u16: 2 } });
  });
});
