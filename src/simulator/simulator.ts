import { setMaxListeners } from 'node:events';
import type { SecureContextOptions } from 'node:tls';
import { serveSession } from '../netconf/server/connection.ts';
import { listen } from '../netconf/server/listen.ts';
import { NetconfServer, type WritableDatastores } from '../netconf/server/server.ts';
import { Startup } from '../netconf/server/startup.ts';
import {
  bareTcp,
  type ServerTransport,
  type SshOptions,
  type StreamHandler,
  sshTransport,
  tlsTransport,
} from '../netconf/server/transports.ts';
import { hostKeyFrom, publicHalf } from '../netconf/transport/host-keys.ts';
import type { Address } from '../netconf/transport/link.ts';
import type { Listener } from '../netconf/transport/listener.ts';
import { keepCalling } from './call-home.ts';
import { SimulatedDevice, type SimulatedModel } from './device.ts';
import { LincSwitch } from './linc/switch.ts';
import { OvsSwitch } from './ovs/switch.ts';

export interface SimulatorLogin {
  readonly username: string;
  readonly password: string;
}

export interface SimulatorOptions {
  readonly model: SimulatedModel;
  readonly host: string;
  /** The port of the first device; the others count up from it. With 0, each takes a free port. */
  readonly port: number;
  readonly count: number;
  readonly target: WritableDatastores;
  /** Give each device a startup datastore. */
  readonly startup?: boolean | undefined;
  /** The SSH login; by default `SIMULATOR_LOGIN`. */
  readonly login?: SimulatorLogin | undefined;
  /** Serve bare TCP, with no login. */
  readonly tcp: boolean;
  /** Serve TLS, not SSH. */
  readonly tls?: SecureContextOptions | undefined;
  readonly authorizedKeys?: readonly string[] | undefined;
  /** Call home to that address, and do not listen. */
  readonly callHome?: Address | undefined;
  /** The real device whose faults to imitate. */
  readonly profile?: 'linc' | 'ovs' | undefined;
  /** With false, a LINC has no queues, and so survives a `get`. */
  readonly queues?: boolean | undefined;
  /** Flap one port of each switch this often. */
  readonly flapMillis?: number | undefined;
  /** How long each RPC takes. */
  readonly latencyMillis?: number | undefined;
}

export interface Simulator {
  readonly ports: readonly number[];
  /** The host key of each device that calls home over SSH. */
  readonly hostKeys: readonly string[];
  close(): Promise<void>;
}

export const SIMULATOR_LOGIN: SimulatorLogin = { username: 'admin', password: 'admin' };
const SHARED_SEED = 'ofgate simulator';

/** The simulator's SSH settings. The host key follows from the seed, and is no secret. */
export function simulatorSsh(seed = SHARED_SEED, login = SIMULATOR_LOGIN): SshOptions {
  return {
    hostKey: hostKeyFrom(seed),
    isQuiet: true,
    accepts: (username, password) => username === login.username && password === login.password,
  };
}

export async function startSimulator(options: SimulatorOptions): Promise<Simulator> {
  const { host, port, count, tcp, tls, login, authorizedKeys, callHome } = options;
  const shared = tcp
    ? bareTcp
    : tls
      ? tlsTransport(tls)
      : sshTransport({ ...simulatorSsh(SHARED_SEED, login), authorizedKeys });
  const listeners: Listener[] = [];
  const hostKeys: string[] = [];
  const calling = new AbortController();
  setMaxListeners(0, calling.signal);
  const callerOf = (index: number): ServerTransport => {
    const ssh = simulatorSsh(`${SHARED_SEED} ${index}`, login);
    hostKeys.push(publicHalf(ssh.hostKey));
    return sshTransport({ ...ssh, authorizedKeys });
  };
  const devices: SimulatedDevice[] = [];
  const flapping = options.flapMillis ? flapEvery(options.flapMillis, devices) : undefined;
  const close = async (): Promise<void> => {
    clearInterval(flapping);
    calling.abort();
    await Promise.all(listeners.map((listener) => listener.close()));
  };
  try {
    for (let index = 0; index < count; index++) {
      const device = deviceFor(options, index, devices);
      if (callHome) void keepCalling(callHome, tls ? shared : callerOf(index), device, calling.signal);
      else listeners.push(await listen({ host, port: port && port + index }, shared, device));
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { ports: listeners.map((listener) => listener.port), hostKeys, close };
}

function deviceFor(
  { model, target, startup, profile, queues, latencyMillis }: SimulatorOptions,
  index: number,
  devices: SimulatedDevice[],
): StreamHandler {
  if (profile === 'linc') {
    const linc = new LincSwitch(model, index, queues);
    return (stream) => linc.serve(stream);
  }
  if (profile === 'ovs') {
    const ovs = new OvsSwitch(model, index);
    return (stream, username) => ovs.serve(stream, username);
  }
  const device = new SimulatedDevice(model, index);
  devices.push(device);
  const server = new NetconfServer(device, target, device.events, {
    startup: startup ? new Startup(device) : undefined,
  });
  return (stream, username) => serveSession(server, stream, { username }, { latencyMillis });
}

/** Flaps the last port but one, which has a cable and which no example uses. The port is down half of the time. */
function flapEvery(millis: number, devices: readonly SimulatedDevice[]): NodeJS.Timeout {
  return setInterval(() => {
    for (const device of devices) {
      const port = device.portNames.slice(-2)[0];
      if (port !== undefined) device.flapPort(port, millis / 2);
    }
  }, millis);
}
