import { highestRole } from '../access/grants.ts';
import type { Scope } from '../access/scope.ts';
import type { Rights } from '../data/caller.ts';
import type { Path } from '../data/path/path.ts';
import { covers, overlaps } from '../data/path/pattern.ts';
import type { Schema } from '../yang/schema.ts';
import type { Directory } from './directory.ts';
import { nodePath } from './model.ts';

/** The state data in which the gateway describes itself. Streams and rollouts are listed for each caller. */
const OPEN = /^(?:yang-library|modules-state|restconf-state|rollouts|netconf-state\/(?:capabilities|schemas))(?:\/|$)/;

/** What someone who has only grants sees of the gateway's own data: its description, and the nodes that those reach. */
export function ownScope(rights: Rights, directory: Directory, schema: Schema): Scope | undefined {
  if (rights.role !== 'none' || highestRole(rights) === 'none') return undefined;
  const nodes = nodePath(schema);
  const idAt = (path: Path): string | undefined =>
    covers(nodes, path) ? path[nodes.length - 1]?.keys?.[0]?.text : undefined;
  const isOpen = ([top, below]: Path): boolean =>
    top?.node.config === false && OPEN.test(`${top.node.name}/${below?.node.name}`);
  return {
    roleAt(path) {
      const id = idAt(path);
      return (id === undefined ? isOpen(path) : !directory.isHidden(id, rights)) ? 'read-only' : 'none';
    },
    leadsOn: (path) =>
      idAt(path) === undefined &&
      (overlaps(nodes, path) || (path.length === 1 && path[0]?.node.name === 'netconf-state')),
    isAbsent: (path) => idAt(path) !== undefined,
  };
}
