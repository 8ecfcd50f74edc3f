import type { Datastore } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { formatMillis, startTimer } from '../runtime/timer.ts';
import { delayAfter } from './backoff.ts';
import { type Connection, connect, type HostKeyPin } from './connect.ts';
import { Device } from './device.ts';
import { downloadSchema, type Inventory, takeInventory } from './discovery.ts';
import { keepAlive } from './keepalive.ts';
import type { LoadedSchema, Schemas } from './schemas.ts';
import type { MountSettings } from './settings.ts';
import type { Aftermath } from './transactions.ts';

export interface MountContext {
  readonly schemas: Schemas;
  readonly maxReplyBytes: number;
  readonly log: Log;
  readonly pin: HostKeyPin;
  readonly aftermath: Aftermath;
}

export interface Connected extends Connection {
  readonly device: Device;
  readonly inventory: Inventory;
  readonly modules: LoadedSchema;
}

export type MountStatus =
  | { readonly status: 'connected'; readonly connected: Connected }
  /** `message` is why the last attempt or session failed. */
  | { readonly status: 'connecting' | 'unable-to-connect'; readonly message: string | undefined };

/** Keeps one device connected, for as long as its settings stay the same. */
export class Mount {
  state: MountStatus = { status: 'connecting', message: undefined };
  private readonly finished: Promise<void>;
  private stopping = false;
  /** Ends whatever `run` is waiting for. */
  private interrupt: () => void = () => {};
  private nextAttemptAt = 0;
  /** Kept between sessions, so that a reconnect finds its schema compiled. */
  private modules: LoadedSchema | undefined;

  /** It starts connecting once `predecessor`, the stopping mount of the same node, has finished its edits. */
  constructor(
    readonly id: string,
    readonly settings: MountSettings,
    private readonly context: MountContext,
    predecessor?: Promise<void>,
  ) {
    this.finished = Promise.resolve(predecessor).then(() => this.run());
  }

  /** The device, or at once an error that says why it cannot be had. */
  datastore(): Datastore {
    const { state } = this;
    if (state.status === 'connected') return state.connected.device;
    const wait = this.nextAttemptAt - performance.now();
    const next =
      state.status === 'unable-to-connect'
        ? ''
        : wait > 0
          ? ` (next attempt in ${formatMillis(wait)})`
          : ' (connecting now)';
    const why = state.message === undefined ? ' yet' : `: ${state.message}`;
    throw rpcError('protocol', UNAVAILABLE, `${this.id} is not connected${why}${next}`);
  }

  /** Lets the writes that were accepted finish, then closes the session. */
  async stop(): Promise<void> {
    const { state } = this;
    this.stopping = true;
    this.state = { status: 'unable-to-connect', message: 'the mount is closing' };
    if (state.status === 'connected') {
      await state.connected.device.drain();
      await state.connected.session.close('the mount was closed');
    } else this.interrupt();
    await this.finished;
  }

  private async run(): Promise<void> {
    const { maxAttempts, backoff } = this.settings;
    const { log } = this.context;
    for (let failures = 0; !this.stopping; ) {
      const { message, lasted } = await this.attempt();
      if (this.stopping) return;
      failures = lasted === undefined ? failures + 1 : 0;
      const repeated = this.state.status !== 'connected' && this.state.message === message;
      log[repeated ? 'debug' : 'warn']({}, `not connected: ${message}`);
      if (maxAttempts > 0 && failures >= maxAttempts) {
        const attempts = failures === 1 ? '1 attempt' : `${failures} attempts`;
        this.state = {
          status: 'unable-to-connect',
          message: `${message} (gave up after ${attempts}; write the node again to retry)`,
        };
        return;
      }
      this.state = { status: 'connecting', message };
      // A session that had been up for a while is reopened nearly at once; one that keeps dropping is not.
      const wasStable = lasted !== undefined && lasted > backoff.minMillis;
      await this.wait(
        wasStable ? backoff.minMillis * backoff.jitter * Math.random() : delayAfter(Math.max(1, failures), backoff),
      );
    }
  }

  /** Returns once the attempt has failed, or the session that it opened has ended after `lasted` milliseconds. */
  private async attempt(): Promise<{ message: string; lasted?: number }> {
    const cancel = new AbortController();
    this.interrupt = () => cancel.abort(new Error('the mount was closed'));
    try {
      const connected = await this.open(cancel);
      cancel.signal.throwIfAborted();
      const since = performance.now();
      this.state = { status: 'connected', connected };
      this.context.log.info({}, 'connected');
      keepAlive(connected.session, this.settings.keepaliveMillis);
      const reason = await connected.session.closed;
      return { message: `the session was lost: ${reason}`, lasted: performance.now() - since };
    } catch (error) {
      return { message: messageOf(error) };
    } finally {
      cancel.abort();
    }
  }

  private async open(cancel: AbortController): Promise<Connected> {
    const { settings } = this;
    const { schemas, maxReplyBytes, log, pin, aftermath } = this.context;
    const connection = await connect(settings, pin, { maxReplyBytes, log }, cancel);
    const { session, hello } = connection;
    const inventory = await takeInventory(session, hello.capabilities, settings);
    this.modules = await schemas.load({
      modules: inventory.modules,
      download: inventory.servesSchemas ? (id) => downloadSchema(session, id) : undefined,
      folder: settings.schemaDirectory,
    });
    const capabilities = inventory.capabilities.map(({ capability }) => capability);
    const device = new Device(this.modules.schema, { session, capabilities, settings, aftermath, log });
    return { ...connection, device, inventory, modules: this.modules };
  }

  private wait(millis: number): Promise<void> {
    this.nextAttemptAt = performance.now() + millis;
    return new Promise((resolve) => {
      const timer = startTimer(millis, resolve);
      this.interrupt = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
