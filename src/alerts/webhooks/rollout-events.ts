import { RpcError } from '../../data/errors.ts';
import { isActive, type Progress, type RolloutLedger } from '../../fleet/rollouts/ledger.ts';
import type { Members } from '../../fleet/rollouts/supervisor.ts';
import { progressOf } from '../../fleet/rollouts/view.ts';
import type { Directory } from '../../inventory/directory.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { type Archive, deleteUnder, entriesIn, under } from '../../store/archive/archive.ts';
import { newEvent, type Publish } from './event.ts';

export interface RolloutEventsContext {
  readonly ledger: RolloutLedger;
  readonly directory: Directory;
  readonly archive: Archive;
  /** Undefined for a gateway that runs alone. */
  readonly members: Members | undefined;
  readonly publish: Publish;
  readonly log: Log;
}

const MARKS = 'unreported-rollout/';
const ENDED = 'ended';
const MAX_REMEMBERED = 1000;

/**
 * Publishes each new status and batch of the rollouts that this member runs. A rollout has a mark in the archive until
 * its end is queued, so that a crash cannot lose the end.
 */
export class RolloutEvents {
  /** The last step that was published, by rollout. */
  private readonly steps = new Map<string, string>();
  private readonly inOrder = new SerialQueue();
  private readonly unmarking = new SerialQueue();
  private readonly unwatch: () => void;
  private isSweeping = false;

  constructor(private readonly context: RolloutEventsContext) {
    const { ledger, log } = context;
    this.unwatch = ledger.watch((progress) => {
      this.inOrder
        .run(() => this.tell(progress))
        .catch((error) => log.warn({ rollout: progress.id }, `webhooks have missed a step: ${messageOf(error)}`));
    });
    this.sweep();
  }

  static forget(archive: Archive): Promise<void> {
    return deleteUnder(archive, MARKS);
  }

  /** Publishes the ends that a crash, or a failure of the archive, has kept back. Call this from time to time. */
  sweep(): void {
    if (this.isSweeping) return;
    this.isSweeping = true;
    void this.inOrder
      .run(() => this.sweepOnce().catch(() => {}))
      .then(() => {
        this.isSweeping = false;
      });
  }

  /** Settles once the steps that were heard of are published. */
  stop(): Promise<unknown> {
    this.unwatch();
    return this.inOrder.idle();
  }

  /** Settles once the published ends are queued, and their marks removed. */
  idle(): Promise<unknown> {
    return this.unmarking.idle();
  }

  private async sweepOnce(): Promise<void> {
    const { archive, ledger, members } = this.context;
    for await (const { key } of entriesIn(archive, under(MARKS))) {
      const id = key.slice(MARKS.length);
      const state = await ledger.state(id).catch((error) => {
        if (!(error instanceof RpcError && error.circumstance === 'absent')) throw error;
      });
      if (!state) await archive.write([{ key, value: undefined }]);
      else if (!isActive(state)) {
        const { status, reason, batch, batches, total, finished, runner = '' } = state;
        await this.tell({ id, status, reason, batch, batches, total, finished }, !members?.members.has(runner));
      }
    }
  }

  private async tell(progress: Progress, isOrphan = false): Promise<void> {
    const { ledger, directory, archive, members, publish } = this.context;
    const { id, status, total, finished } = progress;
    const [step, before] = [`${status} ${progress.batch}`, this.steps.get(id)];
    // The announcement of an earlier step may come after a sweep has found the end.
    if (before === step || before === ENDED) return;
    const { runner, user, comment } = await ledger.state(id);
    if (members && runner !== members.id && !isOrphan) return void this.steps.delete(id);
    if (before === undefined) await archive.write([{ key: MARKS + id, value: Buffer.alloc(0) }]);
    const nodes = (await ledger.plan(id)).nodes.map(([node]) => directory.summaryOf(node));
    this.steps.set(id, isActive(progress) ? step : ENDED);
    if (this.steps.size > MAX_REMEMBERED) this.steps.delete(this.steps.keys().next().value ?? '');
    const { id: _, ...leaves } = progressOf(progress);
    const summary = `the rollout ${id} is ${status}, with ${finished} of ${total} nodes finished`;
    const event = newEvent({
      kind: 'rollout',
      summary: leaves.reason ? `${summary}: ${leaves.reason}` : summary,
      subject: { rollout: id },
      details: { ...leaves, user, comment },
    });
    if (isActive(progress)) return void publish(event, 'rollout', nodes);
    const queued = publish({ ...event, id: `${id}-${status}` }, 'rollout', nodes);
    this.unmarking
      .run(async () => (await queued) && archive.write([{ key: MARKS + id, value: undefined }], { isLazy: true }))
      .catch(() => {});
  }
}
