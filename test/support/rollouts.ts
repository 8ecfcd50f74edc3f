import { expect, vi } from 'vitest';
import { SWITCH } from './device.ts';
import { outputOf } from './history.ts';

export const CONTROLLERS = '/capable-switch/logical-switches/switch=*/controllers/controller=*';
export const [OLD, STANDBY, NEW, WRONG] = ['192.0.2.10', '192.0.2.11', '192.0.2.20', '192.0.2.99'];

const usersOf = (address) => ({ 'for-each': CONTROLLERS, match: [{ path: '/ip-address', equals: address }] });

/** The edit that moves every bridge from one controller to another. */
export const moving = (to, from = OLD) => ({
  ...usersOf(from),
  operation: 'replace',
  target: '/ip-address',
  value: { 'ip-address': to },
});

/** The entry of `verify` that wants every controller at that address connected. */
export const connectedTo = (address) => ({ ...usersOf(address), path: '/state/connection-state', equals: 'up' });

/** The address of the first controller of each device's first bridge. */
export const addressesOf = (gateway, devices) =>
  Promise.all(
    devices.map(async ({ url }) => {
      const leaf = `${url}/${SWITCH}/logical-switches/switch=br0/controllers/controller=primary/ip-address`;
      return Object.values((await gateway.get(leaf)).json)[0];
    }),
  );

export const rolloutOf = async (gateway, id) =>
  (await gateway.get(`/rests/data/ofgate:rollouts/rollout=${id}`)).json?.['ofgate:rollout']?.[0];

/** Waits until the rollout no longer runs, or until it has the members of `wanted`. */
export function settled(gateway, id, wanted = { status: expect.not.stringMatching('running') }) {
  const check = async () => {
    const rollout = await rolloutOf(gateway, id);
    expect(rollout).toMatchObject(wanted);
    return rollout;
  };
  return vi.waitFor(check, { interval: 20, timeout: 100_000 });
}

export const start = (gateway, devices, edit, more = {}, headers?) =>
  outputOf(gateway, 'start-rollout', { change: [{ node: devices.map(({ id }) => id), edit }], ...more }, headers);
