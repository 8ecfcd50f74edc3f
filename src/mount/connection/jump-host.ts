import type { Duplex } from 'node:stream';
import { type Address, LoginRefused, openSocket } from '../../netconf/transport/link.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import type { SshConnection } from '../../netconf/transport/ssh.ts';
import { HopFailure } from '../../netconf/transport/tunnel.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { quote } from '../../runtime/suggest.ts';
import { formatMillis, startTimer } from '../../runtime/timer.ts';
import { type BackoffPolicy, delayAfter } from './backoff.ts';
import { type LoggedIn, type LoginTarget, logIn } from './ssh-login.ts';

export interface JumpHostSettings extends Address, Pick<LoginTarget, 'algorithms' | 'hostKey' | 'pin' | 'logins'> {
  readonly via: JumpHost | undefined;
  /** Differs whenever a connection would lead to another server, or check it differently. */
  readonly route: string;
  /** How many jump hosts the way has, with this one. */
  readonly hops: number;
}

export interface JumpHostContext {
  /** The settings as they are now. Throws if there are none. */
  settings(): JumpHostSettings;
  readonly allowed: Networks | undefined;
  readonly log: Log;
}

interface SharedConnection {
  readonly ssh: SshConnection;
  readonly route: string;
  /** Aborted when the connection is closed or lost. */
  readonly lifetime: AbortController;
  readonly tunnels: Set<Duplex>;
  /** Counts the tunnels that are being opened too. */
  users: number;
  idleTimer?: NodeJS.Timeout;
}

/** Why the jump host cannot be used. Until a probe succeeds, nodes are told this and the jump host is left alone. */
interface Outage {
  readonly error: HopFailure;
  readonly since: number;
  timer: NodeJS.Timeout | undefined;
  readonly stopWatchingVia: (() => void) | undefined;
}

/** sshd holds a descriptor for each tunnel, and one of its processes often may have only 1,024. */
const TUNNELS_PER_CONNECTION = 256;
const IDLE_MILLIS = 10_000;
const KEEPALIVE_MILLIS = 15_000;
/** For each hop, so that the hop at fault times out before those behind it. */
const LOGIN_MILLIS = 10_000;
/** A connection that is lost sooner than this does not reset the back-off. */
const STABLE_MILLIS = 10_000;
const WHILE_UNREACHABLE: BackoffPolicy = { minMillis: 250, maxMillis: 10_000, multiplier: 2, jitter: 0.1 };
/** Bastions ban an address after a few failed logins. */
const WHILE_REFUSING: BackoffPolicy = { minMillis: 10_000, maxMillis: 300_000, multiplier: 2, jitter: 0.1 };

/** The SSH connections to one jump host, which all nodes behind it share. Only one is being opened at any time. */
export class JumpHost {
  private readonly connections = new Set<SharedConnection>();
  private readonly waiters = new Set<() => void>();
  private opening: { readonly done: Promise<void>; readonly cancel: AbortController } | undefined;
  private outage: Outage | undefined;
  private failures = 0;
  private isStopped = false;

  constructor(
    readonly name: string,
    private readonly context: JumpHostContext,
  ) {}

  /** A connection to `target`, as `openSocket` gives one. */
  async open(target: Address, signal: AbortSignal): Promise<Duplex> {
    const host = (await this.context.allowed?.addressOf(target.host)) ?? target.host;
    const connection = await this.take(signal);
    try {
      const tunnel = await connection.ssh.forward({ host, port: target.port }, signal);
      connection.tunnels.add(tunnel);
      return tunnel.once('close', () => {
        connection.tunnels.delete(tunnel);
        this.release(connection);
      });
    } catch (error) {
      this.release(connection);
      throw signal.aborted ? signal.reason : new HopFailure(`jump host ${quote(this.name)} ${messageOf(error)}`);
    }
  }

  /** Tells when an outage ends, until the returned function is called. The jump host is probed only while someone waits. */
  onRecovery(listener: () => void): () => void {
    this.waiters.add(listener);
    return () => void this.waiters.delete(listener);
  }

  /** Cuts the back-off short, but no shorter than its minimum, however often this is called. */
  retrySoon(): void {
    const { outage } = this;
    if (outage?.timer) this.probeAfter(outage, outage.since + WHILE_UNREACHABLE.minMillis - performance.now());
  }

  /** Forgets what the old settings have led to. Connections keep their tunnels. */
  settingsChanged(): void {
    this.opening?.cancel.abort();
    this.opening = undefined;
    this.failures = 0;
    this.endOutage();
  }

  /** Logs in on a connection that nobody shares, and closes it. */
  async testLogin(): Promise<{ readonly secret: LoggedIn['secret']; readonly hostKey: string }> {
    const cancel = new AbortController();
    try {
      const { ssh, secret } = await this.dial(this.context.settings(), cancel);
      return { secret, hostKey: ssh.hostKey };
    } finally {
      cancel.abort();
    }
  }

  stop(): void {
    this.isStopped = true;
    this.settingsChanged();
    for (const connection of this.connections) this.close(connection);
  }

