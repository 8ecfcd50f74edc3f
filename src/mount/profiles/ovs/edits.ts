import { isIPv6 } from 'node:net';
import { type Path, startsWith } from '../../../data/path/path.ts';
import { sameData } from '../../../data/tree/diff.ts';
import { branchOf, childNamed, type DataNode, leafOf, stepOf, textsOf } from '../../../data/tree/tree.ts';
import type { WireEdit } from '../../../netconf/client/edit-config.ts';
import { type Interruptible, mapping } from '../../../runtime/interruptible.ts';
import { isLeaf, TEXT } from '../../../yang/schema.ts';
import { type Alteration, alterationsBetween, netEdits } from '../changes.ts';
import type { ConfigChange } from '../profile.ts';
import {
  bridgesOf,
  CERTIFICATES,
  controllersOf,
  type Entries,
  type Entry,
  onlyIn,
  pathBelow,
  resourcesOf,
  TOP,
  tunnelOf,
  usersOf,
} from './entries.ts';
import { isRetargeted } from './side-effects.ts';

/**
 * The `edit-config`s of one change; most changes need only one of them. Within each, ofc-server makes the deletions,
 * then the replacements, then the merges in the model's order, which has each resource before the bridges.
 */
interface Stages {
  /** What must be out of the way. */
  readonly first: WireEdit[];
  /** One transaction of OVSDB. */
  readonly main: WireEdit[];
  /** What takes effect only on something that exists by then. */
  readonly last: WireEdit[];
}

/** The change in the forms that ofc-server obeys. No edit names more than one entry, or replaces a port or a bridge. */
export function* express(change: ConfigChange): Interruptible<WireEdit[][]> {
  const stages: Stages = { first: [], main: [], last: [] };
  yield* addPorts(change, stages);
  yield* mapping([addQueues, addCertificates, addFlowTables, addBridges], (add) => add(change, stages));
  const rest = yield* netEdits(change);
  const id = rest.filter(({ path }) => path.length === 2 && path[0]?.node.name === TOP);
  // The switch finds nothing to edit while it has no id.
  const [setting, clearing] = [id.filter(({ data }) => data), id.filter(({ data }) => !data)];
  const otherModules = rest.filter(({ path }) => path[0]?.node.name !== TOP);
  const batches = [setting, stages.first, stages.main, stages.last, clearing, otherModules];
  return batches.filter((edits) => edits.length > 0);
}

function* addPorts({ before, after }: ConfigChange, stages: Stages): Interruptible {
  const [portsBefore, ports] = [resourcesOf(before, 'port'), resourcesOf(after, 'port')];
  yield;
  const [usersBefore, users] = [usersOf(before, 'port'), usersOf(after, 'port')];
  const bridgesBefore = bridgesOf(before);
  stages.last.push(...onlyIn(portsBefore, ports).map(sweeping));
  for (const port of ports.values()) {
    yield;
    const old = portsBefore.get(port.name);
    if (!old) addNewPort(port, !bridgesBefore.has(users.get(port.name)?.[0]?.name ?? ''), stages);
    else addChangedPort(old, port, usersBefore.get(port.name)?.[0]?.name !== users.get(port.name)?.[0]?.name, stages);
  }
}

function addNewPort(port: Entry, isOnNewBridge: boolean, { main, last }: Stages): void {
  // To set flags, ofc-server waits for a new bridge to appear, but not for a new port of an old one.
  const late = isOnNewBridge ? ['features'] : ['configuration', 'features'];
  const isLate = ({ schema }: DataNode): boolean => late.includes(schema.name) || schema.name === 'checksum-present';
  main.push(merge(port.path, without(port.data, isLate)));
  const tunnel = tunnelOf(port);
  const checksum = childNamed(tunnel, 'checksum-present');
  if (tunnel && checksum) last.push(merge([...port.path, stepOf(tunnel), stepOf(checksum)], checksum));
  last.push(...late.flatMap((name) => alterationsIn(undefined, port, name)).map(editFor), ...unlistedFeatures(port));
}

