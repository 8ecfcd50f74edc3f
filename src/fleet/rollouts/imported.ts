import type { Contents } from '../../history/contents.ts';
import { ACTIVE_ROLLOUTS, OPEN, ROLLOUTS } from '../../history/keys.ts';
import type { ArchiveEntry } from '../../store/archive/archive.ts';
import { isActive, type RolloutState } from './ledger.ts';

const REASON = 'it was under way when the backup was taken, and was not taken up again';

/**
 * A backup's archive, with its rollouts ended and nothing left to finish or undo. The devices have moved on since the
 * backup, so a gateway that starts from it must change none of its own accord.
 */
export async function* withoutWorkUnderWay(
  entries: AsyncIterable<ArchiveEntry>,
  contents: Pick<Contents, 'pack' | 'unpack'>,
): AsyncGenerator<ArchiveEntry> {
  const ended = async (value: Buffer): Promise<Buffer> => {
    const state: RolloutState = JSON.parse(await contents.unpack(value));
    if (!isActive(state)) return value;
    return contents.pack(JSON.stringify({ ...state, status: 'failed', reason: REASON, journal: undefined }));
  };
  for await (const { key, value } of entries) {
    if (key === ACTIVE_ROLLOUTS || key.startsWith(OPEN)) continue;
    yield { key, value: key.startsWith(ROLLOUTS) && key.endsWith('/state') ? await ended(value) : value };
  }
}
