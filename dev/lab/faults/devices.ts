import { serveSession } from '../../../src/netconf/server/connection.ts';
import { listen } from '../../../src/netconf/server/listen.ts';
import { NetconfServer, type WritableDatastores } from '../../../src/netconf/server/server.ts';
import { bareTcp, sshTransport } from '../../../src/netconf/server/transports.ts';
import type { Listener } from '../../../src/netconf/transport/listener.ts';
import { SimulatedDevice } from '../../../src/simulator/device.ts';
import { ofConfigModel } from '../../../src/simulator/of-config/model.ts';
import { simulatorSsh } from '../../../src/simulator/simulator.ts';
import { Netconfd } from '../netconfd.ts';
import { labSwitch } from '../switches.ts';
import type { Fault } from './proxy.ts';

export interface DeviceKind {
  readonly name: string;
  readonly launch: (kind: DeviceKind) => Promise<Switch>;
  readonly target: WritableDatastores;
  readonly isTcp: boolean;
  readonly isLocked: boolean;
  readonly faults: readonly Fault[];
}

/** An OF-CONFIG switch that keeps its port and its running configuration when it is killed and started. */
export interface Switch {
  readonly port: number;
  kill(): Promise<void>;
  start(): Promise<void>;
  dispose(): Promise<void>;
}

const OVER_SSH = { isTcp: false, isLocked: true, faults: ['cut', 'split', 'stall', 'corrupt'] } as const;

export const DEVICE_KINDS: readonly DeviceKind[] = [
  { name: 'netconfd', launch: netconfd, target: 'candidate', ...OVER_SSH },
  { name: 'running', launch: simulated, target: 'running', ...OVER_SSH },
  // No corruption on bare TCP: without a MAC, nobody can tell a changed byte from the one that was sent.
  { name: 'tcp', launch: simulated, target: 'both', isTcp: true, isLocked: true, faults: ['cut', 'split', 'stall'] },
  // No stalls without a lock: nothing keeps the stalled edit of a lost session out of the next session's candidate.
  { name: 'unlocked', launch: simulated, target: 'candidate', isTcp: true, isLocked: false, faults: ['cut', 'split'] },
];

async function netconfd(): Promise<Switch> {
  const device = await Netconfd.launch(labSwitch('own', 2));
  return {
    port: device.port,
    kill: () => device.killBetweenSaves(),
    start: () => device.start(),
    dispose: () => device.dispose(),
  };
}

/** A simulated switch, which loses its sessions, locks and candidate when it is killed. */
async function simulated({ target, isTcp }: DeviceKind): Promise<Switch> {
  const data = new SimulatedDevice(await ofConfigModel(4), 0);
  const boot = (port: number): Promise<Listener> => {
    const server = new NetconfServer(data, target, data.events);
    return listen({ host: '127.0.0.1', port }, isTcp ? bareTcp : sshTransport(simulatorSsh()), (stream, username) =>
      serveSession(server, stream, { username }),
    );
  };
  let listener = await boot(0);
  const { port } = listener;
  const kill = (): Promise<void> => listener.close();
  const start = async (): Promise<void> => {
    listener = await boot(port);
  };
  return { port, kill, start, dispose: kill };
}
