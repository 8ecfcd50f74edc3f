import { isIP } from 'node:net';
import { errorAt, type RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { checkRequired } from '../../data/tree/constraints.ts';
import { sameData } from '../../data/tree/diff.ts';
import { type Edit, updateAt, withChild } from '../../data/tree/edit.ts';
import { childNamed, childrenNamed, type DataNode, find, stepOf, textOf, textsOf, walk } from '../../data/tree/tree.ts';
import { elementOf } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { descendant, type SchemaNode } from '../../yang/schema.ts';
import { applyAsDevice, notConfigurable } from '../device.ts';

const FIXED_SWITCHES = 'logical switches cannot be created or deleted in OF-CONFIG 1.1.1';
const FIRST_UNPRIVILEGED_PORT = 1024;

/** The rules for edits that OF-CONFIG 1.1.1 gives in prose, each with the error that it names. */
export function applyOfConfigEdits(before: DataNode, edits: readonly Edit[]): DataNode {
  for (const edit of edits) checkEdit(edit);
  let after = applyAsDevice(before, edits);
  for (const [, path] of entriesAt(after, 'logical-switches', 'switch')) {
    if (!find(before, path)) throw missing(path, `does not exist, and ${FIXED_SWITCHES}`);
  }
  for (const [old, path] of entriesAt(before, 'logical-switches', 'switch')) {
    if (!find(after, path)) throw notConfigurable(path, FIXED_SWITCHES);
    after = updateAt(after, path, (edited) => withResourcesOf(old, edited, path));
    checkLogicalSwitch(after, path);
  }
  checkRequired(after, [], before);
  for (const [certificate, path] of entriesAt(after, 'resources', 'owned-certificate'))
    checkKeyPairs(certificate, path);
  return after;
}

function checkEdit({ operation, path, data }: Edit): void {
  const isFlowTable = ({ name }: SchemaNode): boolean => name === 'flow-table';
  if (path.some(({ node }) => isFlowTable(node))) throw notConfigurable(path);
  for (const [{ schema }, at] of data ? walk(data, path) : []) if (isFlowTable(schema)) throw notConfigurable(at);
  if (operation === 'merge' || operation === 'replace') return;
  if (path.at(-1)?.node.name === 'switch') throw notConfigurable(path, FIXED_SWITCHES);
  if (path.some(({ node }) => node.name === 'resources' && node.parent?.name === 'switch')) throw notConfigurable(path);
}

/** A logical switch's resources are not configurable: an edit may repeat them or leave them out, and no more. */
function withResourcesOf(old: DataNode, edited: DataNode, path: Path): DataNode {
  const [kept, written] = [childNamed(old, 'resources'), childNamed(edited, 'resources')];
  if (written && !sameData(kept, written)) throw notConfigurable([...path, stepOf(written)]);
  return kept ? withChild(edited, kept) : edited;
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

  const [ports, queues] = ['port', 'queue'].map((name) => textsOf(childNamed(logical, 'resources'), name));
  const ids = new Set<string | undefined>();
  for (const [queue, at] of entriesAt(root, 'resources', 'queue')) {
    if (!queues?.includes(textOf(queue, 'resource-id') ?? '')) continue;
    const [id, port] = [textOf(queue, 'id'), textOf(queue, 'port')];
    if (port !== undefined && !ports?.includes(port))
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
