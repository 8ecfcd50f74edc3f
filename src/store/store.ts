export interface StoreEntry {
  readonly key: string;
  readonly value: string;
  /** The revision differs after every write of the key. */
  readonly revision: number;
}

/** Sets a key or, without a value, deletes it. */
export interface StoreChange {
  readonly key: string;
  readonly value: string | undefined;
}

/** The revision that a key must still have; undefined if it must not exist. */
export interface Expectation {
  readonly key: string;
  readonly revision: number | undefined;
}

export const MAX_KEY_BYTES = 1024;

/** Raise this number with any change to what is stored, and bring the older formats up to it in `migrate`. */
export const FORMAT_VERSION = 2;
export const FORMAT_KEY = 'meta/format';
export const REVISION_KEY = 'meta/revision';
/** This key exists from the start of an import to its end. */
export const IMPORTING_KEY = 'meta/importing';
export const IMPORT_CUT_SHORT = 'an import into this store was cut short; run it again';

/** Throws for a format that this release cannot read. `where` names the store or the file. */
export function checkFormat(format: string | undefined, where: string, latest: number = FORMAT_VERSION): void {
  if (format !== undefined && !(Number(format) <= latest))
    throw new Error(`${where} has format ${format}, from a newer ofgate; this one reads up to format ${latest}`);
}

/** Format 2 only adds to format 1. The number keeps an older release from dropping what it does not know. */
export async function migrate(store: Store): Promise<void> {
  for (let format = await store.get(FORMAT_KEY); format?.value === '1'; format = await store.get(FORMAT_KEY))
    await store.commit([{ key: FORMAT_KEY, value: String(FORMAT_VERSION) }], [format]);
}

/** Durable keys and values, with compare-and-set and watch. */
export interface Store {
  get(key: string): Promise<StoreEntry | undefined>;
  /** The entries under `prefix`, in the order of their keys. */
  list(prefix: string): Promise<StoreEntry[]>;
  /**
   * Makes all of the changes, and resolves once they are on disk. If an expectation fails, makes none and gives false.
   * A rejection means that nothing was changed, unless the error is marked `outcome-unknown`.
   */
  commit(changes: readonly StoreChange[], expected: readonly Expectation[]): Promise<boolean>;
  /** Tells of each committed change under `prefix`, in order, until the returned function is called. */
  watch(prefix: string, listener: (change: StoreChange) => void): () => void;
  /** Settles once watchers have been told of all that was committed before, by anyone, as far as that can be learnt. */
  sync(): Promise<void>;
  close(): Promise<void>;
}
