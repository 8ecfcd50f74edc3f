import { once } from 'node:events';
import { connect } from 'node:net';
import { Netconfd } from './netconfd.ts';
import { labSwitch } from './switches.ts';

const only = (algorithms: string): string[] => [`KexAlgorithms ${algorithms}`, 'Ciphers aes256-ctr'];

/** The costly key exchanges, as lines for sshd_config. With a 256-bit cipher, a group exchange has 8192 bits. */
export const COSTLY_EXCHANGES = {
  'group 14 or group exchange': only('diffie-hellman-group14-sha256,diffie-hellman-group-exchange-sha256'),
  'only group exchange': only('diffie-hellman-group-exchange-sha256'),
  'group exchange, repeated every 16 kB': [...only('diffie-hellman-group-exchange-sha256'), 'RekeyLimit 16K'],
  'group 16': only('diffie-hellman-group16-sha512'),
  'group 18': only('diffie-hellman-group18-sha512'),
  'legacy group exchange': only('diffie-hellman-group-exchange-sha1'),
  'legacy group 1': only('diffie-hellman-group1-sha1'),
} as const;

export type CostlyExchange = keyof typeof COSTLY_EXCHANGES;

/** A switch behind OpenSSH. The node needs `legacy-algorithms` for an exchange whose name starts with "legacy". */
export function launchWithExchange(exchange: CostlyExchange): Promise<Netconfd> {
  return Netconfd.launch({ ...labSwitch('own', 4), sshd: COSTLY_EXCHANGES[exchange] });
}

/** Makes a device on loopback call home, and settles once the gateway has hung up. */
export async function callHome(device: Netconfd, callHomePort: number): Promise<void> {
  const near = connect(device.port, '127.0.0.1').on('error', () => {});
  const home = connect(callHomePort, '127.0.0.1');
  near.pipe(home).pipe(near);
  await once(home, 'close').catch(() => {});
  near.destroy();
}
