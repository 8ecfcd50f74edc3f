import { isIP } from 'node:net';
import { errorAt, type RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { checkRequired } from '../../data/tree/constraints.ts';
import { type Edit, updateAt, withTexts } from '../../data/tree/edit.ts';
import { childNamed, childrenNamed, type DataNode, find, stepOf, textOf, textsOf, walk } from '../../data/tree/tree.ts';
import { elementOf } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { descendant, type SchemaNode } from '../../yang/schema.ts';
import { applyAsDevice, notConfigurable } from '../device.ts';

const FIRST_UNPRIVILEGED_PORT = 1024;

/**
 * The rules for edits that OF-CONFIG 1.1.1 gives in prose, each with the error that it names. The prose also fixes the
 * logical switches and their resources; the simulator lets them change, as Open vSwitch does and os-ken expects.
 */
export function applyOfConfigEdits(before: DataNode, edits: readonly Edit[]): DataNode {
  for (const edit of edits) checkNoFlowTable(edit);
  const after = withQueueIds(before, applyAsDevice(before, edits));
  checkNothingShared(after);
  for (const [, path] of entriesAt(after, 'logical-switches', 'switch')) checkLogicalSwitch(after, path);
  checkRequired(after, [], before);
  for (const [certificate, path] of entriesAt(after, 'resources', 'owned-certificate'))
    checkKeyPairs(certificate, path);
  return after;
}

function checkNoFlowTable({ path, data }: Edit): void {
  const isFlowTable = ({ name }: SchemaNode): boolean => name === 'flow-table';
  if (path.some(({ node }) => isFlowTable(node))) throw notConfigurable(path);
  for (const [{ schema }, at] of data ? walk(data, path) : []) if (isFlowTable(schema)) throw notConfigurable(at);
}

/** A new queue with no id gets the lowest free one, provided that a logical switch takes the queue. */
function withQueueIds(before: DataNode, after: DataNode): DataNode {
  const queues = entriesAt(after, 'resources', 'queue');
  const unnumbered = queues.filter(([queue, path]) => textOf(queue, 'id') === undefined && !find(before, path));
  if (unnumbered.length === 0) return after;
  const assigned = new Set(
    entriesAt(after, 'logical-switches', 'switch').flatMap(([logical]) => resourcesOf(logical, 'queue')),
  );
  const taken = new Set([...entriesAt(before, 'resources', 'queue'), ...queues].map(([queue]) => textOf(queue, 'id')));
  let [root, id] = [after, 1];
  for (const [queue, path] of unnumbered) {
    if (!assigned.has(textOf(queue, 'resource-id') ?? '')) continue;
    while (taken.has(String(id))) id++;
    root = updateAt(root, path, () => withTexts(queue, { id: String(id++) }));
  }
  return root;
}

/** A datapath id, a port or a queue belongs to one logical switch at most. */
function checkNothingShared(root: DataNode): void {
  const owners = new Map<string, string | undefined>();
  for (const [logical, path] of entriesAt(root, 'logical-switches', 'switch')) {
    const claims = [
      ...textsOf(logical, 'datapath-id').map((id) => `datapath-id ${id.toLowerCase()}`),
      ...['port', 'queue'].flatMap((kind) => resourcesOf(logical, kind).map((id) => `${kind} ${id}`)),
    ];
    for (const claim of claims) {
      if (owners.has(claim)) throw invalid(path, `cannot share ${claim} with ${owners.get(claim)}`);
      owners.set(claim, textOf(logical, 'id'));
    }
  }
}

function resourcesOf(logical: DataNode, kind: string): string[] {
  return textsOf(childNamed(logical, 'resources'), kind);
}

function checkLogicalSwitch(root: DataNode, path: Path): void {
  const logical = find(root, path) as DataNode;
  if (textOf(logical, 'datapath-id') === undefined)
    throw missing([...path, { node: descendant(logical.schema, 'datapath-id') }], 'is mandatory');
  const holder = childNamed(logical, 'controllers');
  const controllers = childrenNamed(holder, 'controller');
  const pathOf = (controller: DataNode): Path => [...path, stepOf(holder as DataNode), stepOf(controller)];
  const [first, second] = controllers.filter((controller) => textOf(controller, 'role') === 'master');
  if (second) throw invalid(pathOf(second), `only one controller can be master, and "${textOf(first, 'id')}" is`);
  for (const controller of controllers) checkSource(controller, pathOf(controller));

  const [ports, queues] = [resourcesOf(logical, 'port'), resourcesOf(logical, 'queue')];
  const ids = new Set<string | undefined>();
  for (const [queue, at] of entriesAt(root, 'resources', 'queue')) {
    if (!queues.includes(textOf(queue, 'resource-id') ?? '')) continue;
    const [id, port] = [textOf(queue, 'id'), textOf(queue, 'port')];
    if (port !== undefined && !ports.includes(port))
      throw invalid(at, `its port must be one of its logical switch, ${textOf(logical, 'id')}`);
    if (ids.has(id)) throw invalid(at, `another queue of ${textOf(logical, 'id')} has the id ${id}`);
    ids.add(id);
  }
}

/** The switch must be able to bind the local address and port from which it dials a controller. */
function checkSource(controller: DataNode, path: Path): void {
  const [address, port] = [textOf(controller, 'local-ip-address'), textOf(controller, 'local-port')];
  const unusable = (name: string, problem: string): RpcError =>
    errorAt([...path, { node: descendant(controller.schema, name) }], 'bad-element', problem, {
      type: 'application',
      info: [elementOf('bad-element', NETCONF_NAMESPACE, [name])],
    });
  const isOtherFamily = address !== undefined && isIP(address) !== isIP(textOf(controller, 'ip-address') ?? address);
  if (isOtherFamily || /^(0\.|22[4-9]\.|2[3-5]\d\.|::$|ff\w\w:)/i.test(address ?? '')) {
    throw unusable('local-ip-address', "must be a unicast address of the controller's family");
  }
  if (Number(port) < FIRST_UNPRIVILEGED_PORT)
    throw unusable('local-port', `ports below ${FIRST_UNPRIVILEGED_PORT} are reserved`);
}

function checkKeyPairs(certificate: DataNode, path: Path): void {
  const key = childNamed(certificate, 'private-key', 'DSAKeyValue');
  for (const [one, other] of [
    ['P', 'Q'],
    ['Seed', 'PgenCounter'],
  ] as const) {
    if (!childNamed(key, one) !== !childNamed(key, other))
      throw missing(path, `a DSA key needs both ${one} and ${other}, or neither`);
  }
}

function entriesAt(root: DataNode, container: string, list: string): [DataNode, Path][] {
  const top = childNamed(root, 'capable-switch');
  const holder = childNamed(top, container);
  return top && holder ? childrenNamed(holder, list).map((entry) => [entry, [top, holder, entry].map(stepOf)]) : [];
}

function missing(path: Path, problem: string): RpcError {
  return errorAt(path, 'data-missing', problem, { type: 'application' });
}

function invalid(path: Path, problem: string): RpcError {
  return errorAt(path, 'invalid-value', problem, { type: 'application' });
}
