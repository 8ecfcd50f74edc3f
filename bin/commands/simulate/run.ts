import { readFile } from 'node:fs/promises';
import { readTlsFiles } from '../../../src/gateway/tls-files.ts';
import type { WritableDatastores } from '../../../src/netconf/server/server.ts';
import { parseHostKey } from '../../../src/netconf/transport/host-keys.ts';
import { parseAddress } from '../../../src/netconf/transport/link.ts';
import { decodeText } from '../../../src/runtime/text.ts';
import { ofConfigModel } from '../../../src/simulator/of-config/model.ts';
import { ovsModel } from '../../../src/simulator/ovs/model.ts';
import { SIMULATOR_LOGIN, type SimulatorLogin, startSimulator } from '../../../src/simulator/simulator.ts';
import { yangModel } from '../../../src/simulator/yang-model.ts';
import { stopSignal } from '../../signals.ts';
import { type MountFlags, mounterFor } from './mount.ts';

export interface SimulateFlags extends MountFlags {
  readonly port: number;
  readonly count: number;
  readonly ports: number;
  readonly controllersUp?: readonly string[];
  readonly yang?: readonly string[];
  readonly target: WritableDatastores;
  readonly startup: boolean;
  readonly deviceUser?: string;
  readonly devicePassword?: string;
  readonly profile?: 'linc' | 'ovs';
  readonly queues: boolean;
  readonly flapInterval?: number;
  readonly latency?: number;
  readonly authorizedKeys?: string;
  readonly tlsKey?: string;
  readonly tlsClientCa?: string;
  readonly callHome?: string;
  readonly mount?: string;
}

const LAST_PORT = 65535;

/** `ofgate simulate`: runs until SIGTERM or SIGINT. */
export async function simulate(flags: SimulateFlags): Promise<void> {
  const { host, port, count, ports, yang, target, startup, tcp = false, profile } = flags;
  if (port > 0 && port + count - 1 > LAST_PORT)
    throw new Error(`${count} devices from port ${port} would pass port ${LAST_PORT}`);
  const tls = await readTlsFiles({ cert: flags.tlsCert, key: flags.tlsKey, clientCa: flags.tlsClientCa });
  if (tls && !tls.ca) throw new Error('NETCONF over TLS checks its clients, so it needs --tls-client-ca');
  const callHome = flags.callHome === undefined ? undefined : parseAddress(flags.callHome, '--call-home');
  const authorizedKeys = flags.authorizedKeys === undefined ? undefined : await readPublicKeys(flags.authorizedKeys);
  const login = loginOf(flags);
  const mount = flags.mount === undefined ? undefined : mounterFor(flags.mount, flags, login);
  if (!mount && (flags.mountPrefix ?? flags.mountHost ?? flags.user) !== undefined)
    throw new Error('--mount-prefix, --mount-host and --user go with --mount');
  if (!flags.queues && profile !== 'linc') throw new Error('--no-queues goes with --profile linc');
  const stop = new AbortController();
  const stopped = stopSignal().then(() => stop.abort());
  if (flags.controllersUp && (yang || profile === 'ovs' || profile === 'linc'))
    throw new Error('--controllers-up goes with the standard OF-CONFIG switch');
  const switchModel = profile === 'ovs' ? ovsModel : (count: number) => ofConfigModel(count, flags.controllersUp);
  const model = yang ? await yangModel(yang, (fault) => console.error(`ofgate: ${fault}`)) : await switchModel(ports);
  const simulator = await startSimulator({
    model,
    host,
    port,
    count,
    target,
    startup,
    login,
    tcp,
    tls,
    callHome,
    authorizedKeys,
    profile,
    queues: flags.queues,
    flapMillis: flags.flapInterval,
    latencyMillis: flags.latency,
  });
  const where = port === 0 || count === 1 ? simulator.ports.join(', ') : `${port} to ${port + count - 1}`;
  const [devices, plural] = count === 1 ? ['1 simulated device is', ''] : [`${count} simulated devices are`, 's'];
  const who =
    login.password === SIMULATOR_LOGIN.password ? `${login.username}/${login.password}` : `user ${login.username}`;
  const how = tcp ? 'TCP, no login' : tls ? 'TLS' : `SSH, ${who}`;
  for (const key of simulator.hostKeys) console.log(`host-key ${key}`);
  console.log(
    `${devices} ${callHome ? `calling ${flags.callHome}` : `listening on ${host}, port${plural} ${where}`} (${how})`,
  );
  try {
    const ids = await mount?.(simulator.ports, stop.signal);
    if (ids) console.log(`mounted on ${flags.mount} as ${count === 1 ? ids[0] : `${ids[0]} to ${ids.at(-1)}`}`);
    await stopped;
  } finally {
    await simulator.close();
  }
}

function loginOf({ deviceUser, devicePassword }: SimulateFlags): SimulatorLogin {
  if (deviceUser === '') throw new Error('--device-user cannot be empty');
  if (devicePassword === '') throw new Error('--device-password cannot be empty');
  return {
    username: deviceUser ?? SIMULATOR_LOGIN.username,
    password: devicePassword ?? (process.env.OFGATE_DEVICE_PASSWORD || SIMULATOR_LOGIN.password),
  };
}

async function readPublicKeys(file: string): Promise<string[]> {
  const keys = decodeText(await readFile(file))
    .split(/[\r\n]+/)
    .flatMap((line) => (line.startsWith('#') ? [] : (parseHostKey(line) ?? [])));
  if (keys.length === 0) throw new Error(`${file} holds no SSH public key`);
  return keys;
}
