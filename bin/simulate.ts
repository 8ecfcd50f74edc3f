import type { Writable } from '../src/netconf/server/server.ts';
import { ofConfigModel } from '../src/simulator/of-config/model.ts';
import { startSimulator } from '../src/simulator/simulator.ts';
import { yangModel } from '../src/simulator/yang-model.ts';
import { stopSignal } from './signals.ts';

export interface SimulateFlags {
  readonly host: string;
  readonly port: number;
  readonly count: number;
  readonly ports: number;
  readonly yang?: readonly string[];
  readonly target: Writable;
  readonly tcp?: boolean;
  readonly profile?: 'linc';
  readonly flapInterval?: number;
}

const LAST_PORT = 65535;

/** `ofgate simulate`: runs until it is told to stop. */
export async function simulate(flags: SimulateFlags): Promise<void> {
  const { host, port, count, ports, yang, target, tcp = false, profile } = flags;
  if (port > 0 && port + count - 1 > LAST_PORT)
    throw new Error(`${count} devices from port ${port} would pass port ${LAST_PORT}`);
  const stopped = stopSignal();
  const model = yang ? await yangModel(yang, (fault) => console.error(`ofgate: ${fault}`)) : await ofConfigModel(ports);
  const simulator = await startSimulator({
    model,
    host,
    port,
    count,
    target,
    tcp,
    profile,
    flapMillis: flags.flapInterval,
  });
  const where = port === 0 || count === 1 ? simulator.ports.join(', ') : `${port} to ${port + count - 1}`;
  const [devices, plural] = count === 1 ? ['1 simulated device is', ''] : [`${count} simulated devices are`, 's'];
  console.log(
    `${devices} listening on ${host}, port${plural} ${where} (${tcp ? 'TCP, no login' : 'SSH, admin/admin'})`,
  );
  await stopped;
  await simulator.close();
}
