import type { Caller, Grant } from '../../data/caller.ts';
import { absentAt } from '../../data/errors.ts';
import type { History } from '../../history/history.ts';
import { isId } from '../../history/ids.ts';
import { ACTIVE_ROLLOUTS, ROLLOUTS, rangeOf } from '../../history/keys.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { quote } from '../../runtime/suggest.ts';
import { type ArchiveChange, entriesIn } from '../../store/archive/archive.ts';
import type { Store } from '../../store/store.ts';
import type { ApplyRequest } from '../protocol.ts';

/** What was asked for. This never changes. */
export interface RolloutPlan {
  readonly caller: Pick<Caller, 'groups' | 'name' | 'role' | 'grants' | 'address'>;
  /** For a stored user or one of the provider, the limit of the token that was used. Any other caller keeps the rights above. */
  readonly limit: Grant | undefined;
  readonly comment: string | undefined;
  /** The rollout that had left these nodes out. */
  readonly source?: string | undefined;
  readonly request: Omit<ApplyRequest, 'nodes' | 'label'>;
  /** Each node in order, with its indexes into the request's changes. */
  readonly nodes: readonly (readonly [string, readonly number[]])[];
  readonly sizes: readonly string[];
  readonly spreadBy: string | undefined;
  readonly soakSeconds: number;
  readonly onFailure: 'undo-all' | 'undo-batch' | 'pause';
  readonly skipsUnreachable: boolean;
}

/** How far a rollout has come. Each step is written here before it is taken, so that any member can go on from it. */
export interface RolloutState {
  readonly status: 'running' | 'paused' | 'done' | 'undone' | 'failed';
  readonly user: string;
  readonly comment: string | undefined;
  readonly reason?: string | undefined;
  /** The member that runs it. */
  readonly runner?: string | undefined;
  /** What a user has asked for, and the runner has not yet done. `stop` is an abort that keeps what is made. */
  readonly asked?: 'pause' | 'abort' | 'stop' | undefined;
  /** Undefined until the batches have been worked out. */
  readonly batches?: number | undefined;
  /** The index of the batch under way; all before it are made. */
  readonly batch: number;
  readonly total: number;
  /** How many nodes need no more work. */
  readonly finished: number;
  /** The journal's entry for the attempt at the batch, from before its start until its outcome is known. */
  readonly journal?: string | undefined;
  readonly attempts: number;
  /** Set once the batch is made: when its soak ends. */
  readonly soaksUntil?: number | undefined;
  /** Set once the rollout is being undone: the index of the first batch to undo. */
  readonly undoesFrom?: number | undefined;
  /** The nodes that were left out, and those that failed, each with the reason. */
  readonly skipped: readonly (readonly [string, string])[];
  readonly failures: readonly (readonly [string, string])[];
}

/** What every member hears of each step. */
export interface Progress extends Pick<RolloutState, 'status' | 'reason' | 'batch' | 'batches' | 'total' | 'finished'> {
  readonly id: string;
}

/** In the store, since only that tells the members of a change. Backups leave `cluster/` out. */
const PROGRESS = 'cluster/rollout-progress';

export function isActive({ status }: Pick<RolloutState, 'status'>): boolean {
  return status === 'running' || status === 'paused';
}

export function noSuchRollout(id: string): Error {
  return absentAt([], `there is no rollout ${quote(id)}`);
}

/** The rollouts in the archive. */
export class RolloutLedger {
  private readonly announcements = new SerialQueue();

  constructor(
    private readonly history: History,
    private readonly store: Store,
  ) {}

  async add(id: string, plan: RolloutPlan, state: RolloutState): Promise<void> {
    const own = [
      { key: keyOf(id, 'plan'), value: await this.pack(plan) },
      { key: keyOf(id, 'state'), value: await this.pack(state) },
    ];
    await this.changeActive((ids) => [...ids, id], own);
    this.announce(id, state);
  }

