import { describeFailure } from '../../runtime/failure.ts';
import type { Log } from '../../runtime/log.ts';
import { Damage } from '../damage.ts';
import type { Archive, ArchiveChange, ArchiveEntry, KeyRange, WriteOptions } from './archive.ts';
import { ARCHIVE_KEY, type Backend, MAX_KEY_LENGTH, Outage } from './backend.ts';
import { claim } from './identity.ts';

const OPENING_WAIT_MS = 4000;
const RETRY_MS = 1000;

/** A gateway's archive. While its backend is down, calls fail at once, and the backend is tried in the background. */
export class SupervisedArchive implements Archive {
  private opened: Archive | undefined;
  private failure: Error | undefined;
  private attempt: Promise<void> | undefined;
  private firstOutcome: Promise<void> | undefined;
  private retry: NodeJS.Timeout | undefined;
  private readonly closing = new AbortController();

  constructor(
    private readonly backend: Backend,
    private readonly owner: () => Promise<Buffer>,
    private readonly log: Log,
  ) {}

  /** Opens the backend ahead of the first call. Resolves when it is open, has failed, or takes long. */
  start(): Promise<void> {
    this.firstOutcome ??= new Promise((resolve) => {
      const timer = setTimeout(resolve, OPENING_WAIT_MS);
      this.attempt = this.open().then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
    return this.firstOutcome;
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.use(async (archive) => (ARCHIVE_KEY.test(key) ? archive.get(key) : undefined));
  }

  scan(range: KeyRange, limit: number): Promise<ArchiveEntry[]> {
    // LMDB refuses a long bound, and no key is long enough to tell it from its start.
    const [from, to] = [range.from.slice(0, MAX_KEY_LENGTH + 1), range.to.slice(0, MAX_KEY_LENGTH + 1)];
    return this.use(async (archive) => (from < to && limit > 0 ? archive.scan({ ...range, from, to }, limit) : []));
  }

  async write(changes: readonly ArchiveChange[], options?: WriteOptions): Promise<boolean> {
    if (!changes.every(({ key }) => ARCHIVE_KEY.test(key)))
      throw new Error(`a key of the archive must have 1 to ${MAX_KEY_LENGTH} visible ASCII characters`);
    return this.use((archive) => archive.write(changes, options));
  }

  size(): Promise<number> {
    return this.use((archive) => archive.size());
  }

  async close(): Promise<void> {
    this.closing.abort();
    clearTimeout(this.retry);
    await this.attempt;
    const { opened } = this;
    this.opened = undefined;
    await opened?.close();
  }

  private async use<T>(call: (archive: Archive) => Promise<T>): Promise<T> {
    const { signal } = this.closing;
    if (!signal.aborted) await this.start();
    if (signal.aborted) throw new Error('the gateway is stopping');
    const { opened } = this;
    if (!opened) throw this.failure ?? new Error(`${this.backend.place} is still being opened and verified`);
    try {
      return await call(opened);
    } catch (error) {
      if (error instanceof Outage && this.opened === opened) {
        this.opened = undefined;
        this.attempt = opened.close();
        this.fail(error);
      }
      throw error;
    }
  }

  private async open(): Promise<void> {
    let archive: Archive | undefined;
    try {
      archive = (await this.backend.open(false, this.closing.signal)) as Archive;
      await claim(archive, this.backend, await this.owner());
      if (this.failure) this.log.info({}, 'the archive is up again');
      [this.opened, this.failure] = [archive, undefined];
    } catch (error) {
      await archive?.close();
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    if (this.closing.signal.aborted) return;
    const message = describeFailure(error);
    if (message !== this.failure?.message) this.log.error({}, `the archive is down: ${message}`);
    this.failure = new Error(message);
    // Damage does not pass, and finding it again could take minutes.
    if (error instanceof Damage) return;
    this.retry = setTimeout(() => {
      this.attempt = this.open();
    }, RETRY_MS).unref();
  }
}
