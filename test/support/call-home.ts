import { expect } from 'vitest';

export const CALL_HOME = '/rests/data/odl-netconf-callhome-server:netconf-callhome-server';
export const ADMIN_LOGIN = { username: 'admin', passwords: ['admin'] };

export const allow = (gateway, id, leaves) =>
  gateway.send('PUT', `${CALL_HOME}/allowed-devices/device=${id}`, { device: { 'unique-id': id, ...leaves } });

export const callersOf = async (gateway) =>
  (await gateway.get(`${CALL_HOME}/allowed-devices/device`)).json['odl-netconf-callhome-server:device'] ?? [];

/** Waits for a device, named by its id or its host key, to have that status; and gives its entry. */
export async function untilStatus(gateway, name, status) {
  let entry: object;
  const read = async () => {
    entry = (await callersOf(gateway)).find(
      (device) => device['unique-id'] === name || device['ssh-client-params']?.['host-key'] === name,
    );
    return entry?.['device-status'];
  };
  await expect.poll(read).toBe(status);
  return entry;
}
