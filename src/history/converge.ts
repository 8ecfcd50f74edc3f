import type { Datastore } from '../data/datastore.ts';
import { formatPath } from '../data/path/path.ts';
import type { EditStatus } from '../data/recording.ts';
import type { SettledConfig, StageOptions } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import type { ChangeLog, ChangeRecord } from './changes.ts';
import type { Decision } from './journal.ts';
import { undoing } from './revert.ts';

/** What the history is to say of a record. */
export interface Verdict {
  readonly outcome: EditStatus;
  readonly error?: string | undefined;
}

export function leftAsItIs(cause: string): Verdict {
  return { outcome: 'unknown', error: `${cause}, so the device was left as it is` };
}

/** Brings the device to one side of the record, unless someone else has changed that data since. */
export async function converge(
  changes: ChangeLog,
  device: Datastore,
  record: ChangeRecord,
  decision: Decision,
): Promise<Verdict> {
  const { losses = [], isBlind } = record;
  const isKept = decision === 'keep';
  const misfits: string[] = [];
  const { redo, undo } = await changes.deltaOf(record, device.schema, (text) => misfits.push(text));
  if (misfits.length > 0) return leftAsItIs(`the change no longer fits the device's modules (${misfits[0]})`);
  if (isBlind) return leftAsItIs('what the device had before is not known');
  if (redo.length === 0 && losses.length === 0) return { outcome: isKept ? 'applied' : 'untouched' };

  let verdict: Verdict = { outcome: isKept ? 'applied' : 'rolled-back' };
  const derive = async (locked: SettledConfig): Promise<readonly Edit[]> => {
    const { edits, conflicts, obstacles } = await undoing(isKept ? { redo: undo, undo: redo } : { redo, undo }, locked);
    const [conflict] = conflicts;
    if (conflict) {
      verdict = leftAsItIs(`someone else has changed /${formatPath(conflict.path)} meanwhile`);
      return [];
    }
    const doubts = [...obstacles, ...losses.map((loss) => `the gateway cannot vouch for ${loss}`)];
    if (doubts.length > 0 && (!isKept || redo.length === 0)) verdict = { outcome: 'unknown', error: doubts.join('; ') };
    return edits;
  };
  await transact(device, { isDryRun: false, label: record, derive, settles: decision });
  return verdict;
}

async function transact(device: Datastore, options: StageOptions): Promise<void> {
  const staged = await (device.stage as NonNullable<Datastore['stage']>).call(device, [], options);
  try {
    for (const step of ['lock', 'prepare', 'commit', 'check'] as const) await staged[step]();
  } catch (error) {
    await staged.end('undo');
    throw error;
  }
  await staged.end('keep');
}
