import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import type { Meters } from '../runtime/meters.ts';
import { formatMillis, startTimer } from '../runtime/timer.ts';
import { delayAfter } from './connection/backoff.ts';
import { type Connection, connect } from './connection/connect.ts';
import type { Turn } from './connection/connect-limit.ts';
import { keepAlive } from './connection/keepalive.ts';
import { type SideSessionContext, SideSessions } from './connection/side-sessions.ts';
import { DeviceLoader, type DeviceLoaderContext, type LoadedDevice } from './device-loader.ts';
import { schemaChange } from './schema/schema-change.ts';
import type { LoadedSchema } from './schema/schemas.ts';
import type { MountSettings } from './settings.ts';

export interface MountContext extends DeviceLoaderContext, SideSessionContext {
  readonly meters: Meters;
  /** Called whenever `state` has changed. */
  readonly changed: () => void;
}

export interface Connected extends Connection, LoadedDevice {
  /** Lets the writes that were accepted finish, then closes the session. */
  close(reason: string): Promise<void>;
}

export type MountStatus =
  | { readonly status: 'connected'; readonly connected: Connected }
  /** `message` is why the last attempt or session failed. */
  | { readonly status: 'connecting' | 'unable-to-connect'; readonly message: string | undefined };

/** Keeps one device connected, for as long as its settings stay the same. */
export class Mount {
  private current: MountStatus = { status: 'connecting', message: undefined };
  /** Settles once the mount has no session, and will open none. */
  readonly finished: Promise<void>;
  readonly sideSessions: SideSessions;
  private stopping = false;
  /** Ends whatever `run` is waiting for. */
  private interrupt: () => void = () => {};
  private nextAttemptAt = 0;
  /** Settles once a session that is being given up has finished its edits. */
  private closing: Promise<void> = Promise.resolve();
  /** Kept between sessions, so that a reconnect finds its schema compiled. */
  modules: LoadedSchema | undefined;

  /** Connecting starts once `predecessor`, the stopping mount of the same node, has finished its edits. */
  constructor(
    readonly id: string,
    readonly settings: MountSettings,
    private readonly context: MountContext,
    predecessor?: Promise<void>,
  ) {
    this.sideSessions = new SideSessions(id, settings, context, () => this.connected());
    this.finished = Promise.resolve(predecessor).then(() => this.run());
  }

  get state(): MountStatus {
    return this.current;
  }

  private set state(state: MountStatus) {
    this.current = state;
    this.context.changed();
  }

  get isStopping(): boolean {
    return this.stopping;
  }

  /** The device, or at once an error that says why it is not connected. */
  connected(): Connected {
    const { state } = this;
    if (state.status === 'connected') return state.connected;
    const wait = this.nextAttemptAt - performance.now();
    const next =
      state.status === 'unable-to-connect'
        ? ''
        : this.context.dialer.hasCalled && state.message !== undefined
          ? ' (waiting for it to call home)'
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
    if (state.status === 'connected') await state.connected.close('the mount was closed');
    else await this.closing.then(() => this.interrupt());
    await this.finished;
  }

  private async run(): Promise<void> {
    const { maxAttempts, backoff } = this.settings;
    const { log } = this.context;
    for (let failures = 0; !this.stopping; ) {
      const { message, lasted } = await this.attempt(failures > 0);
      if (this.stopping) return;
      failures = lasted === undefined ? failures + 1 : 0;
      const repeated = this.state.status !== 'connected' && this.state.message === message;
      log[repeated ? 'debug' : 'warn']({}, `not connected: ${message}`);
      if (this.context.dialer.hasCalled) {
        this.state = { status: 'connecting', message };
        return;
      }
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
      if (!this.stopping) this.context.meters.reconnect();
    }
  }

  /** Returns once the attempt has failed, or the session that it opened has ended after `lasted` milliseconds. */
  private async attempt(isRetry: boolean): Promise<{ message: string; lasted?: number }> {
    const { settings, context } = this;
    const cancel = new AbortController();
    this.interrupt = () => cancel.abort(new Error('the mount was closed'));
    let turn: Turn | undefined;
    const { dialer, connectLimit } = context;
    try {
      turn = dialer.hasCalled ? undefined : await connectLimit.turn(isRetry, cancel.signal);
      const connection = await connect(settings, dialer.dial.bind(dialer), context, cancel, turn?.answered);
      const { session } = connection;
      const loader = new DeviceLoader(connection, settings, context, cancel.signal);
      const close = async (reason: string): Promise<void> => {
        await loader.writes.idle();
        await session.close(reason);
      };
      const loaded = await loader.load();
      cancel.signal.throwIfAborted();
      turn?.end();
      const since = performance.now();
      this.adopt({ ...connection, ...loaded, close }, loader, cancel.signal, 1);
      context.log.info({}, 'connected');
      keepAlive(session, settings.keepaliveMillis);
      if (settings.reconnectsOnChange) void this.reconnectOnChange(connection, cancel.signal);
      return { message: `the session was lost: ${await session.closed}`, lasted: performance.now() - since };
    } catch (error) {
      return { message: messageOf(error) };
    } finally {
      turn?.end();
      cancel.abort();
    }
  }

  /** Puts a loaded device to use, and replaces it, on the same session, when modules that it lacks may have turned up. */
  private adopt(connected: Connected, loader: DeviceLoader, signal: AbortSignal, round: number): void {
    const { modules } = connected;
    this.state = { status: 'connected', connected };
    this.modules = modules;
    const stop = (): void => {
      unwatch();
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    };
    const renew = async (): Promise<void> => {
      stop();
      try {
        const loaded = await loader.load();
        if (this.state.status !== 'connected' || signal.aborted) return;
        const isSame = loaded.modules.schema === modules.schema;
        if (!isSame) this.context.log.info({}, 'loaded its modules again');
        this.adopt({ ...connected, ...loaded, ...(isSame && { device: connected.device }) }, loader, signal, round + 1);
      } catch (error) {
        await connected.close(`its modules could not be loaded again: ${messageOf(error)}`);
      }
    };
    const unwatch = modules.watch(renew);
    const timer = modules.isWorthRetrying ? startTimer(delayAfter(round, this.settings.backoff), renew) : undefined;
    signal.addEventListener('abort', stop);
  }

  private async reconnectOnChange({ hello }: Connection, signal: AbortSignal): Promise<void> {
    const watch = {
      hello,
      open: (until: AbortSignal) => this.sideSessions.open(until),
      backoff: this.settings.backoff,
      log: this.context.log,
    };
    if (!(await schemaChange(watch, signal)) || signal.aborted || this.state.status !== 'connected') return;
    const { connected } = this.state;
    const message = "the device's modules have changed";
    this.state = { status: 'connecting', message };
    this.closing = connected.close(message);
  }

  private wait(millis: number): Promise<void> {
    this.nextAttemptAt = performance.now() + millis;
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        unwatch?.();
        this.nextAttemptAt = 0;
        resolve();
      };
      const timer = startTimer(millis, end);
      const unwatch = this.context.dialer.onRecovery?.(end);
      this.interrupt = end;
    });
  }
}
