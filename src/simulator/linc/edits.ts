import { applyEdits, mergeTrees, updateAt, withEntries, withoutChildren, withTexts } from '../../data/tree/edit.ts';
import { childNamed, childrenNamed, type DataNode, find, stepOf, textOf } from '../../data/tree/tree.ts';
import { isConnected } from './replies.ts';
import { type LincChange, lincError } from './request.ts';

const FLAGS = { 'admin-state': 'up', 'no-receive': 'false', 'no-forward': 'false', 'no-packet-in': 'false' };
const FEATURES = { 'auto-negotiate': 'false', pause: 'unsupported' };

/** Gives a controller as it was opened, which is how it comes back after a crash. */
export type FirstSettings = (controller: LincChange['path']) => DataNode | undefined;

/** The configuration after one change. */
export function applyChange(config: DataNode, change: LincChange, firstSettings: FirstSettings): DataNode {
  const { operation, path, data } = change;
  const { name } = data.schema;
  const existing = find(config, path);
  const put = (entry: DataNode): DataNode => updateAt(config, path, () => entry);
  if (name === 'port' || name === 'queue' || name === 'switch') {
    if (!existing) throw lincError('data-missing');
    if (operation === 'create' || operation === 'delete') throw lincError('operation-not-supported');
    if (operation === 'remove' || operation === 'none') return config;
    return put(name === 'port' ? portAfter(existing, data) : mergeTrees(existing, obeyedIn(data)));
  }
  if (operation === 'none') return config;
  if (operation === 'create' && existing) throw lincError('data-exists');
  if (operation === 'delete' && !existing) throw lincError('data-missing');
  if (operation === 'delete' || operation === 'remove') {
    const isMeant = name === 'controller' || textOf(data, 'certificate') === textOf(existing, 'certificate');
    return isMeant ? applyEdits(config, [{ operation: 'remove', path }]) : config;
  }
  if (name !== 'controller') return put(data);
  const role = existing ? textOf(data, 'role') : 'equal';
  const kept = existing ?? withTexts(obeyedIn(data), { 'ip-address': 'localhost', port: '6633' });
  const after = put(withTexts(mergeTrees(kept, obeyedIn(data)), { role, protocol: 'tcp' }));
  return role === 'master' && textOf(existing, 'role') !== role ? afterPromotion(after, change, firstSettings) : after;
}

/** A master that is connected becomes a slave. One that is not crashes, and takes the new master with it. */
function afterPromotion(config: DataNode, { path }: LincChange, firstSettings: FirstSettings): DataNode {
  const list = path.slice(0, -1);
  const rival = childrenNamed(find(config, list), 'controller').find(
    (other) => other !== find(config, path) && textOf(other, 'role') === 'master',
  );
  if (!rival) return config;
  const rivalPath = [...list, stepOf(rival)];
  if (isConnected(rival)) return updateAt(config, rivalPath, () => withTexts(rival, { role: 'slave' }));
  const restart = (tree: DataNode, at: LincChange['path']): DataNode =>
    updateAt(tree, at, (entry) => withTexts(firstSettings(at) ?? entry, { role: 'equal' }));
  return [path, rivalPath].reduce(restart, config);
}

const OBEYED =
  /^(switch\/(id|datapath-id)|queue\/(resource-id|properties)|properties\/m..-rate|controller\/(id|ip-address|port))$/;

function obeyedIn(data: DataNode): DataNode {
  const children = [...data.children].filter(([, { schema }]) => OBEYED.test(`${data.schema.name}/${schema.name}`));
  return { ...data, children: new Map(children.map(([id, member]) => [id, obeyedIn(member)])) };
}

/** LINC resets the flags and the features that an edit leaves out of their container. */
function portAfter(port: DataNode, given: DataNode): DataNode {
  const filled = (data: DataNode, defaults: Record<string, string>): DataNode =>
    mergeTrees(withTexts(withoutChildren(data, [...data.children.values()]), defaults), data);
  const flags = childNamed(given, 'configuration');
  const features = childNamed(given, 'features');
  const advertised = childNamed(features, 'advertised');
  const configured = flags ? updateAt(port, [stepOf(flags)], () => filled(flags, FLAGS)) : port;
  if (!features || !advertised) return configured;
  const medium = [textOf(advertised, 'medium') ?? 'copper'];
  const offered = withEntries(withEntries(filled(advertised, FEATURES), 'rate', ['other']), 'medium', medium);
  return updateAt(configured, [features, advertised].map(stepOf), () => offered);
}
