import type { PendingRequest } from '../data/caller.ts';
import { type ErrorDetail, type ErrorType, RpcError } from '../data/errors.ts';
import { plainErrors } from '../data/output/plain-errors.ts';
import { abandoned } from '../netconf/unanswered.ts';
import type { ApplyJournal } from './journal.ts';
import {
  type ApplyParticipant,
  type ApplyRequest,
  type ApplyStep,
  combinedResult,
  type NodeResult,
  type StepResult,
} from './protocol.ts';

/** Devices with confirmed commit go first. If the edit cuts them off they roll back, and no other device has had it. */
const WHILE_REVOCABLE: readonly ApplyStep[] = ['lock', 'prepare', 'commit-revocable', 'check'];
const MAX_NAMED = 50;

export interface OwnerAssignment {
  readonly participant: ApplyParticipant;
  readonly request: ApplyRequest;
}

/** Takes every owner through the same steps. The assignments must be sorted by the owners' names. */
export async function applyEverywhere(
  assignments: readonly OwnerAssignment[],
  isDryRun: boolean,
  pending: PendingRequest | undefined,
  journal: ApplyJournal | undefined,
): Promise<NodeResult[]> {
  const { checks = [], checksLogin = false } = assignments[0]?.request ?? {};
  const participants = assignments.map(({ participant }) => participant);
  const run = async (step: ApplyStep): Promise<StepResult> =>
    combinedResult(await Promise.all(participants.map((participant) => participant.run(step))));
  const end = async (decision: 'keep' | 'undo'): Promise<NodeResult[]> =>
    (await Promise.all(participants.map((participant) => participant.end(decision)))).flat();
  try {
    const refused: NodeResult[] = [];
    for (const { participant, request } of assignments) refused.push(...(await participant.open(request)));
    if (refused.length > 0) throw refusalOf(refused);
    if (pending?.isAbandoned) throw abandoned();
    if (isDryRun) return await run('rehearse').then(() => end('undo'));
    for (const step of WHILE_REVOCABLE) if ((await run(step)) !== 'done') return await end('undo');
    const others = await run('commit-others');
    // Every device is checked again, since the route to one device may lead through another.
    const isSound = others === 'needless' || (others === 'done' && (await run('check')) === 'done');
    if (!isSound) return await end('undo');
    if ((checks.length > 0 || checksLogin) && (await run('verify')) !== 'done') return await end('undo');
    const obstacle = await journal?.keep();
    if (obstacle)
      return (await end('undo')).map((result) => ({ ...result, errors: result.errors ?? plainErrors([obstacle]) }));
    // After a stall the others are undone, since a slow device that then refuses could not be brought into line.
    const stalls = participants.map(({ stalled }) => stalled.then((): StepResult => 'failed'));
    // A confirmation that got no answer has most likely been made, so undoing the others would be no safer.
    const hasFailed = (await Promise.race([run('confirm'), ...stalls])) === 'failed';
    return await end(hasFailed && (await (journal?.revoke() ?? true)) ? 'undo' : 'keep');
  } catch (error) {
    await end('undo');
    throw error;
  }
}

export function refusalOf(refused: readonly NodeResult[]): RpcError {
  const details = refused.slice(0, MAX_NAMED).flatMap(({ node, errors }) =>
    (errors?.error ?? []).map((error): ErrorDetail => {
      const { 'error-tag': tag = '', 'error-message': message = '' } = error;
      return {
        type: error['error-type'] as ErrorType,
        // No device has been asked yet, so what is missing is a name in the path, and not data.
        tag: tag === 'data-missing' ? 'unknown-element' : tag,
        message: `${message.startsWith(`${node} `) ? '' : `${node}: `}${message}; nothing was sent to any device`,
      };
    }),
  ) as [ErrorDetail, ...ErrorDetail[]];
  const more = refused.length - MAX_NAMED;
  return new RpcError(
    more > 0 ? [...details, { ...details[0], message: `${more} more nodes cannot take part` }] : details,
  );
}
