import type { Archive, ArchiveChange } from './archive.ts';

export const MAX_KEY_LENGTH = 1900;
export const ARCHIVE_KEY: RegExp = new RegExp(`^[!-~]{1,${MAX_KEY_LENGTH}}$`);

/** Where an archive's entries are kept. */
export interface Backend {
  /** Names the archive in messages, without any password. */
  readonly place: string;
  /** Tells the operator how to begin a new, empty archive. */
  readonly howToBeginAnew: string;
  mayExist(): boolean;
  /**
   * With `onlyReads` nothing is created or written, the entries are those of one moment, and the result is undefined if
   * there is no archive yet. `signal` ends a long verification.
   */
  open(onlyReads: boolean, signal?: AbortSignal): Promise<Archive | undefined>;
}

/** The archive that threw this must be closed and opened again. */
export class Outage extends Error {}

export function isExpected(present: Buffer | undefined, { value }: ArchiveChange): boolean {
  return present && value ? present.equals(value) : present === value;
}
