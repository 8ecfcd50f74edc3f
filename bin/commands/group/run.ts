import { type Role, segmentOf } from '../../../src/client/index.ts';
import { quote, suggest } from '../../../src/runtime/suggest.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { inert } from '../../terminal/text.ts';
import { limitsOf, type Reach, resolveReach } from '../user/reach.ts';

export interface GroupFlags extends RemoteFlags, Reach {
  readonly role: Role;
}

export async function list(flags: RemoteFlags): Promise<void> {
  const print = (...cells: string[]): void => console.log(cells.map(inert).join('\t'));
  for (const { name, role, grant = [] } of await connect(flags).groups.list()) {
    print(name, String(role));
    for (const each of grant) print(`  grant ${each.name}`, ...limitsOf(each));
  }
}

/** A merge, so that the group keeps its grants. */
export function set(name: string, flags: GroupFlags): Promise<void> {
  const target = `/ofgate:access/${segmentOf('group', [name])}`;
  const value = { 'ofgate:group': [{ name, role: flags.role }] };
  return connect(flags).restconf.patch('data', [{ operation: 'merge', target, value }]);
}

export async function grant(group: string, name: string, flags: GroupFlags): Promise<void> {
  const gateway = connect(flags);
  const names = (await gateway.groups.list()).map((each) => each.name);
  if (!names.includes(group))
    throw new Error(`there is no group ${quote(group)}${suggest(group, names) || '; add it with "ofgate group set"'}`);
  await gateway.grantsOfGroup(group).put({ name, role: flags.role, ...(await resolveReach(gateway, flags)) });
}

export function ungrant(group: string, name: string, flags: RemoteFlags): Promise<void> {
  return connect(flags).grantsOfGroup(group).remove(name);
}

export function remove(name: string, flags: RemoteFlags): Promise<void> {
  return connect(flags).groups.remove(name);
}
