import { Socket } from 'node:net';
import pLimit from 'p-limit';
import pg from 'pg';
import { messageOf } from '../../runtime/log.ts';
import { Outage } from './backend.ts';

const CONNECTIONS = 4;
const TIMEOUT_MS = 3500;
/** The classes of SQLSTATE in which one statement has failed and others may succeed: bad data, no room, a limit. */
const FAULT_OF_ONE_STATEMENT = /^(22|23|53|54)/;

export type Query = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

/** Connections to PostgreSQL, on which nothing waits for long. The first outage closes them all. */
export class PostgresServer {
  private readonly pool: pg.Pool;
  private readonly sockets = new Set<Socket>();
  /** Waiting in the pool would count against the time-out, and a busy gateway would take the server for down. */
  private readonly inTurn = pLimit(CONNECTIONS);
  private outage: Outage | undefined;

  constructor(
    url: string,
    private readonly place: string,
  ) {
    this.pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'ofgate',
      max: CONNECTIONS,
      connectionTimeoutMillis: TIMEOUT_MS,
      query_timeout: TIMEOUT_MS,
      stream: () => {
        const socket = new Socket();
        this.sockets.add(socket);
        return socket.once('close', () => this.sockets.delete(socket));
      },
    });
    // A connection that breaks between queries emits an error. The pool replaces it, or its next query fails.
    this.pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  }

  readonly query: Query = (text, values) => this.session((query) => query(text, values));

  /** Runs queries on one connection. A failure ends the connection, and with it any transaction. */
  session<T>(work: (query: Query) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      const client = await this.connect();
      try {
        const result = await work(this.queryOn(client));
        client.release();
        return result;
      } catch (error) {
        client.release(true);
        throw error;
      }
    });
  }

  /** Takes one connection until `close`. */
  async reserve(): Promise<Query> {
    return this.queryOn(await this.connect());
  }

  /** Does not wait for the server, which may hang. */
  close(): void {
    if (!this.pool.ending) void this.pool.end();
    for (const socket of this.sockets) socket.destroy();
  }

  private connect(): Promise<pg.PoolClient> {
    return this.explaining(this.pool.connect());
  }

  private queryOn(client: pg.PoolClient): Query {
    return async (text, values) => (await this.explaining(client.query(text, values))).rows;
  }

  private async explaining<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (error instanceof pg.DatabaseError && FAULT_OF_ONE_STATEMENT.test(error.code ?? ''))
        throw new Error(`${this.place} ${problemOf(error)}`);
      this.outage ??= new Outage(`${this.place} ${problemOf(error)}`);
      this.close();
      throw this.outage;
    }
  }
}

function problemOf(error: unknown): string {
  if (error instanceof pg.DatabaseError) return `refuses: ${error.message}`;
  const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  return /timeout/i.test(cause) ? `does not answer within ${TIMEOUT_MS / 1000} s` : `cannot be reached: ${cause}`;
}