  private async take(signal: AbortSignal): Promise<SharedConnection> {
    for (;;) {
      signal.throwIfAborted();
      if (this.isStopped) throw new Error('the gateway is stopping');
      const { route } = this.context.settings();
      const free = [...this.connections].find((each) => each.route === route && each.users < TUNNELS_PER_CONNECTION);
      if (free) {
        free.users++;
        clearTimeout(free.idleTimer);
        return free;
      }
      if (this.outage) throw this.outage.error;
      await untilAborted(this.addConnection(), signal);
    }
  }

  private release(connection: SharedConnection): void {
    if (--connection.users === 0) this.closeWhenIdle(connection);
  }

  private closeWhenIdle(connection: SharedConnection): void {
    connection.idleTimer = startTimer(IDLE_MILLIS, () => this.close(connection)).unref();
  }

  private close(connection: SharedConnection): void {
    this.connections.delete(connection);
    clearTimeout(connection.idleTimer);
    connection.lifetime.abort();
  }

  /** Ends with one more connection, or with an outage. Never rejects. */
  private addConnection(): Promise<void> {
    if (this.opening) return this.opening.done;
    const cancel = new AbortController();
    const isCurrent = (): boolean => this.opening?.cancel === cancel;
    const connect = async (): Promise<void> => {
      const settings = this.context.settings();
      const { ssh } = await this.dial(settings, cancel);
      if (isCurrent()) this.adopt({ ssh, route: settings.route, lifetime: cancel, tunnels: new Set(), users: 0 });
    };
    const done = connect()
      .catch((error) => {
        cancel.abort();
        if (isCurrent()) this.startOutage(error instanceof HopFailure ? error : new HopFailure(messageOf(error)));
      })
      .finally(() => {
        if (isCurrent()) this.opening = undefined;
      });
    this.opening = { done, cancel };
    return done;
  }

  private adopt(connection: SharedConnection): void {
    const since = performance.now();
    this.connections.add(connection);
    this.closeWhenIdle(connection);
    void connection.ssh.closed.then((cause) => {
      if (performance.now() - since > STABLE_MILLIS) this.failures = 0;
      if (!this.connections.has(connection)) return;
      const error = this.failure(cause);
      for (const tunnel of connection.tunnels) tunnel.destroy(error);
      this.close(connection);
      if (!this.outage) this.startOutage(error);
    });
    this.endOutage();
  }

  private async dial(settings: JumpHostSettings, cancel: AbortController): Promise<LoggedIn> {
    const { signal } = cancel;
    const patience = LOGIN_MILLIS * settings.hops;
    const timer = startTimer(patience, () => cancel.abort(new Error(`timed out after ${formatMillis(patience)}`)));
    const open = (): Promise<Duplex> => {
      timer.refresh();
      return settings.via?.open(settings, signal) ?? openSocket(settings, signal, this.context.allowed);
    };
    try {
      const target = { ...settings, kind: 'jump host', keepaliveMillis: KEEPALIVE_MILLIS } as const;
      const loggedIn = await logIn(target, open, signal);
      await loggedIn.pinHostKey();
      return loggedIn;
    } catch (error) {
      throw this.failure(signal.aborted ? signal.reason : error);
    } finally {
      clearTimeout(timer);
    }
  }

  private failure(cause: unknown): HopFailure {
    if (cause instanceof HopFailure) return new HopFailure(cause.message);
    return new HopFailure(
      `jump host ${quote(this.name)}: ${messageOf(cause).replace('the device', 'it')}`,
      cause instanceof LoginRefused,
    );
  }

  private startOutage(error: HopFailure): void {
    if (this.outage?.error.message !== error.message) this.context.log.warn({}, error.message);
    this.forgetOutage();
    const stopWatchingVia = this.via()?.onRecovery(() => this.retrySoon());
    this.outage = { error, since: performance.now(), timer: undefined, stopWatchingVia };
    this.probeAfter(this.outage, delayAfter(++this.failures, error.isRefusal ? WHILE_REFUSING : WHILE_UNREACHABLE));
  }

  private via(): JumpHost | undefined {
    try {
      return this.context.settings().via;
    } catch {
      return undefined;
    }
  }

  private probeAfter(outage: Outage, millis: number): void {
    clearTimeout(outage.timer);
    outage.timer = startTimer(Math.max(0, millis), () => {
      outage.timer = undefined;
      if (this.waiters.size > 0) void this.addConnection();
      else this.forgetOutage();
    }).unref();
  }

  private forgetOutage(): void {
    clearTimeout(this.outage?.timer);
    this.outage?.stopWatchingVia?.();
    this.outage = undefined;
  }

  private endOutage(): void {
    if (!this.outage) return;
    this.forgetOutage();
    for (const wake of [...this.waiters]) wake();
  }
}

/** Settles when `work` does, or sooner if `signal` is aborted. */
function untilAborted(work: Promise<void>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      signal.removeEventListener('abort', done);
      resolve();
    };
    signal.addEventListener('abort', done);
    void work.then(done);
  });
}
