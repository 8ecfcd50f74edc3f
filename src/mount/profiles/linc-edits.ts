import { encodePath, type Path } from '../../data/path/path.ts';
import { withTexts } from '../../data/tree/edit.ts';
import {
  childNamed,
  childrenNamed,
  type DataNode,
  find,
  instanceOf,
  stepOf,
  textOf,
  walk,
} from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { type Interruptible, mapping } from '../../runtime/interruptible.ts';
import { alterationsOf, isSameInEffect } from './changes.ts';
import { type ConfigChange, refusal } from './profile.ts';

/** The part of the configuration that one of LINC's operations sets. */
interface Unit {
  readonly path: Path;
  readonly before: DataNode | undefined;
  readonly after: DataNode | undefined;
}

/** The edit of a unit in the first `edit-config`, and the one in a second, which needs the first to have been made. */
type Steps = readonly [first: WireEdit | undefined, second?: WireEdit | undefined];

/** By shape, all that LINC can change. An undoing may find other differences, which are none of our making. */
const UNITS: ReadonlyMap<string, (unit: Unit) => Steps> = new Map([
  ['resources/port/configuration', portFlags],
  ['resources/port/features/advertised', portFeatures],
  ['resources/queue/properties/min-rate', plainLeaf],
  ['resources/queue/properties/max-rate', plainLeaf],
  ['resources/external-certificate', certificate],
  ['logical-switches/switch/datapath-id', plainLeaf],
  ['logical-switches/switch/controllers/controller', controller],
]);

/** A change that has passed `checkForLinc`, or the undoing of one, in the only forms that LINC obeys. */
export function* expressForLinc(change: ConfigChange): Interruptible<WireEdit[][]> {
  const steps = new Map<string, Steps>();
  for (const alteration of yield* alterationsOf(change)) {
    yield;
    const [shape, stepsOf] = [...UNITS].find(([unit]) => `${alteration.shape}/`.startsWith(`${unit}/`)) ?? [];
    if (!shape || !stepsOf || isSameInEffect(alteration)) continue;
    const path = alteration.path.slice(0, shape.split('/').length + 1);
    steps.set(encodePath(path), stepsOf({ path, before: find(change.before, path), after: find(change.after, path) }));
  }
  const first = [...steps.values()].flatMap(([edit]) => edit ?? []);
  const second = [...steps.values()].flatMap(([, edit]) => edit ?? []);
  yield* mapping([...first, ...second], checkAscii);
  if (first.length === 0 || second.length === 0) return [[...first, ...second]];
  return [first, [...barriersFor(first, change.before), ...second]];
}

/** LINC resets each flag that is left out. */
function portFlags({ path, after }: Unit): Steps {
  const flags = after ?? emptyAt(path);
  return [merge(path, withTexts(flags, inEffect(flags, 'admin-state', 'no-receive', 'no-forward', 'no-packet-in')))];
}

/** LINC resets each feature that is left out. */
function portFeatures({ path, after }: Unit): Steps {
  const features = after ?? emptyAt(path);
  return [merge(path, withTexts(features, inEffect(features, 'auto-negotiate')))];
}

function plainLeaf({ path, after }: Unit): Steps {
  return [after && merge(path, after)];
}

/** LINC deletes a certificate only if it is told the exact content, and says ok either way. */
function certificate({ path, before, after }: Unit): Steps {
  return [{ operation: after ? (before ? 'replace' : 'create') : 'delete', path, data: after ?? before }];
}

/**
 * LINC erases a role that is left out, and ignores the role of a new controller. A promotion to master waits for the
 * demotion of the present one, since LINC otherwise restarts both with their first settings. An address that has not
 * changed is left out: LINC may hold it as a host name, which it would refuse.
 */
function controller({ path, before, after }: Unit): Steps {
  if (!after) return [{ operation: 'delete', path }];
  const { role, ...endpoint } = inEffect(after, 'role', 'ip-address', 'port');
  const oldRole = textOf(before, 'role') ?? 'equal';
  const changed = Object.fromEntries(Object.entries(endpoint).filter(([name, text]) => text !== textOf(before, name)));
  const entry = (texts: Record<string, string | undefined>): DataNode => withTexts(emptyAt(path), texts);
  const protocol = textOf(after, 'protocol');
  // Only an undoing asks for tls. No edit brings it back, and tcp in its place would be worse than nothing.
  if (protocol === 'tls') return [undefined];
  if (!before) {
    const creation: WireEdit = { operation: 'create', path, data: entry({ ...changed, protocol: 'tcp' }) };
    return [creation, role === oldRole ? undefined : merge(path, entry({ role }))];
  }
  const dropsTls = protocol === 'tcp' && textOf(before, 'protocol') === 'tls';
  if (role === oldRole && Object.keys(changed).length === 0 && !dropsTls) return [undefined];
  const edit = merge(path, entry({ ...changed, role, protocol: 'tcp' }));
  return role === 'master' && oldRole !== role ? [undefined, edit] : [edit];
}

/**
 * A logical switch opens a new controller some time after the `ok`, and a second edit that came sooner would open it
 * twice. Naming one of that switch's ports changes nothing, but makes LINC wait for the switch to catch up.
 */
function barriersFor(first: readonly WireEdit[], config: DataNode): WireEdit[] {
  const opened = first.filter(({ operation, data }) => operation === 'create' && data?.schema.name === 'controller');
  const names = opened.map(({ path }) => textOf(find(config, path.slice(0, 3)), 'resources', 'port'));
  const top = childNamed(config, 'capable-switch') as DataNode;
  const resources = childNamed(top, 'resources');
  return childrenNamed(resources, 'port')
    .filter((port) => names.includes(textOf(port, 'resource-id')))
    .map((port) => [top, resources as DataNode, port].map(stepOf))
    .map((path) => merge(path, emptyAt(path)));
}

/** LINC sends back Latin-1 as invalid UTF-8, and ends the session at any later character. */
function checkAscii({ path, data }: WireEdit): void {
  for (const [{ value }, at] of walk(data ?? emptyAt(path), path)) {
    if (/\P{ASCII}/u.test(value?.text ?? '')) throw refusal(at, 'LINC takes only ASCII text');
  }
}

function inEffect(parent: DataNode, ...names: string[]): Record<string, string | undefined> {
  const textOr = (name: string): string | undefined =>
    textOf(parent, name) ?? parent.schema.named.get(name)?.[0]?.defaults[0];
  return Object.fromEntries(names.map((name) => [name, textOr(name)]));
}

function emptyAt(path: Path): DataNode {
  return instanceOf(path.at(-1) as Path[number]);
}

function merge(path: Path, data: DataNode): WireEdit {
  return { operation: 'merge', path, data };
}
