import type { RpcError } from '../../../data/errors.ts';
import { faultsBroughtBy } from '../../../data/tree/constraints.ts';
import { sameData } from '../../../data/tree/diff.ts';
import { childNamed, type DataNode, textOf } from '../../../data/tree/tree.ts';
import { type Interruptible, mapping } from '../../../runtime/interruptible.ts';
import { type ConfigChange, inUse, refusal, shapeOf } from '../profile.ts';
import {
  bridgesOf,
  CERTIFICATES,
  controllersOf,
  type Entry,
  HELD,
  onlyIn,
  pathBelow,
  referencesOf,
  resourcesOf,
  TOP,
  tunnelOf,
  usersOf,
} from './entries.ts';
import { sideEffectsOf } from './side-effects.ts';
import { checkValues, isTooLong, MAX_NAME_BYTES } from './values.ts';

/** What get-config shows as the id of a controller that was not made through OF-CONFIG. */
const NO_ID = '(null)';

/** With its validation off, the switch stores whatever it is given. Only what a change brings is judged here. */
export function* check(change: ConfigChange): Interruptible<string[]> {
  yield* checkValues(change);
  yield* checkModel(change);
  yield* mapping(HELD, (kind) => checkHeld(change, kind));
  yield* checkPorts(change);
  yield* checkQueues(change);
  checkFlowTables(change);
  checkCertificates(change);
  yield* checkControllers(change);
  return sideEffectsOf(change);
}

function* checkModel({ before, after }: ConfigChange): Interruptible {
  for (const fault of yield* faultsBroughtBy(before, after)) {
    const { path = [], appTag } = fault.details[0];
    if (path[0]?.node.name === TOP && shapeOf(path) === 'id') continue;
    if (path.at(-1)?.node.name === 'datapath-id') {
      throw refusal(path, 'Open vSwitch gives a bridge without a datapath-id a random one');
    }
    // To a device this is missing data; here it is a fault of the request.
    const isOmission = fault.tag === 'data-missing' && appTag !== 'instance-required';
    throw isOmission ? fault.map((detail) => ({ ...detail, tag: 'missing-element' })) : fault;
  }
}

function checkHeld({ before, after }: ConfigChange, kind: (typeof HELD)[number]): void {
  const users = usersOf(after, kind);
  const unused = onlyIn(resourcesOf(after, kind), resourcesOf(before, kind)).find(({ name }) => !users.has(name));
  if (!unused) return;
  const key = kind === 'port' ? unused.name : Number(unused.name);
  const entry =
    kind === 'port' ? { name: key } : { 'table-id': key, 'resource-id': textOf(unused.data, 'resource-id') };
  const bridge = { id: 'BRIDGE', resources: { [kind]: [key] } };
  const body = JSON.stringify({ [TOP]: { resources: { [kind]: [entry] }, 'logical-switches': { switch: [bridge] } } });
  const advice = `add it to a switch's resources in the same request, as by a PATCH of ${TOP} with ${body}`;
  throw refusal(unused.path, `Open vSwitch discards a ${kind.replace('-', ' ')} that no bridge uses; ${advice}`);
}

function* checkPorts({ before, after }: ConfigChange): Interruptible {
  const [portsBefore, ports] = [resourcesOf(before, 'port'), resourcesOf(after, 'port')];
  yield;
  const [usersBefore, users] = [usersOf(before, 'port'), usersOf(after, 'port')];
  yield;
  const [bridgesBefore, bridges] = [bridgesOf(before), bridgesOf(after)];
  // A bridge lists a bond by its own name, and the list of ports has only the bond's members.
  const isInBond = (name: string): boolean => portsBefore.has(name) && !usersBefore.has(name);
  const losesBond = [...usersBefore.keys()].some((name) => !portsBefore.has(name) && !users.has(name));
  for (const { name, path } of onlyIn(portsBefore, ports)) {
    if (isInBond(name) && !losesBond)
      throw refusal(path, 'this port is a member of a bond; change that with ovs-vsctl');
  }
  for (const bridge of bridges.values()) {
    yield;
    const user = users.get(bridge.name)?.find(({ name }) => name !== bridge.name);
    if (user && !bridgesBefore.has(bridge.name))
      throw inUse(bridge.path, `the bridge ${user.name} has a port of this name`);
    for (const { name, path } of onlyIn(
      referencesOf(bridge, 'port'),
      referencesOf(bridgesBefore.get(bridge.name), 'port'),
    )) {
      const other = users.get(name)?.find((candidate) => candidate.name !== bridge.name);
      if (other)
        throw inUse(
          path,
          `the bridge ${other.name} has this port; to move it, delete that reference in the same request`,
        );
      if (isInBond(name)) throw inUse(path, 'this port is a member of a bond');
      if (name !== bridge.name && bridges.has(name))
        throw inUse(path, `the bridge ${name} needs this name for its own port`);
    }
  }
  yield* mapping(ports.values(), (port) => checkPort(portsBefore.get(port.name), port, bridges.has(port.name)));
}

