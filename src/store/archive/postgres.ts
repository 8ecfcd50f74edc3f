import pg from 'pg';
import type { Archive, ArchiveChange, ArchiveEntry, KeyRange, WriteOptions } from './archive.ts';
import { type Backend, isExpected, Outage } from './backend.ts';
import { PostgresServer, type Query } from './postgres-server.ts';

const TABLE = 'ofgate_archive';
/** The row that counts the bytes of the others. No entry's key has a space. */
const SIZE_ROW = "' size'";
const ROW_OVERHEAD_BYTES = 50;
const MAX_GROUP_BYTES = 4 * 2 ** 20;

/**
 * The members' writes take turns under one lock, so a condition holds until its commit and no two writes deadlock. The
 * time-outs free the lock of a member that hangs. The number is "ofgate" in ASCII.
 */
const LOCK = `SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = 3000; SET LOCAL idle_in_transaction_session_timeout = 2000;
  SELECT pg_advisory_xact_lock(122485611787365);`;
const CREATE = `${LOCK}
  CREATE TABLE IF NOT EXISTS ${TABLE} (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
  INSERT INTO ${TABLE} VALUES (${SIZE_ROW}, '0') ON CONFLICT DO NOTHING`;
const LAZY = 'SET LOCAL synchronous_commit = off;';
/** A stricter setting of the server, such as one that waits for a standby, stays. */
const DURABLE = `SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';`;

interface Write extends WriteOptions {
  readonly changes: readonly ArchiveChange[];
  resolve(isWritten: boolean): void;
  reject(error: unknown): void;
}

/** The archive as one table of a PostgreSQL database, which the members of a cluster share. */
export class PostgresDatabase implements Backend {
  readonly place: string;
  readonly howToBeginAnew: string = `name another database in archive-url, or drop the table ${TABLE}`;

  constructor(private readonly url: string) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    // After a "/", "?" or "#" in a password, the rest of it would be taken for a name, and shown in messages.
    if (!parsed || !/^postgres(ql)?:\/\/([^/?#]*@[^@]*|[^@]*)$/.test(url))
      throw new Error(
        'archive-url must be like postgres://USER:PASSWORD@HOST:5432/DATABASE, with punctuation in the password percent-encoded',
      );
    this.place = `PostgreSQL at ${parsed.host}${parsed.pathname}`;
  }

  mayExist(): boolean {
    return true;
  }

  async open(onlyReads: boolean, signal?: AbortSignal): Promise<Archive | undefined> {
    const server = new PostgresServer(this.url, this.place);
    const close = (): void => server.close();
    signal?.addEventListener('abort', close);
    try {
      const query = onlyReads ? await server.reserve() : server.query;
      if (onlyReads) await query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
      const exists = (await query(`SELECT WHERE to_regclass('${TABLE}') IS NOT NULL`)).length > 0;
      if (!exists && onlyReads) return void close();
      if (!exists) await query(CREATE);
      return new PostgresArchive(server, query);
    } catch (error) {
      close();
      throw error;
    } finally {
      signal?.removeEventListener('abort', close);
    }
  }
}

class PostgresArchive implements Archive {
  private readonly queue: Write[] = [];
  private draining: Promise<void> | undefined;

  constructor(
    private readonly server: PostgresServer,
    private readonly read: Query,
  ) {}

  async get(key: string): Promise<Buffer | undefined> {
    return (await this.read<ArchiveEntry>(`SELECT value FROM ${TABLE} WHERE key = $1`, [key]))[0]?.value;
  }

  scan({ from, to, isReverse }: KeyRange, limit: number): Promise<ArchiveEntry[]> {
    return this.read(
      `SELECT key, value FROM ${TABLE} WHERE key >= $1 AND key < $2 AND key <> ${SIZE_ROW}
       ORDER BY key ${isReverse ? 'DESC' : 'ASC'} LIMIT $3`,
      [from, to, Number.isFinite(limit) ? limit : null],
    );
  }

  write(changes: readonly ArchiveChange[], options?: WriteOptions): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.queue.push({ ...options, changes, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  async size(): Promise<number> {
    const [row] = await this.read<ArchiveEntry>(`SELECT value FROM ${TABLE} WHERE key = ${SIZE_ROW}`);
    return Number(row?.value ?? 0);
  }

  async close(): Promise<void> {
    await this.draining;
    this.server.close();
  }

  /** The writes that arrive during one commit share the next. */
  private async drain(): Promise<void> {
    await undefined;
    while (this.queue.length > 0) {
      const group = this.nextGroup();
      try {
        const written = await this.server.session((query) => commit(group, query));
        for (const write of group) write.resolve(written.has(write));
      } catch (error) {
        for (const write of error instanceof Outage ? [...group, ...this.queue.splice(0)] : group) write.reject(error);
      }
    }
    this.draining = undefined;
  }

  private nextGroup(): Write[] {
    let [count, bytes] = [0, 0];
    for (const { changes } of this.queue) {
      bytes += bytesOf(changes);
      if (count > 0 && bytes > MAX_GROUP_BYTES) break;
      count++;
    }
    return this.queue.splice(0, count);
  }
}

/** Gives the writes whose conditions held. A group without conditions takes one round trip. */
async function commit(group: readonly Write[], query: Query): Promise<Set<Write>> {
  const begin = `BEGIN; ${LOCK} ${group.every(({ isLazy }) => isLazy) ? LAZY : DURABLE}`;
  const conditions = group.flatMap(({ expected }) => expected?.key ?? []);
  const stored = new Map<string, Buffer>();
  if (conditions.length > 0) {
    await query(begin);
    const rows = await query<ArchiveEntry>(`SELECT key, value FROM ${TABLE} WHERE key = ANY($1)`, [conditions]);
    for (const { key, value } of rows) stored.set(key, value);
  }
  const latest = new Map<string, ArchiveChange>();
  const written = new Set<Write>();
  const valueAt = (key: string): Buffer | undefined => (latest.has(key) ? latest.get(key)?.value : stored.get(key));
  for (const write of group) {
    if (write.expected && !isExpected(valueAt(write.expected.key), write.expected)) continue;
    written.add(write);
    for (const change of write.changes) latest.set(change.key, change);
  }
  await query(`${conditions.length > 0 ? '' : begin} ${statementsFor([...latest.values()])} COMMIT`);
  return written;
}

/** The values are literals, since a query with parameters can have only one statement. */
function statementsFor(changes: readonly ArchiveChange[]): string {
  if (changes.length === 0) return '';
  const puts = changes.filter((change): change is ArchiveEntry => change.value !== undefined);
  const rows = puts.map(({ key, value }) => `(${pg.escapeLiteral(key)}, decode('${value.toString('hex')}', 'hex'))`);
  return `WITH replaced AS (
      DELETE FROM ${TABLE} WHERE key IN (${changes.map(({ key }) => pg.escapeLiteral(key)).join()})
      RETURNING octet_length(key) + octet_length(value) + ${ROW_OVERHEAD_BYTES} AS bytes)
    UPDATE ${TABLE} SET value = convert_to((
      convert_from(value, 'UTF8')::bigint + ${bytesOf(puts)} - (SELECT coalesce(sum(bytes), 0) FROM replaced))::text, 'UTF8')
    WHERE key = ${SIZE_ROW};
    ${rows.length > 0 ? `INSERT INTO ${TABLE} VALUES ${rows.join()};` : ''}`;
}

function bytesOf(changes: readonly ArchiveChange[]): number {
  return changes.reduce((sum, { key, value }) => sum + key.length + (value?.length ?? 0) + ROW_OVERHEAD_BYTES, 0);
}
