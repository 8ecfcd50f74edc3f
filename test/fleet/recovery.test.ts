import { afterEach, describe, expect, it, vi } from 'vitest';
import { mounted, rpcErrorXml, SWITCH, testDevice } from '../support/device.ts';
import { apply, holdConfirmation, RATE, rateOf, setRate } from '../support/fleet.ts';
import { errorOf, operationsOf, testGateway } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';

const [gateway, outsider] = await Promise.all([testGateway(), testGateway({ history: 'false' })]);
const make = (...options) => Promise.all(options.map((own) => mounted(gateway, own, { 'min-backoff-millis': 10 })));
const applyTo = (devices) => apply(gateway, [{ node: devices.map(({ id }) => id), edit: setRate(600) }]);
const ratesOf = (devices) => Promise.all(devices.map(({ url }) => rateOf(gateway, url)));
const write = (on, url, rate) => on.send('PUT', url + RATE.replace('capable-switch', SWITCH), { 'max-rate': rate });

afterEach(() => vi.restoreAllMocks());

async function recordOf({ id: node }, reply) {
  const { change } = await outputOf(gateway, 'history', { node });
  return change.find(({ id }) => id === reply.headers.get('ofgate-change')).result[0];
}

describe('a device that is cut off with the edit of an apply that is undone', () => {
  /** `meanwhile` runs when the gateway is back at the device, and has yet to get its lock. */
  async function cutOff(meanwhile) {
    const devices = await make({ target: 'running' }, {});
    let returned: Promise<unknown>;
    const cut = (rpc) => {
      returned = devices[0].hold('lock');
      rpc.forward(() => void rpc.hangUp());
    };
    devices[0].on('edit-config', cut, 1);
    const reply = await applyTo(devices);
    await meanwhile(devices[0], await returned);
    return { devices, reply, record: () => recordOf(devices[0], reply) };
  }

  it('is undone when it returns, before the next write', async () => {
    let writing: Promise<unknown>;
    const { devices, reply, record } = await cutOff((device, lock) => {
      writing = write(gateway, device.url, 700);
      lock.forward();
    });
    expect(reply.of[devices[0].id].warning).toEqual([expect.stringContaining('into line')]);
    await writing;
    expect([(await record()).outcome, await ratesOf(devices)]).toEqual(['rolled-back', [700, 500]]);
  });

  it('is reported, and not overwritten, if someone else has changed it', async () => {
    const { devices, record } = await cutOff(async (device, lock) => {
      await write(outsider, await outsider.mount(device.id, device.port), 800);
      lock.forward();
    });
    await expect.poll(async () => JSON.stringify(await record())).toContain('someone else has changed');
    expect([(await record()).outcome, await ratesOf(devices)]).toEqual(['unknown', [800, 500]]);
  });

  const errorIn = (record) => expect.poll(async () => JSON.stringify(await record()));

  it('is not mistaken for another device, at which its node has been pointed', async () => {
    const other = await testDevice();
    await write(outsider, await outsider.mount('other', other.port), 600);
    const { devices, record } = await cutOff(async (device, lock) => {
      device.on('lock', (rpc) => rpc.reply(rpcErrorXml('lock-denied')));
      await gateway.putNode(device.id, other.port);
      lock.hangUp();
    });
    await errorIn(record).toContain('has been given another address');
    expect(await rateOf(gateway, devices[0].url)).toBe(600);
  });

  it('is still undone after the archive has run out of room', async () => {
    const own = await testGateway({ 'archive-max-bytes': '1' });
    const device = await mounted(own, { target: 'running' }, { 'min-backoff-millis': 10 });
    const returned = new Promise((resolve) => {
      const cut = (rpc) => {
        resolve(device.hold('lock'));
        rpc.forward(() => void rpc.hangUp());
      };
      device.on('edit-config', cut, 1);
    });
    await apply(own, [{ node: device.id, edit: setRate(600) }]);
    const lock = await returned;
    await own.history.retention.sweep(Date.now() + 86_400_000);
    expect(await own.history.journal.partsOf(device.id)).toHaveLength(1);
    expect((await outputOf(own, 'history')).change).toHaveLength(1);
    lock.forward();
    await expect.poll(() => rateOf(own, device.url)).toBe(500);
  });

  it('takes writes again if its record cannot be read', async () => {
    vi.spyOn(gateway.history.changes, 'deltaOf').mockRejectedValue(new Error('it is damaged'));
    const [device] = await make({ target: 'running' });
    device.on('edit-config', (rpc) => rpc.forward(() => void rpc.hangUp()), 1);
    await applyTo([device]);
    await expect.poll(async () => (await write(gateway, device.url, 700)).status).toBe(204);
  });

  it('is reported if the change no longer fits its modules', async () => {
    vi.spyOn(gateway.history.changes, 'deltaOf').mockImplementation(async (_record, _schema, warn) => {
      warn('max-rate is unknown');
      return { redo: [], undo: [] };
    });
    const [device] = await make({ target: 'running' });
    device.on('edit-config', (rpc) => rpc.forward(() => void rpc.hangUp()), 1);
    const reply = await applyTo([device]);
    await errorIn(() => recordOf(device, reply)).toMatch(/"unknown".*no longer fits/);
  });

  it('lets a user end the session that holds its lock', async () => {
    const { devices } = await cutOff((device, lock) => {
      device.on('lock', (rpc) => rpc.reply(rpcErrorXml('lock-denied')));
      device.on('kill-session', (rpc) => rpc.reply('<ok/>'));
      lock.reply(rpcErrorXml('lock-denied'));
    });
    const url = `${operationsOf(devices[0].url)}/ietf-netconf:kill-session`;
    expect((await gateway.send('POST', url, { input: { 'session-id': 1 } })).status).toBe(204);
  });

  it('refuses writes and snapshots while it cannot be undone', async () => {
    const deny = (rpc) => rpc.reply(rpcErrorXml('in-use'));
    const { devices } = await cutOff((device, lock) => {
      device.on('get-config', deny);
      lock.forward();
    });
    const snapshot = outputOf(gateway, 'snapshot', { node: devices[0].id });
    const refusal = errorOf(await write(gateway, devices[0].url, 700));
    expect(JSON.stringify(await snapshot)).toContain('cut off');
    expect(refusal).toMatchObject({ status: 409, 'error-message': expect.stringContaining('cut off') });
  });
});

