import { setTimeout as sleep } from 'node:timers/promises';
import { Etcd3, type IOptions } from 'etcd3';
import { messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';

export interface EtcdSettings {
  readonly urls: readonly string[];
  readonly credentials?: IOptions['credentials'];
  readonly auth?: IOptions['auth'];
}

/** No endpoint answered in time. */
export class EtcdDown extends Error {}

const ATTEMPT_MILLIS = 1000;
/** Long enough for etcd to elect a leader. */
const PATIENCE_MILLIS = 4000;
const RETRY_MILLIS = 50;
/** Refusals that another endpoint would repeat. */
const FINAL =
  /too many operations|too large|larger than max|space exceeded|permission denied|authentication failed|user name is empty|lease not found|been compacted/i;
/** gRPC's words for a request that it could not send. */
const NOT_SENT = /No connection established|Name resolution failed/;

/** Whether the error proves that a request changed nothing: etcd refused it, or never got it. */
export function hadNoEffect(error: unknown): boolean {
  return FINAL.test(messageOf(error)) || NOT_SENT.test(messageOf(error));
}

/** The endpoints of one etcd, each used until it fails. etcd3's own retries are off, since they know no deadline. */
export class EtcdConnection {
  private readonly clients: readonly Etcd3[];
  private at = 0;
  private isClosed = false;

  constructor({ urls, credentials, auth }: EtcdSettings) {
    const direct = { execute: async (work: (context: object) => unknown): Promise<unknown> => work({}) } as never;
    const grpcOptions = {
      'grpc.max_receive_message_length': -1,
      'grpc.initial_reconnect_backoff_ms': 100,
      'grpc.max_reconnect_backoff_ms': 500,
      'grpc.enable_http_proxy': 0,
    };
    this.clients = urls.map(
      (url) =>
        new Etcd3({
          hosts: url,
          credentials,
          auth,
          grpcOptions,
          faultHandling: { global: direct, host: () => direct },
        }),
    );
  }

  get client(): Etcd3 {
    return this.clients[this.at % this.clients.length] as Etcd3;
  }

  /** Moves on to the next endpoint, unless another caller has already moved on from `failed`. */
  giveUp(failed: Etcd3): void {
    if (this.client === failed) this.at++;
  }

  /** `request` may run more than once, also after it has taken effect. */
  async call<T>(
    request: (client: Etcd3, options: { deadline: number }) => Promise<T>,
    patienceMillis = PATIENCE_MILLIS,
  ): Promise<T> {
    const end = performance.now() + patienceMillis;
    for (let allowed = ATTEMPT_MILLIS; ; ) {
      const { client } = this;
      if (this.isClosed) throw new EtcdDown('the gateway is stopping');
      try {
        const attempt = request(client, { deadline: Date.now() + allowed });
        if (await settlesWithin(attempt, allowed)) return await attempt;
        allowed += ATTEMPT_MILLIS;
        throw new Error('it did not answer');
      } catch (error) {
        if (FINAL.test(messageOf(error))) throw error;
        this.giveUp(client);
        if (performance.now() > end)
          throw new EtcdDown(`etcd cannot be reached (${messageOf(error).replace(/\s+/g, ' ').slice(0, 300)})`);
      }
      await sleep(RETRY_MILLIS);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const client of this.clients) client.close();
  }
}
