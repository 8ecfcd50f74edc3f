import { type Caller, hasRole } from '../../data/caller.ts';
import { rpcError } from '../../data/errors.ts';
import type { Directory } from '../../inventory/directory.ts';
import { noSuchRollout, type RolloutLedger, type RolloutPlan } from './ledger.ts';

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
    isSame(starter, caller) ? !directory.isHidden(node, caller) : directory.rightsOn(node, caller).role !== 'none',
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
  if (!isSame(starter, caller) && !nodes.every(([node]) => hasRole(directory.rightsOn(node, caller), 'operator')))
    throw rpcError(
      'protocol',
      'access-denied',
      "steering another's rollout needs the role operator on all of its nodes",
    );
}

/** A narrower token of the user who started a rollout may not read all that they could. */
function isSame(starter: RolloutPlan['caller'], caller: Caller): boolean {
  const textOf = ({ name, role, grants }: RolloutPlan['caller']): string => JSON.stringify([name, role, grants]);
  return textOf(starter) === textOf(caller);
}
