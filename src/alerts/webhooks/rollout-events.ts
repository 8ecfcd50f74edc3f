import { isActive, type Progress, type RolloutLedger } from '../../fleet/rollouts/ledger.ts';
import type { Members } from '../../fleet/rollouts/supervisor.ts';
import { progressOf } from '../../fleet/rollouts/view.ts';
import type { Directory } from '../../inventory/directory.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { newEvent, type Publish } from './event.ts';

export interface RolloutEventsContext {
  readonly ledger: RolloutLedger;
  readonly directory: Directory;
  /** Undefined for a gateway that runs alone. */
  readonly members: Members | undefined;
  readonly publish: Publish;
  readonly log: Log;
}

/** Publishes each new status and batch of the rollouts that this member runs, until the returned function is called. */
export function followRollouts(context: RolloutEventsContext): () => Promise<unknown> {
  const { ledger, directory, members, publish, log } = context;
  const steps = new Map<string, string>();
  const inOrder = new SerialQueue();
  const tell = async (progress: Progress): Promise<void> => {
    const { id, status, total, finished } = progress;
    const step = `${status} ${progress.batch}`;
    if (steps.get(id) === step) return;
    const { runner, user, comment } = await ledger.state(id);
    const isMine = !members || runner === members.id;
    if (isMine && isActive(progress)) steps.set(id, step);
    else steps.delete(id);
    if (!isMine) return;
    const nodes = (await ledger.plan(id)).nodes.map(([node]) => directory.summaryOf(node));
    const { id: _, ...leaves } = progressOf(progress);
    const summary = `the rollout ${id} is ${status}, with ${finished} of ${total} nodes finished`;
    const event = newEvent({
      kind: 'rollout',
      summary: leaves.reason ? `${summary}: ${leaves.reason}` : summary,
      subject: { rollout: id },
      details: { ...leaves, user, comment },
    });
    void publish(event, 'rollout', nodes);
  };
  const unwatch = ledger.watch((progress) => {
    inOrder
      .run(() => tell(progress))
      .catch((error) => log.warn({ rollout: progress.id }, `webhooks have missed a step: ${messageOf(error)}`));
  });
  return () => {
    unwatch();
    return inOrder.idle();
  };
}