function checkPort(old: Entry | undefined, { name, path, data }: Entry, isLocal: boolean): void {
  const isChanged = (child: string): boolean => !sameData(childNamed(old?.data, child), childNamed(data, child));
  const refuse = (reason: string, ...names: string[]): RpcError => refusal(pathBelow(path, ...names), reason);
  if (old && isChanged('features') && !childNamed(old.data, 'features')) {
    throw refuse('Open vSwitch sets features only on a port that is a network card', 'features');
  }
  if (isChanged('configuration') && isTooLong(name)) {
    throw refuse(`Open vSwitch finds no port by a name of more than ${MAX_NAME_BYTES} bytes`, 'configuration');
  }
  if (isLocal && isChanged('requested-number') && childNamed(data, 'requested-number')) {
    throw refuse("a bridge's own port always has the number LOCAL", 'requested-number');
  }
  const tunnel = tunnelOf({ name, path, data });
  if (!tunnel || !isChanged(tunnel.schema.name)) return;
  if (isLocal) throw refuse("a bridge's own port cannot be a tunnel", tunnel.schema.name);
  if (!childNamed(tunnel, 'remote-endpoint-ipv4-adress')) {
    throw refuse('Open vSwitch makes no tunnel without this', tunnel.schema.name, 'remote-endpoint-ipv4-adress');
  }
}

function* checkQueues({ before, after }: ConfigChange): Interruptible {
  const [old, queues, users] = [resourcesOf(before, 'queue'), resourcesOf(after, 'queue'), usersOf(after, 'port')];
  const placeOf = (queue: DataNode | undefined): string => `${textOf(queue, 'id')} ${textOf(queue, 'port')}`;
  const isMoved = ({ name, data }: Entry): boolean => placeOf(data) !== placeOf(old.get(name)?.data);
  const holders = new Map(
    [...queues.values()].flatMap((queue) => (isMoved(queue) ? [] : [[placeOf(queue.data), queue.name]])),
  );
  for (const { name, path, data } of [...queues.values()].filter(isMoved)) {
    yield;
    const [port, holder] = [textOf(data, 'port'), holders.get(placeOf(data))];
    if (port === undefined) continue;
    if (!users.has(port)) throw refusal(pathBelow(path, 'port'), 'a member of a bond cannot have a queue');
    if (holder !== undefined) throw inUse(pathBelow(path, 'id'), `the queue ${holder} has this id on the port ${port}`);
    holders.set(placeOf(data), name);
  }
}

/** ofc-server finds a table by a mark of its own, and fails on any table of a bridge that has none. */
function checkFlowTables({ before, after }: ConfigChange): void {
  const [tables, bridgesBefore] = [resourcesOf(after, 'flow-table'), bridgesOf(before)];
  const foreign = [...resourcesOf(before, 'flow-table').values()].filter(
    ({ data }) => !childNamed(data, 'resource-id'),
  );
  for (const { name, path, data } of foreign) {
    const reason = `the flow table ${name} was not made through OF-CONFIG; use ovs-vsctl`;
    if (tables.has(name) && !sameData(data, tables.get(name)?.data)) throw refusal(path, reason);
    for (const bridge of bridgesOf(after).values()) {
      const [old, now] = [
        referencesOf(bridgesBefore.get(bridge.name), 'flow-table'),
        referencesOf(bridge, 'flow-table'),
      ];
      const touched = old.has(name) ? onlyIn(old, now)[0] : now.get(name);
      if (touched) throw refusal(touched.path, reason);
    }
  }
}

function checkCertificates({ before, after }: ConfigChange): void {
  for (const kind of CERTIFICATES) {
    const certificates = resourcesOf(after, kind);
    const [added] = onlyIn(certificates, resourcesOf(before, kind));
    if (added && certificates.size > 1)
      throw refusal(added.path, `Open vSwitch holds one ${kind}; delete the other first`);
  }
}

/** ofc-server looks a controller up by its id among those of all bridges, and takes the first. */
function* checkControllers({ before, after }: ConfigChange): Interruptible {
  const [bridgesBefore, bridges] = [bridgesOf(before), bridgesOf(after)];
  for (const bridge of bridges.values()) {
    yield;
    const [old, now] = [controllersOf(bridgesBefore.get(bridge.name)), controllersOf(bridge)];
    for (const { name, path } of new Map([...old, ...now]).values()) {
      yield;
      if (sameData(old.get(name)?.data, now.get(name)?.data)) continue;
      if (name === NO_ID) throw refusal(path, 'this controller was not made through OF-CONFIG; use ovs-vsctl');
      const other = [...(old.has(name) ? bridgesBefore : bridges).values()].find(
        (candidate) => candidate.name !== bridge.name && controllersOf(candidate).has(name),
      );
      const remedy = old.has(name) ? 'delete one of the two with ovs-vsctl' : 'choose another id';
      if (other)
        throw inUse(
          path,
          `the bridge ${other.name} has a controller of this id, and Open vSwitch would confuse them; ${remedy}`,
        );
    }
  }
}
