import { serveSession } from '../netconf/server/connection.ts';
import { type Listener, listen, type SshOptions, type StreamHandler } from '../netconf/server/listen.ts';
import { NetconfServer, type Writable } from '../netconf/server/server.ts';
import { type Model, SimulatedDevice } from './device.ts';
import { hostKeyFrom } from './host-key.ts';
import { LincSwitch } from './linc/switch.ts';

export interface SimulatorOptions {
  readonly model: Model;
  readonly host: string;
  /** That of the first device; the others follow it. With 0, each takes a free one. */
  readonly port: number;
  readonly count: number;
  readonly target: Writable;
  /** Serve bare TCP, with no login. */
  readonly tcp: boolean;
  /** Whose faults to have. */
  readonly profile?: 'linc' | undefined;
  /** Flap one port of each switch this often. */
  readonly flapMillis?: number | undefined;
}

export interface Simulator {
  readonly ports: readonly number[];
  close(): Promise<void>;
}

export const SIMULATOR_LOGIN = { username: 'admin', password: 'admin' } as const;

export function simulatorSsh(seed = 'ofgate simulator'): SshOptions {
  return {
    hostKey: hostKeyFrom(seed),
    accepts: (username, password) => username === SIMULATOR_LOGIN.username && password === SIMULATOR_LOGIN.password,
  };
}

export async function startSimulator(options: SimulatorOptions): Promise<Simulator> {
  const { host, port, count, tcp } = options;
  const ssh = tcp ? undefined : simulatorSsh();
  const listeners: Listener[] = [];
  const devices: SimulatedDevice[] = [];
  const flapping = options.flapMillis ? flapEvery(options.flapMillis, devices) : undefined;
  const close = async (): Promise<void> => {
    clearInterval(flapping);
    await Promise.all(listeners.map((listener) => listener.close()));
  };
  try {
    for (let index = 0; index < count; index++) {
      listeners.push(await listen({ host, port: port && port + index }, ssh, deviceFor(options, index, devices)));
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { ports: listeners.map((listener) => listener.port), close };
}

function deviceFor(
  { model, target, profile }: SimulatorOptions,
  index: number,
  devices: SimulatedDevice[],
): StreamHandler {
  if (profile === 'linc') {
    const linc = new LincSwitch(model, index);
    return (stream) => linc.serve(stream);
  }
  const device = new SimulatedDevice(model, index);
  devices.push(device);
  const server = new NetconfServer(device, target, device.events);
  return (stream, username) => serveSession(server, stream, username);
}

/** The last port but one, which has a cable and which examples leave alone. It is down for half of the time. */
function flapEvery(millis: number, devices: readonly SimulatedDevice[]): NodeJS.Timeout {
  return setInterval(() => {
    for (const device of devices) {
      const port = device.portNames.slice(-2)[0];
      if (port !== undefined) device.flapPort(port, millis / 2);
    }
  }, millis);
}