it('finishes a device whose confirmation was lost, once the others have kept the change', async () => {
  const devices = await make({}, {});
  const held = holdConfirmation(devices[0]);
  const applying = applyTo(devices);
  (await held).hangUp();
  const reply = await applying;
  await expect.poll(async () => (await recordOf(devices[0], reply)).outcome).toBe('applied');
  expect(await ratesOf(devices)).toEqual([600, 600]);
});

it('does not take a commit for kept while the device may yet roll it back', async () => {
  const device = await mounted(gateway, {}, { 'min-backoff-millis': 10, 'lock-datastore': false });
  const held = holdConfirmation(device);
  const applying = applyTo([device]);
  const { stream, hangUp } = await held;
  // The device notices the end of the old session only once the new one has tried to confirm.
  const onClose = stream.listeners('close');
  const confirming = device.hold('commit');
  stream.removeAllListeners('close');
  hangUp();
  const reply = await applying;
  (await confirming).forward((xml) => {
    for (const listener of onClose) listener.call(stream);
    return xml;
  });
  await expect.poll(async () => (await recordOf(device, reply)).outcome).toBe('applied');
  expect(await rateOf(gateway, device.url)).toBe(600);
});

it('leaves a later write alone when it records an outcome that the archive had missed', async () => {
  const [device] = await make({});
  const settle = vi.spyOn(gateway.history.changes, 'settle').mockRejectedValue(new Error('the archive is down'));
  const partsOf = vi.spyOn(gateway.history.journal, 'partsOf').mockRejectedValue(new Error('the archive is down'));
  const reply = await applyTo([device]);
  await write(gateway, device.url, 500);
  for (const spy of [settle, partsOf]) spy.mockRestore();
  await expect.poll(async () => (await recordOf(device, reply)).outcome).toBe('applied');
  expect(await rateOf(gateway, device.url)).toBe(500);
});
