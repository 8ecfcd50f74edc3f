import type { RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { checkRequired } from '../../data/tree/constraints.ts';
import { childNamed, childrenNamed, type DataNode, keysOf, textOf, textsOf, walk } from '../../data/tree/tree.ts';
import { alterationsOf, netEdits } from './changes.ts';
import { OF_OVS } from './of-config-modules.ts';
import { type ConfigChange, type Profile, refusal, STANDARD } from './profile.ts';

const WITHOUT_ID = 'Open vSwitch shows no data until capable-switch/id is set; PUT any name there';

export const OPEN_VSWITCH: Profile = {
  ...STANDARD,
  name: 'ovs',
  // Open vSwitch has its own revision of the model. Another server that only borrows the model does not offer both targets.
  recognises: ({ schema, has, probed }) =>
    schema.modules.get(OF_OVS.name)?.revision === OF_OVS.revision &&
    has('writable-running') &&
    (has('candidate') || probed !== undefined),
  namespace: OF_OVS.namespace,
  // OVSDB clients are not bound by NETCONF locks.
  locks: 'partial',
  // The candidate starts empty, so it fails the validation of any edit that is not the whole configuration.
  prefers: 'running',
  secrets: { [OF_OVS.name]: ['owned-certificate/private-key'] },
  withoutId: WITHOUT_ID,
  check,
  express: (change) => [netEdits(change)],
};

function check(change: ConfigChange): string[] {
  const [before, after] = [change.before, change.after].map((root) => childNamed(root, 'capable-switch'));
  if (!childNamed(before, 'id') && !childNamed(after, 'id')) throw refusal([], WITHOUT_ID);
  const [wasUsed, isUsed] = [portsInUse(before), portsInUse(after)];
  for (const { path, shape, before: old, after: written } of alterationsOf(change)) {
    if (shape === 'resources/port' && written && !old && !isUsed.has(nameOf(written))) {
      throw refusal(
        path,
        "Open vSwitch discards a port that no bridge uses; add it to a switch's resources in the same PATCH",
      );
    }
    const isKind = /^resources\/(owned|external)-certificate$/.test(shape) && written;
    if (isKind && childrenNamed(childNamed(after, 'resources'), written.schema.name).length > 1) {
      throw refusal(path, `Open vSwitch holds one ${written.schema.name}; delete the other first`);
    }
    for (const [{ schema, value }, at] of written ? walk(written, path) : []) {
      if (schema.name === 'enabled' && value?.text === 'false') throw refusal(at, 'Open vSwitch ignores enabled');
    }
    const isBridge = shape === 'logical-switches/switch' && written && !childNamed(written, 'datapath-id');
    if (isBridge || (shape === 'logical-switches/switch/datapath-id' && !written)) {
      throw refusal(path, 'a bridge without a datapath-id can crash Open vSwitch');
    }
    if (written) checkComplete(written, path);
  }
  return childrenNamed(childNamed(after, 'resources'), 'port')
    .map(nameOf)
    .filter((name) => wasUsed.has(name) && !isUsed.has(name))
    .map((name) => `Open vSwitch discards the port ${name}, which no bridge uses now`);
}

/** To a device this is missing data; here it is a fault of the request. */
function checkComplete(data: DataNode, path: Path): void {
  try {
    checkRequired(data, path);
  } catch (error) {
    throw (error as RpcError).map((detail) =>
      detail.tag === 'data-missing' ? { ...detail, tag: 'missing-element' } : detail,
    );
  }
}

function portsInUse(top: DataNode | undefined): Set<string> {
  const bridges = childrenNamed(childNamed(top, 'logical-switches'), 'switch');
  return new Set(bridges.flatMap((bridge) => textsOf(childNamed(bridge, 'resources'), 'port')));
}

function nameOf(port: DataNode): string {
  return keysOf(port)[0]?.text ?? textOf(port, 'name') ?? '';
}