  plan(id: string): Promise<RolloutPlan> {
    return this.read(id, 'plan');
  }

  state(id: string): Promise<RolloutState> {
    return this.read(id, 'state');
  }

  batches(id: string): Promise<string[][]> {
    return this.read(id, 'batches');
  }

  /** Gives the batches that count, which are those of an earlier runner if that has stored any. */
  async offerBatches(id: string, batches: readonly (readonly string[])[]): Promise<string[][]> {
    const key = keyOf(id, 'batches');
    await this.history.archive.write([{ key, value: await this.pack(batches) }], {
      expected: { key, value: undefined },
    });
    return this.batches(id);
  }

  /** `change` is called again if someone else was quicker. It gives undefined to change nothing. */
  async update(id: string, change: (state: RolloutState) => Partial<RolloutState> | undefined): Promise<RolloutState> {
    const { archive } = this.history;
    const key = keyOf(id, 'state');
    for (;;) {
      const value = isId(id) ? await archive.get(key) : undefined;
      const state = await this.unpack<RolloutState>(id, value);
      const changes = change(state);
      if (!changes) return state;
      const next = { ...state, ...changes };
      if (!(await archive.write([{ key, value: await this.pack(next) }], { expected: { key, value } }))) continue;
      this.announce(id, next);
      return next;
    }
  }

  /** In the order in which they came. */
  async active(): Promise<string[]> {
    return JSON.parse(String((await this.history.archive.get(ACTIVE_ROLLOUTS)) ?? '[]'));
  }

  /** False for the id of any other change. */
  async isUnderWay(id: string): Promise<boolean> {
    return (await this.active()).includes(id) && isActive(await this.state(id));
  }

  retire(id: string): Promise<void> {
    return this.changeActive((ids) => ids.filter((other) => other !== id), []);
  }

  /** Newest first. */
  async *all(): AsyncGenerator<[string, RolloutState]> {
    for await (const { key, value } of entriesIn(this.history.archive, rangeOf(ROLLOUTS, { isReverse: true }), 30)) {
      const [, id = '', part] = key.split('/');
      if (part === 'state') yield [id, await this.unpack(id, value)];
    }
  }

  /** Tells of each step of any rollout, until the returned function is called. */
  watch(listener: (progress: Progress) => void): () => void {
    return this.store.watch(PROGRESS, ({ value }) => value && listener(JSON.parse(value)));
  }

  /** No step waits for this, since whoever misses it finds the step in the archive a little later. */
  private announce(id: string, { status, reason, batch, batches, total, finished }: RolloutState): void {
    const progress: Progress = { id, status, reason, batch, batches, total, finished };
    this.announcements
      .run(() => this.store.commit([{ key: PROGRESS, value: JSON.stringify(progress) }], []))
      .catch(() => {});
  }

  private async changeActive(change: (ids: string[]) => string[], more: readonly ArchiveChange[]): Promise<void> {
    const { archive } = this.history;
    for (let isWritten = false; !isWritten; ) {
      const expected = { key: ACTIVE_ROLLOUTS, value: await archive.get(ACTIVE_ROLLOUTS) };
      const value = Buffer.from(JSON.stringify(change(JSON.parse(String(expected.value ?? '[]')))));
      isWritten = await archive.write([...more, { key: ACTIVE_ROLLOUTS, value }], { expected });
    }
  }

  private async read<T>(id: string, part: string): Promise<T> {
    return this.unpack(id, isId(id) ? await this.history.archive.get(keyOf(id, part)) : undefined);
  }

  private pack(value: object): Promise<Buffer> {
    return this.history.contents.pack(JSON.stringify(value));
  }

  private async unpack<T>(id: string, value: Buffer | undefined): Promise<T> {
    if (!value) throw noSuchRollout(id);
    return JSON.parse(await this.history.contents.unpack(value));
  }
}

function keyOf(id: string, part: string): string {
  return `${ROLLOUTS}${id}/${part}`;
}
