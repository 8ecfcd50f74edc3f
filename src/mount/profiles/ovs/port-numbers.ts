import { type Readable, readTree } from '../../../data/read/readable.ts';
import { textOf } from '../../../data/tree/tree.ts';
import { mapping, runPaced } from '../../../runtime/interruptible.ts';
import { type ConfigChange, inUse } from '../profile.ts';
import { type Entry, onlyIn, pathBelow, referencesOf, resourcesOf, usersOf } from './entries.ts';

/**
 * Refuses a `requested-number` that another port of the bridge has. If that port asked for it too, the switch ignores
 * the request. If not, the switch renumbers that port, and its flows lead elsewhere. Only state data shows such a number.
 */
export async function checkPortNumbers({ before, after }: ConfigChange, device: Readable): Promise<void> {
  const [portsBefore, ports] = [resourcesOf(before, 'port'), resourcesOf(after, 'port')];
  const [usersBefore, users] = [usersOf(before, 'port'), usersOf(after, 'port')];
  const staysOnBridge = (name: string): boolean => usersBefore.get(name)?.[0]?.name === users.get(name)?.[0]?.name;
  const requestOf = (port: Entry | undefined): string | undefined => textOf(port?.data, 'requested-number');
  const asking = [...ports.values()].filter(
    (port) =>
      requestOf(port) && (requestOf(port) !== requestOf(portsBefore.get(port.name)) || !staysOnBridge(port.name)),
  );
  if (asking.length === 0) return;
  const running = resourcesOf(await readTree(device, 'all', undefined), 'port');
  const numberOf = (name: string): string | undefined =>
    requestOf(ports.get(name)) ?? (staysOnBridge(name) ? textOf(running.get(name)?.data, 'number') : undefined);
  await runPaced(
    mapping(asking, (port) => {
      const bridge = users.get(port.name)?.[0];
      const others = onlyIn(referencesOf(bridge, 'port'), new Set([port.name]));
      const holder = others.find(({ name }) => numberOf(name) === requestOf(port));
      if (!holder) return;
      throw inUse(
        pathBelow(port.path, 'requested-number'),
        `the port ${holder.name} of the bridge ${bridge?.name} has this number`,
      );
    }),
  );
}
