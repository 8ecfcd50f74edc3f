import { describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml, SWITCH } from '../support/device.ts';
import { apply, holdConfirmation, RATE, rateOf, setRate } from '../support/fleet.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';

const [gateway, outsider] = await Promise.all([testGateway(), testGateway({ history: 'false' })]);
const make = (...options) => Promise.all(options.map((own) => mounted(gateway, own, { 'min-backoff-millis': 10 })));
const applyTo = (devices) => apply(gateway, [{ node: devices.map(({ id }) => id), edit: setRate(600) }]);
const ratesOf = (devices) => Promise.all(devices.map(({ url }) => rateOf(gateway, url)));
const write = (on, url, rate) => on.send('PUT', url + RATE.replace('capable-switch', SWITCH), { 'max-rate': rate });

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

  it('refuses writes while it cannot be undone', async () => {
    const deny = (rpc) => rpc.reply(rpcErrorXml('in-use'));
    const { devices } = await cutOff((device, lock) => {
      device.on('get-config', deny);
      lock.forward();
    });
    const refusal = errorOf(await write(gateway, devices[0].url, 700));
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