/** A network card comes with rates and media of its own, which a list in the new port's entry takes the place of. */
function unlistedFeatures({ path, data }: Entry): WireEdit[] {
  const advertised = childNamed(data, 'features', 'advertised');
  return (advertised?.schema.children ?? []).flatMap((node) => {
    const listed = textsOf(advertised, node.name);
    const type = node.kind === 'leaf-list' && listed.length > 0 ? node.scalars[0] : undefined;
    const others =
      type?.kind === 'enumeration' ? [...type.members.keys()].filter((text) => !listed.includes(text)) : [];
    const parent = pathBelow(path, 'features', 'advertised');
    return others.map(
      (text): WireEdit => ({ operation: 'remove', path: [...parent, { node, keys: [{ text, type: TEXT }] }] }),
    );
  });
}

function addChangedPort(old: Entry, port: Entry, isMoved: boolean, stages: Stages): void {
  const [was, is] = [tunnelOf(old), tunnelOf(port)];
  const number = alterationsIn(old, port, 'requested-number');
  stages.main.push(...number.map(editFor));
  if (was?.schema !== is?.schema) addChangeOfType(port.path, was, is, stages);
  else if (is) stages.main.push(...alterationsIn(old, port, is.schema.name).map(editFor));
  // ovs-vswitchd makes such a port anew, with its flags cleared. A network card keeps its admin-state in the kernel.
  const isRemade = isMoved || number.length > 0 || was?.schema !== is?.schema;
  const changed = alterationsIn(old, port, 'configuration');
  const isDue = ({ path }: Alteration): boolean =>
    changed.some((other) => other.path.at(-1)?.node === path.at(-1)?.node) ||
    (isRemade && !(path.at(-1)?.node.name === 'admin-state' && childNamed(port.data, 'features')));
  const flags = alterationsIn(undefined, port, 'configuration').filter(isDue);
  stages.last.push(...[...flags, ...alterationsIn(old, port, 'features')].map(editFor));
}

function addChangeOfType(port: Path, was: DataNode | undefined, is: DataNode | undefined, stages: Stages): void {
  if (was) {
    const path = [...port, stepOf(was)];
    // The checksum option outlives its tunnel, and would come back with the next.
    if (childNamed(was, 'checksum-present')) stages.first.push(deletion(pathBelow(path, 'checksum-present')));
    stages.main.push(deletion(path));
  }
  if (!is) return;
  const path = [...port, stepOf(is)];
  stages.main.push(merge(path, is));
  // A new container neither sets the checksum nor overwrites the options of a tunnel that ovs-vsctl made, which
  // reads as a plain port. Single leaves do both.
  for (const node of is.schema.children) {
    const data = childNamed(is, node.name);
    stages.last.push({ operation: data ? 'merge' : 'remove', path: [...path, { node }], data });
  }
}

function addQueues({ before, after }: ConfigChange, { first, main }: Stages): void {
  const [queuesBefore, queues] = [resourcesOf(before, 'queue'), resourcesOf(after, 'queue')];
  // A port that is deleted with a queue on it leaves its QoS record behind, and two queues must never share an id.
  first.push(...onlyIn(queuesBefore, queues).map(({ path }) => deletion(path)));
  main.push(...onlyIn(queues, queuesBefore).map(({ path, data }) => merge(path, data)));
  for (const [old, queue] of changedIn(queuesBefore, queues)) {
    const [id, port] = [alterationsIn(old, queue, 'id'), alterationsIn(old, queue, 'port')];
    const isMoved = id.length + port.length > 0;
    if (isMoved && childNamed(old.data, 'port')) first.push(deletion(pathBelow(queue.path, 'port')));
    const link = isMoved ? alterationsIn(undefined, queue, 'port') : [];
    main.push(...[...id, ...link, ...alterationsIn(old, queue, 'properties')].map(editFor));
  }
}

/** Writing a leaf of the owned certificate would delete the external one. */
function addCertificates({ before, after }: ConfigChange, { main }: Stages): void {
  for (const kind of CERTIFICATES) {
    const [old, now] = [resourcesOf(before, kind), resourcesOf(after, kind)];
    main.push(
      ...onlyIn(old, now).map(({ path }) => deletion(path)),
      ...changedIn(old, now).map(([, entry]) => replacement(entry)),
      ...onlyIn(now, old).map(({ path, data }) => merge(path, data)),
    );
  }
}

