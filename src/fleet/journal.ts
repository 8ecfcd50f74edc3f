import { type RpcError, rpcError } from '../data/errors.ts';
import type { Journal } from '../history/journal.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';

/** One apply's entry in the journal, for whoever runs the apply. No method rejects. */
export interface ApplyJournal {
  /** Gives why the apply must be undone instead, if it must. */
  keep(): Promise<RpcError | undefined>;
  /** False if the apply must be kept after all, since a member has acted on that or the journal cannot be changed. */
  revoke(): Promise<boolean>;
}

export async function openJournal(journal: Journal, id: string): Promise<ApplyJournal> {
  await journal.open(id);
  const givenUp = (cause: string): RpcError => rpcError('application', UNAVAILABLE, `the apply was given up: ${cause}`);
  return {
    async keep() {
      try {
        return (await journal.keep(id)) ? undefined : givenUp('one of its devices was cut off, and is being undone');
      } catch (error) {
        // The decision may have been written all the same.
        const decision = await journal.settle(id).catch(() => undefined);
        return decision === 'keep' ? undefined : givenUp(`its journal failed: ${messageOf(error)}`);
      }
    },
    revoke: () => journal.revoke(id).catch(() => false),
  };
}
