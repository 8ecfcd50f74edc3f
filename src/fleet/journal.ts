import { type RpcError, rpcError } from '../data/errors.ts';
import type { Journal } from '../history/journal.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';

/** One apply's entry in the journal, for whoever runs the apply. No method rejects. */
export interface ApplyJournal {
  /** Gives why the apply must be undone instead, if it must. */
  keep(): Promise<RpcError | undefined>;
  /** False if the apply must be kept after all, since a member has acted on that. */
  revoke(): Promise<boolean>;
}

export async function openJournal(journal: Journal, id: string): Promise<ApplyJournal> {
  await journal.open(id);
  const revoke = (): Promise<boolean> => journal.revoke(id).catch(() => true);
  const givenUp = (cause: string): RpcError => rpcError('application', UNAVAILABLE, `the apply was given up: ${cause}`);
  return {
    keep: () =>
      journal.keep(id).then(
        (isKept) => (isKept ? undefined : givenUp('one of its devices was cut off, and is being undone')),
        // The decision may have been written all the same.
        async (error) => await revoke().then(() => givenUp(`its journal failed: ${messageOf(error)}`)),
      ),
    revoke,
  };
}
