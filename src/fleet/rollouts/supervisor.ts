import { randomUUID } from 'node:crypto';
import { type Log, messageOf } from '../../runtime/log.ts';
import { isActive, type RolloutState } from './ledger.ts';
import { RolloutRunner, type RunnerContext } from './runner.ts';

/** Who the members of the cluster are. */
export interface Members {
  /** This member's id, unless it has lost its lease. */
  readonly id: string | undefined;
  readonly members: ReadonlyMap<string, unknown>;
  watch(listener: () => void): () => void;
}

const REVIEW_MILLIS = 5000;
const RETRY_MILLIS = 2000;

/** Runs this process's rollouts, and takes over those whose runner is gone. */
export class RolloutSupervisor {
  private readonly members: Members;
  private readonly running = new Map<string, Promise<void>>();
  /** Ends the wait of each rollout that has nothing to do. */
  private readonly sleepers = new Map<string, () => void>();
  /** The rollouts of which there was news during their present step. */
  private readonly woken = new Set<string>();
  private readonly stops: (() => void)[] = [];
  private isStopped = false;

  /** A gateway that runs alone has no `members`. */
  constructor(
    private readonly context: RunnerContext,
    members: Members | undefined,
    private readonly log: Log,
  ) {
    const id = randomUUID();
    this.members = members ?? { id, members: new Map([[id, true]]), watch: () => () => {} };
  }

  get id(): string | undefined {
    return this.members.id;
  }

  start(): void {
    const review = (): void => void this.review().catch(() => {});
    const timer = setInterval(review, REVIEW_MILLIS).unref();
    this.stops.push(
      () => clearInterval(timer),
      this.members.watch(review),
      // Any rollout may be waiting for one that has ended.
      this.context.ledger.watch((progress) => this.wake(isActive(progress) ? [progress.id] : this.running.keys())),
    );
    review();
  }

  /** Lets each rollout finish its step. The next start, or another member, goes on from there. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const stop of this.stops) stop();
    this.wake(this.running.keys());
    await Promise.all(this.running.values());
  }

  /** Does nothing if another member runs the rollout. */
  run(id: string, isTakenOver: boolean): void {
    if (this.isStopped || this.running.has(id)) return;
    const work = this.drive(id, isTakenOver).catch((error) => this.warn(id, error));
    this.running.set(
      id,
      work.finally(() => {
        this.running.delete(id);
        this.woken.delete(id);
      }),
    );
  }

  private async review(): Promise<void> {
    for (const id of await this.context.ledger.active()) this.run(id, true);
  }

  private async drive(id: string, isTakenOver: boolean): Promise<void> {
    const { ledger } = this.context;
    const { id: own } = this.members;
    const isOrphan = (state: RolloutState): boolean => isActive(state) && !this.members.members.has(state.runner ?? '');
    let state = await ledger.update(id, (found) =>
      own !== undefined && isOrphan(found) ? { runner: own } : undefined,
    );
    const isMine = ({ runner }: RolloutState): boolean => runner === own && own === this.members.id;
    const save = (changes: Partial<RolloutState>): Promise<unknown> =>
      ledger.update(id, (found) => {
        if (!isMine(found)) throw new Error('another member has taken it over');
        // A user has asked for something else while the step ran, so the step is taken anew.
        return 'asked' in changes && found.asked !== state.asked ? undefined : changes;
      });
    if (isMine(state)) {
      const runner = new RolloutRunner(this.context, id, await ledger.plan(id), save);
      if (isTakenOver) runner.noteUpset();
      const unwatch = this.members.watch(() => runner.noteUpset());
      try {
        while (isActive(state) && isMine(state) && !this.isStopped) {
          await this.advance(id, runner, state);
          state = await ledger.state(id);
        }
      } finally {
        unwatch();
      }
    }
    if (!isActive(state)) await ledger.retire(id);
  }

  private async advance(id: string, runner: RolloutRunner, state: RolloutState): Promise<void> {
    this.woken.delete(id);
    const millis = await runner.advance(state).catch((error) => this.warn(id, error) ?? RETRY_MILLIS);
    if (millis > 0) await this.sleep(id, this.woken.has(id) ? Math.min(millis, 100) : millis);
  }

  private sleep(id: string, millis: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(id);
        resolve();
      };
      const timer = setTimeout(wake, this.isStopped ? 0 : millis);
      this.sleepers.set(id, wake);
    });
  }

  private wake(ids: Iterable<string>): void {
    for (const id of ids) {
      if (this.running.has(id)) this.woken.add(id);
      this.sleepers.get(id)?.();
    }
  }

  private warn(rollout: string, error: unknown): undefined {
    if (!this.isStopped) this.log.warn({ rollout }, `a rollout is held up: ${messageOf(error)}`);
    return undefined;
  }
}
