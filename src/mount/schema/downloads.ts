import { join } from 'node:path';
import { writeDurably } from '../../runtime/durable-file.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import { readSource } from '../../yang/files.ts';
import { formatSourceId, parseSourcePaced, type SourceId, type YangSource } from '../../yang/source.ts';

/** Asks one device for a module's text; undefined if it has none. */
export type Download = (id: SourceId) => Promise<string | undefined>;

/** How long one device's download is waited for before another device is asked for the same module. */
const HEDGE_MILLIS = 250;

/** A module with no revision can change without notice, and any other name is not fit for a file. */
const CACHEABLE = /^[A-Za-z_][\w.-]{0,200}@\d{4}-\d\d-\d\d$/;

/**
 * The modules downloaded for one module set, in memory and in `directory`. Devices that advertise the same set share
 * the work, yet none waits long for another: a download that stalls is repeated on the next device's own session.
 */
export class Downloads {
  private readonly sources = new Map<string, YangSource>();
  private readonly underWay = new Map<string, Promise<unknown>>();

  constructor(
    private readonly directory: string,
    private readonly log: Log,
  ) {}

  /** Throws a `YangError` if the device's text is not YANG. */
  async get(id: SourceId, download: Download): Promise<YangSource | undefined> {
    const key = formatSourceId(id);
    if (!CACHEABLE.test(key)) return fetchSource(id, download);
    const other = this.underWay.get(key);
    if (other && !this.sources.has(key)) await settlesWithin(other, HEDGE_MILLIS);
    const known = this.sources.get(key);
    if (known) return known;
    const own = this.load(key, id, download);
    this.underWay.set(key, own);
    try {
      return await own;
    } finally {
      if (this.underWay.get(key) === own) this.underWay.delete(key);
    }
  }

  private async load(key: string, id: SourceId, download: Download): Promise<YangSource | undefined> {
    const file = join(this.directory, `${key}.yang`);
    const cached = await readSource(file, `${key}.yang`).catch(() => undefined);
    const source = cached ?? (await fetchSource(id, download));
    if (!source) return undefined;
    if (!this.sources.has(key)) this.sources.set(key, source);
    if (!cached) {
      await writeDurably(file, source.text).catch((error) =>
        this.log.warn({}, `${key} could not be cached: ${messageOf(error)}`),
      );
    }
    return this.sources.get(key);
  }
}

async function fetchSource(id: SourceId, download: Download): Promise<YangSource | undefined> {
  const text = await download(id);
  return text ? parseSourcePaced(text, `${formatSourceId(id)}.yang`) : undefined;
}