function addFlowTables({ before, after }: ConfigChange, { main, last }: Stages): void {
  const [tablesBefore, tables] = [resourcesOf(before, 'flow-table'), resourcesOf(after, 'flow-table')];
  last.push(...onlyIn(tablesBefore, tables).map(sweeping));
  for (const { path, data } of onlyIn(tables, tablesBefore)) {
    main.push(merge(path, data));
    const name = childNamed(data, 'name');
    if (name?.value?.text === '') last.push(merge(pathBelow(path, 'name'), name));
  }
  for (const [old, { path, data }] of changedIn(tablesBefore, tables)) {
    main.push(...alterationsBetween(old.data, data, path).map(editFor));
  }
}

function addBridges({ before, after }: ConfigChange, { main }: Stages): void {
  const [bridgesBefore, bridges] = [bridgesOf(before), bridgesOf(after)];
  const isDerived = ({ schema }: DataNode): boolean => schema.name === 'queue' || schema.name === 'certificate';
  main.push(...onlyIn(bridgesBefore, bridges).map(({ path }) => deletion(path)));
  main.push(...onlyIn(bridges, bridgesBefore).map(({ path, data }) => merge(path, without(data, isDerived))));
  for (const [old, bridge] of changedIn(bridgesBefore, bridges)) {
    const controllersBefore = controllersOf(old);
    // A leaf of the target that is edited alone changes ofc-server's cache, and not OVSDB.
    const remade = [...controllersOf(bridge).values()].filter((now) =>
      isRetargeted(controllersBefore.get(now.name), now),
    );
    const isLeftOut = ({ path, before, after }: Alteration): boolean =>
      isDerived((before ?? after) as DataNode) || remade.some((entry) => startsWith(path, entry.path));
    const others = alterationsBetween(old.data, bridge.data, bridge.path).filter((change) => !isLeftOut(change));
    main.push(...remade.map(replacement), ...others.map(editFor));
  }
}

function changedIn(before: Entries, after: Entries): [old: Entry, now: Entry][] {
  return [...after.values()].flatMap((now): [Entry, Entry][] => {
    const old = before.get(now.name);
    return old && !sameData(old.data, now.data) ? [[old, now]] : [];
  });
}

function alterationsIn(old: Entry | undefined, { path, data }: Entry, child: string): Alteration[] {
  return alterationsBetween(childNamed(old?.data, child), childNamed(data, child), pathBelow(path, child));
}

function editFor({ path, before, after }: Alteration): WireEdit {
  // The switch shows these two values for a leaf that is not set, and does not take them.
  const isUnset =
    after?.schema.name === 'pause' ? after.value?.text === 'unsupported' : before && after?.value?.text === '';
  return after && !isUnset ? merge(path, after) : deletion(path);
}

function merge(path: Path, data: DataNode): WireEdit {
  return { operation: 'merge', path, data: respelled(data) };
}

function replacement({ path, data }: Entry): WireEdit {
  return { operation: 'replace', path, data: respelled(data) };
}

/**
 * OVSDB discards a port or a table with its last reference, so this edit finds nothing left. Beside the references it
 * would make ofc-server overlook all of them but the first.
 */
function sweeping({ path }: Entry): WireEdit {
  return { operation: 'remove', path };
}

function deletion(path: Path): WireEdit {
  // A card's features change even in an edit that fails, and such an edit may be sent again.
  return { operation: path.at(-2)?.node.name === 'advertised' ? 'remove' : 'delete', path };
}

/** With the values that ofc-server takes only in a spelling of its own. It shows them as the model spells them. */
function respelled(data: DataNode): DataNode {
  const { schema, value, children } = data;
  if (!value) return branchOf(schema, [...children.values()].map(respelled));
  const spelled = (text: string): DataNode => leafOf(schema, { text, type: TEXT });
  if (schema.name === 'pause') return spelled(value.text.replace('symm', 'sym'));
  return schema.name === 'ip-address' && isIPv6(value.text) ? spelled(`[${value.text}]`) : data;
}

function without(data: DataNode, isUnwanted: (member: DataNode) => boolean): DataNode {
  if (isLeaf(data.schema)) return data;
  const members = [...data.children.values()].filter((member) => !isUnwanted(member));
  return branchOf(
    data.schema,
    members.map((member) => without(member, isUnwanted)),
  );
}
