import { textOf } from '../../../data/tree/tree.ts';
import type { ConfigChange } from '../profile.ts';
import { bridgesOf, controllersOf, type Entry, onlyIn, resourcesOf } from './entries.ts';

/** Warnings of what Open vSwitch does beside a change, and that no edit can prevent or repair. */
export function sideEffectsOf(change: ConfigChange): string[] {
  return [...effectsOnBridges(change), ...effectsOnPorts(change)];
}

function effectsOnPorts({ before, after }: ConfigChange): string[] {
  const portsBefore = resourcesOf(before, 'port');
  return [...resourcesOf(after, 'port').values()].flatMap(({ name, data }) => {
    const [was, is] = [portsBefore.get(name)?.data, data].map((port) => textOf(port, 'requested-number'));
    return was && !is ? `the port ${name} does not go back to the number that it had before it asked for ${was}` : [];
  });
}

function effectsOnBridges({ before, after }: ConfigChange): string[] {
  const bridgesBefore = bridgesOf(before);
  return [...bridgesOf(after).values()].flatMap((bridge) => {
    const old = bridgesBefore.get(bridge.name);
    if (!old) return [];
    const cause = whyFlushed(old, bridge);
    const controllers = controllersOf(old);
    const remade = [...controllersOf(bridge).values()].filter((now) => isRetargeted(controllers.get(now.name), now));
    return [
      ...(cause ? [`Open vSwitch deletes the flows of the bridge ${bridge.name}, since it ${cause}`] : []),
      ...remade.map(({ name }) => `the controller ${name} is made anew, without any setting that only ovs-vsctl shows`),
    ];
  });
}

/** Whether a controller that exists gets another value in what OVSDB holds as its `target`. */
export function isRetargeted(old: Entry | undefined, now: Entry): boolean {
  return (
    old !== undefined &&
    ['protocol', 'ip-address', 'port'].some((name) => textOf(old.data, name) !== textOf(now.data, name))
  );
}

/** A port or a bridge that was deleted comes back with only what the model has of it. */
export function whatWasLost({ before, after }: ConfigChange): string | undefined {
  const [bridge] = onlyIn(bridgesOf(after), bridgesOf(before));
  if (bridge) return `the flows of the bridge ${bridge.name}, and any setting that only ovs-vsctl shows`;
  const [port] = onlyIn(resourcesOf(after, 'port'), resourcesOf(before, 'port'));
  return port && `any VLAN tag or other setting of the port ${port.name} that only ovs-vsctl shows`;
}

function whyFlushed(old: Entry, now: Entry): string | undefined {
  const [had, has] = [old, now].map((bridge) => controllersOf(bridge).size > 0);
  if (had !== has) return has ? 'gains its first controller' : 'loses its last controller';
  const [was, is] = [old, now].map(({ data }) => textOf(data, 'lost-connection-behavior') === 'failSecureMode');
  return !has && was !== is ? 'has no controller and changes its lost-connection-behavior' : undefined;
}
