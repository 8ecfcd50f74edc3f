import { describe, expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { APPLY, apply, holdConfirmation, messagesOf, READ, rateOf, setRate } from '../support/fleet.ts';
import { errorOf, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const ids = (count) => Array.from({ length: count }, (_, index) => `x${index}`);
const LONG = 'a'.repeat(16_385);

describe('the input of an RPC', () => {
  it.each([
    ['ids that find no node', READ, { node: ids(10_001) }, 'limit of 10000 ids'],
    ['ids', READ, { node: Array(100_001).fill('a') }, 'node: has more than the limit of 100000'],
    ['fields', READ, { node: ['a'], fields: LONG }, 'fields is longer than the limit of 16384'],
    ['an id', APPLY, { change: [{ node: [LONG], edit: [setRate(1)] }] }, 'node is longer than the limit of 16384'],
  ])('is refused past the limit on %s', async (_, url, input, message) => {
    expect(errorOf(await gateway.send('POST', url, { input }))).toMatchObject({
      status: 413,
      'error-message': expect.stringContaining(message),
    });
  });
});

describe('an apply with a device that stalls', async () => {
  const [healthy, slow] = await Promise.all([1, 2].map(() => mounted(gateway, { tcp: true })));
  const start = (more = {}) =>
    apply(gateway, [{ node: [healthy.id, slow.id], edit: setRate(600) }], { 'stall-timeout-millis': 1, ...more });
  const write = (device) =>
    gateway.send('PUT', `${device.root}/resources/queue=voice/properties/min-rate`, { 'min-rate': 7 });
  const rates = () => Promise.all([healthy, slow].map(({ url }) => rateOf(gateway, url)));

  it.each(['lock', 'validate', 'commit'])('at its %s lets a write through, and changes no device', async (name) => {
    const held = slow.hold(name);
    const applying = start();
    const rpc = await held;
    expect((await write(healthy)).status).toBeLessThan(300);
    rpc.forward();
    const result = (await applying).of[slow.id];
    expect(result.status).toBe('failed');
    expect(messagesOf(result)).toContain(`(stall-timeout-millis), while a write was waiting for ${healthy.id}`);
    expect(await rates()).toEqual([500, 500]);
  });

  it.each([
    ['makes', (rpc) => rpc.forward()],
    ['refuses', (rpc) => rpc.reply('<rpc-error><error-tag>operation-failed</error-tag></rpc-error>')],
  ])('at a confirmation that it later %s lets a write through, and changes no device', async (_, answer) => {
    const held = holdConfirmation(slow);
    const applying = start();
    const rpc = await held;
    expect((await write(healthy)).status).toBeLessThan(300);
    answer(rpc);
    const { of } = await applying;
    expect(of[healthy.id].status).toBe('rolled-back');
    expect(of[slow.id].status).toBe('failed');
    expect(await rates()).toEqual([500, 500]);
  });

  it('in a dry run releases the others as soon as they are done', async () => {
    const held = slow.hold('validate');
    const applying = start({ 'dry-run': true, 'stall-timeout-millis': 0 });
    const rpc = await held;
    expect((await write(healthy)).status).toBeLessThan(300);
    rpc.forward();
    expect((await applying).ok).toBe(true);
  });

  it('goes on waiting while it holds up no write', async () => {
    const held = slow.hold('validate');
    const applying = start();
    const rpc = await held;
    // A second apply, on other devices, is given up meanwhile: so the time-out has passed for the first as well.
    const [idle, silent] = await Promise.all([1, 2].map(() => mounted(gateway, { tcp: true })));
    const silence = silent.hold('lock');
    const other = apply(gateway, [{ node: [idle.id, silent.id], edit: setRate(1) }], { 'stall-timeout-millis': 1 });
    const lock = await silence;
    await write(idle);
    for (const each of [lock, rpc]) each.forward();
    await other;
    expect((await applying).statuses).toEqual(['applied', 'applied']);
  });
});
