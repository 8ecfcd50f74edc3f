import { Socket } from 'node:net';
import pg from 'pg';
import { messageOf } from '../../runtime/log.ts';
import { Outage } from './backend.ts';

const CONNECTIONS = 4;
const TIMEOUT_MS = 3500;
/** The classes of SQLSTATE in which one statement has failed and others may succeed: bad data, no room, a limit. */
const FAULT_OF_ONE_STATEMENT = /^(22|23|53|54)/;

export type Query = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

/** Connections to PostgreSQL, on which nothing waits for long. */
export class PostgresServer {
  private readonly pool: pg.Pool;
  private readonly sockets = new Set<Socket>();
  private readonly waiting = new Set<(error: Error) => void>();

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
  async session<T>(work: (query: Query) => Promise<T>): Promise<T> {
    const client = await this.connect();
    try {
      const result = await work(this.queryOn(client));
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  /** Takes one connection until `close`. */
  async reserve(): Promise<Query> {
    return this.queryOn(await this.connect());
  }

  /** Does not wait for the server, which may hang. */
  close(): void {
    if (!this.pool.ending) void this.pool.end();
    for (const socket of this.sockets) socket.destroy();
    for (const reject of this.waiting) reject(new Error('the connections have been closed'));
  }

  private connect(): Promise<pg.PoolClient> {
    // A pool that has ended forgets those who wait for a connection.
    return this.explaining(
      new Promise((resolve, reject) => {
        this.waiting.add(reject);
        this.pool
          .connect()
          .then(resolve, reject)
          .finally(() => this.waiting.delete(reject));
      }),
    );
  }

  private queryOn(client: pg.PoolClient): Query {
    return async (text, values) => (await this.explaining(client.query(text, values))).rows;
  }

  private async explaining<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (error instanceof pg.DatabaseError) {
        const message = `${this.place} refuses: ${error.message}`;
        throw FAULT_OF_ONE_STATEMENT.test(error.code ?? '') ? new Error(message) : new Outage(message);
      }
      const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
      throw new Outage(
        /timeout/i.test(cause)
          ? `${this.place} does not answer within ${TIMEOUT_MS / 1000} s`
          : `${this.place} cannot be reached: ${cause}`,
      );
    }
  }
}
