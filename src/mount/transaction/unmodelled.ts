import { errorAt } from '../../data/errors.ts';
import type { Edit } from '../../data/tree/edit.ts';
import type { Profile } from '../profiles/profile.ts';
import type { Snapshot } from './config-reader.ts';

/**
 * Gives the warnings for replacing a datastore that has data which no loaded module describes. No request can name
 * such data. At the top level it stays, and elsewhere it goes with the node around it.
 */
export function checkUnmodelled(edits: readonly Edit[], snapshot: Snapshot | undefined, profile: Profile): string[] {
  const replacement = edits.find(({ operation, path }) => operation === 'replace' && path.length === 0);
  if (!replacement || !snapshot?.missesData) return [];
  // A profile that rewords edits sends only the differences, and replaces no node.
  const holder = profile.express ? undefined : snapshot.holderOfMissed;
  if (!holder) return ['the device has data that no loaded module describes, which is not replaced'];
  const problem = `${holder.name} holds data that no loaded module describes, which replacing the datastore erases`;
  if (!replacement.sparesUnmodelled) return [problem];
  throw errorAt([], 'invalid-value', `${problem}; load its module, or edit smaller parts`);
}
