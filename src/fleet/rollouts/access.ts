import { type Caller, hasRole } from '../../data/caller.ts';
import { rpcError } from '../../data/errors.ts';
import type { Directory } from '../../inventory/directory.ts';
import { noSuchRollout, type RolloutLedger } from './ledger.ts';

/** A rollout's reasons may name any of its nodes, so it is hidden with any of them. */
export async function maySee(
  ledger: RolloutLedger,
  directory: Directory,
  caller: Caller,
  id: string,
): Promise<boolean> {
  if (caller.role !== 'none') return true;
  const { nodes, caller: starter } = await ledger.plan(id);
  return nodes.every(([node]) =>
    starter.name === caller.name ? !directory.isHidden(node, caller) : directory.rightsOn(node, caller).role !== 'none',
  );
}

/** A grant for some paths lets a user steer only the rollouts that they have started. */
export async function checkMaySteer(
  ledger: RolloutLedger,
  directory: Directory,
  caller: Caller,
  id: string,
): Promise<void> {
  if (hasRole(caller, 'operator')) return;
  if (!(await maySee(ledger, directory, caller, id))) throw noSuchRollout(id);
  const { nodes, caller: starter } = await ledger.plan(id);
  const isOwn = starter.name === caller.name && JSON.stringify(starter.grants) === JSON.stringify(caller.grants);
  if (!isOwn && !nodes.every(([node]) => hasRole(directory.rightsOn(node, caller), 'operator')))
    throw rpcError(
      'protocol',
      'access-denied',
      "steering another's rollout needs the role operator on all of its nodes",
    );
}
