import { describe, expect, it, vi } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply, lacking, messagesOf, rateOf, setRate } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const make = (...options) => Promise.all(options.map((own) => mounted(gateway, own, { 'min-backoff-millis': 10 })));
const RUNNING = { target: 'running' };
const refuse = (rpc) => rpc.reply(rpcErrorXml('operation-failed'));
const passThen = (device, name, taken, handle) => {
  device.on(name, handle, 1);
  device.on(name, (rpc) => rpc.forward(), taken);
};

async function applyTo(devices, edit = setRate(600), more = {}) {
  const reply = await apply(gateway, [{ node: devices.map(({ id }) => id), edit }], more);
  return { ok: reply.ok, statuses: devices.map(({ id }) => reply.of[id].status), first: reply.of[devices[0].id] };
}

const expectRates = (devices, rates) =>
  expect.poll(() => Promise.all(devices.map(({ url }) => rateOf(gateway, url)))).toEqual(rates);

describe('an apply claims no more than it knows', () => {
  it('of a device that its edit cuts off, which rolls back by itself', async () => {
    const devices = await make({}, {}, RUNNING);
    passThen(devices[0], 'get-config', 2, (rpc) => rpc.hangUp());
    const { statuses, first } = await applyTo(devices);
    expect(statuses).toEqual(['unknown', 'rolled-back', 'untouched']);
    expect(messagesOf(first)).toContain('the device should roll back by itself, within 120 s');
    await expectRates(devices, [500, 500, 500]);
  });

  it('of a device that the edit of another cuts off', async () => {
    const devices = await make({}, RUNNING);
    devices[1].on(
      'edit-config',
      (rpc) => {
        devices[0].on('get-config', (read) => read.hangUp(), 1);
        rpc.forward();
      },
      1,
    );
    expect((await applyTo(devices)).statuses).toEqual(['unknown', 'rolled-back']);
    await expectRates(devices, [500, 500]);
  });

  it('of a device that is lost before its commit', async () => {
    const devices = await make({}, RUNNING);
    devices[0].on('validate', (rpc) => rpc.hangUp());
    expect((await applyTo(devices)).statuses).toEqual(['failed', 'untouched']);
  });

  it('of an edit of running that gets no answer, which is undone once the device is back', async () => {
    const devices = await make(RUNNING, {});
    devices[0].on('edit-config', (rpc) => rpc.forward(() => void rpc.hangUp()));
    expect((await applyTo(devices)).statuses).toEqual(['unknown', 'rolled-back']);
    await expectRates(devices, [500, 500]);
  });

  it('of a confirmation that gets no answer, for which the others are not undone', async () => {
    const devices = await make({}, {}, RUNNING);
    passThen(devices[0], 'commit', 1, (rpc) => rpc.forward(() => void rpc.hangUp()));
    expect(await applyTo(devices)).toMatchObject({ ok: false, statuses: ['unknown', 'applied', 'applied'] });
    await expectRates(devices, [600, 600, 600]);
  });

  it.each([
    ['refuses', refuse],
    ['answers ok to and ignores', (rpc) => rpc.reply('<ok/>')],
  ])('of a device that %s the undoing', async (_, handle) => {
    const devices = await make(RUNNING, RUNNING);
    passThen(devices[0], 'edit-config', 1, handle);
    devices[1].on('edit-config', refuse);
    const { statuses, first } = await applyTo(devices);
    expect([statuses, first.errors.error[0]['error-app-tag']]).toEqual([['unknown', 'failed'], 'outcome-unknown']);
  });

  it('of a cancel-commit that is answered ok and ignored, but undoes it by an edit', async () => {
    const devices = await make({}, RUNNING);
    devices[0].on('cancel-commit', (rpc) => rpc.reply('<ok/>'));
    devices[1].on('edit-config', refuse);
    expect((await applyTo(devices)).statuses).toEqual(['rolled-back', 'failed']);
    await expectRates(devices, [500, 500]);
  });

  it('when the confirm-timeout runs out while the confirmation is on its way', async () => {
    const devices = await make({}, RUNNING);
    const now = performance.now.bind(performance);
    passThen(devices[0], 'commit', 1, (rpc) => {
      vi.spyOn(performance, 'now').mockImplementation(() => now() + 120_000);
      devices[0].server.confirmed.rollBack();
      rpc.forward();
    });
    const { statuses, first } = await applyTo(devices).finally(() => vi.restoreAllMocks());
    expect([statuses, messagesOf(first)]).toEqual([
      ['failed', 'rolled-back'],
      expect.stringContaining('confirm-timeout'),
    ]);
    await expectRates(devices, [500, 500]);
  });

  it('when a confirmation may have come too late, and the read that would tell fails', async () => {
    const devices = await make({});
    const now = performance.now.bind(performance);
    passThen(devices[0], 'commit', 1, (rpc) => {
      vi.spyOn(performance, 'now').mockImplementation(() => now() + 120_000);
      devices[0].server.confirmed.rollBack();
      devices[0].on('get-config', refuse, 1);
      rpc.forward();
    });
    expect((await applyTo(devices).finally(() => vi.restoreAllMocks())).statuses).toEqual(['failed']);
  });

  it.each([
    [0.5, 'applied'],
    [0.81, 'failed'],
  ])(
    'when %d of the confirm-timeout has passed before the confirmations, which need the last fifth',
    async (share, status) => {
      const devices = await make({});
      const now = performance.now.bind(performance);
      devices[0].on(
        'commit',
        (rpc) => {
          vi.spyOn(performance, 'now').mockImplementation(() => now() + share * 1_000_000);
          rpc.forward();
        },
        1,
      );
      const { statuses } = await applyTo(devices, setRate(600), { 'confirm-timeout': 1000 }).finally(() =>
        vi.restoreAllMocks(),
      );
      expect(statuses).toEqual([status]);
      await expectRates(devices, [status === 'applied' ? 600 : 500]);
    },
  );

  describe('of data that a device does not show', () => {
    const yang = scratch({
      'vault.yang':
        'module vault { namespace urn:vault; prefix v; container vault { leaf name { type string; } leaf password { type string; } } }',
    });
    const hidePassword = (xml) => xml.replace(/<password>.*<\/password>/, '');
    const addUnknown = (xml) => xml.replace('</vault>', '<extra xmlns="urn:other"/></vault>');

    it.each([
      ['a password', RUNNING, hidePassword, 'unknown'],
      ['that of a module that it does not serve', RUNNING, addUnknown, 'unknown'],
      ['a password, with confirmed commit 1.0', { hello: lacking('confirmed-commit:1.1') }, hidePassword, 'unknown'],
      ['a password, with cancel-commit', {}, hidePassword, 'rolled-back'],
    ])('%s', async (_, options, alter, status) => {
      const devices = await make({ yang, ...options }, { yang, ...RUNNING });
      await gateway.send('PUT', `${devices[0].url}/vault:vault`, { vault: { name: 'a', password: 'old-one' } });
      devices[0].on('get-config', (rpc) => rpc.forward(alter));
      devices[1].on('edit-config', refuse);
      const edit = { operation: 'replace', target: '/vault', value: { vault: { name: 'b', password: 'new-one' } } };
      expect((await applyTo(devices, edit)).statuses).toEqual([status, 'failed']);
    });

    it('and ends the session of a device with no cancel-commit, which then puts the password back itself', async () => {
      const devices = await make({ yang, hello: lacking('confirmed-commit:1.1') }, { yang, ...RUNNING });
      const [url, vault] = [`${devices[0].url}/vault:vault`, { name: 'a', password: 'old-one' }];
      await gateway.send('PUT', url, { vault });
      devices[0].on('get-config', (rpc) => rpc.forward(hidePassword));
      devices[1].on('edit-config', refuse);
      await applyTo(devices, { operation: 'replace', target: '/vault', value: { vault: { name: 'b' } } });
      await expect.poll(async () => (await gateway.get(url)).json).toEqual({ 'vault:vault': vault });
    });
  });
});

it('lets an apply under way finish when the gateway stops', async () => {
  const stopping = await testGateway();
  const devices = [await mounted(stopping), await mounted(stopping)];
  const locking = devices[1].hold('lock');
  const applying = apply(stopping, [{ node: devices.map(({ id }) => id), edit: setRate(600) }]);
  const lock = await locking;
  const stopped = stopping.stop();
  lock.forward();
  expect((await applying).statuses).toEqual(['applied', 'applied']);
  await stopped;
});
