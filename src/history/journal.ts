import { type Archive, under } from '../store/archive/archive.ts';
import type { ChangeRecord } from './changes.ts';
import { JOURNAL, KEYS } from './keys.ts';

export type Decision = 'keep' | 'undo';

/** `keep` can still be revoked by whoever runs the apply, until someone else has acted on it. */
type Entry = 'open' | Decision | 'keep-final';

/** A node's part in an apply, which its device may or may not have. */
export interface OpenPart {
  readonly turn: string;
  readonly journal: string;
}

/** Stands for an entry that says to undo. */
const UNDO = 'undo';

/**
 * Whether each apply is to be kept. An entry is opened before any device is changed, and says `keep` before any confirms.
 * Whoever finds it still open after a crash makes it `undo`. Each step is a compare-and-set, so all members agree.
 */
export class Journal {
  constructor(private readonly archive: Archive) {}

  async open(id: string): Promise<void> {
    await this.archive.write([{ key: JOURNAL + id, value: Buffer.from('open') }]);
  }

  /** False if the apply has been given up by someone else. */
  keep(id: string): Promise<boolean> {
    return this.change(id, 'open', 'keep');
  }

  /** False if someone has already acted on the decision to keep. */
  revoke(id: string): Promise<boolean> {
    return this.change(id, 'keep', 'undo');
  }

  /** The decision, which cannot change from now on. Undefined if the entry is no longer kept. */
  async settle(id: string): Promise<Decision | undefined> {
    if (id === UNDO) return 'undo';
    for (;;) {
      const entry = (await this.archive.get(JOURNAL + id))?.toString() as Entry | undefined;
      if (entry !== 'open' && entry !== 'keep') return entry === 'keep-final' ? 'keep' : entry;
      await this.change(id, entry, entry === 'open' ? 'undo' : 'keep-final');
    }
  }

  /** Newest first. */
  async partsOf(node: string): Promise<OpenPart[]> {
    const prefix = KEYS.open(node);
    const entries = await this.archive.scan({ ...under(prefix), isReverse: true }, 100);
    return entries.map(({ key, value }) => ({ turn: key.slice(prefix.length), journal: String(value) }));
  }

  /** Has parts be undone, whatever their entries say, as soon as their devices can be reached. */
  async reopen(records: readonly ChangeRecord[]): Promise<void> {
    await this.archive.write(
      records.map(({ node, turn }) => ({ key: KEYS.open(node) + turn, value: Buffer.from(UNDO) })),
    );
  }

  /** A part that has been reopened meanwhile stays open. */
  async close(node: string, { turn, journal }: OpenPart): Promise<void> {
    const key = KEYS.open(node) + turn;
    await this.archive.write([{ key, value: undefined }], { expected: { key, value: Buffer.from(journal) } });
  }

  private change(id: string, from: Entry, to: Entry): Promise<boolean> {
    const key = JOURNAL + id;
    return this.archive.write([{ key, value: Buffer.from(to) }], { expected: { key, value: Buffer.from(from) } });
  }
}
