// A process of scripted devices, each on a port of its own, by which the calls name it.
import { listen } from '../../src/netconf/server/listen.ts';
import { bareTcp } from '../../src/netconf/server/transports.ts';
import type { Listener } from '../../src/netconf/transport/listener.ts';
import { answerCalls } from './remote.ts';
import { type DeviceState, type Script, ScriptedDevice } from './scripted-device.ts';

const started = new Map<number, { device: ScriptedDevice; listener: Listener }>();

function deviceAt(port: number): ScriptedDevice {
  const found = started.get(port);
  if (!found) throw new Error(`there is no device on port ${port}`);
  return found.device;
}

const calls = {
  async start(script: Script): Promise<number> {
    const device = new ScriptedDevice(script);
    const listener = await listen({ host: '127.0.0.1', port: 0 }, bareTcp, (stream) => device.serve(stream));
    started.set(listener.port, { device, listener });
    return listener.port;
  },
  async stop(port: number): Promise<void> {
    await started.get(port)?.listener.close();
    started.delete(port);
  },
  state: (port: number): DeviceState => deviceAt(port).state,
  count: (port: number, what: 'reads' | 'held'): number => deviceAt(port).state[what],
  set: (port: number, name: string, value: number): void => deviceAt(port).set(name, value),
  fallSilent: (port: number, operation: string): void => deviceAt(port).fallSilent(operation),
  resume: (port: number): void => deviceAt(port).resume(),
};

export type DeviceCalls = typeof calls;
answerCalls(calls);
