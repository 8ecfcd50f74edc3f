import type { Drift } from '../../history/drift.ts';
import type { Directory } from '../../inventory/directory.ts';
import type { Labelled } from '../../inventory/listing.ts';
import type { Topology } from '../../inventory/topology.ts';
import { canNotify } from '../../mount/connection/subscription.ts';
import { mapping, runPaced } from '../../runtime/interruptible.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { watchDevice } from '../../streams/changes/triggers.ts';
import type { Channels } from '../../streams/channels.ts';
import type { StreamEvent } from '../../streams/core/channel.ts';
import type { Reading } from '../../streams/polls/node-poll.ts';
import type { Polls } from '../../streams/polls/polls.ts';
import { STATES, type State, statesIn } from '../states.ts';
import { type Condition, NodeConditions } from './conditions.ts';
import type { EventKind, Publish } from './event.ts';
import { notificationEvent } from './notification-events.ts';
import type { EventStorage } from './queue.ts';

export interface NodeEventsContext {
  readonly topology: Topology;
  readonly directory: Directory;
  readonly channels: Pick<Channels, 'device'>;
  readonly polls: Polls;
  readonly drift: Drift | undefined;
  readonly storage: EventStorage;
  readonly publish: Publish;
  /** Whether any webhook wants that kind of event from such a node. */
  isWanted(kind: EventKind, node: Labelled): boolean;
}

interface Followed {
  readonly conditions: NodeConditions;
  stopPolling?: (() => void) | undefined;
  stopListening?: (() => void) | undefined;
}

/** The events of the nodes that this process mounts. A device is polled, or listened to, only while a webhook wants that. */
export class NodeEvents {
  private readonly followed = new Map<string, Followed>();
  private readonly unwatch: readonly ((() => void) | undefined)[];
  private isStopped = false;

  constructor(private readonly context: NodeEventsContext) {
    const review = (id: string): void => this.review(id, true);
    this.unwatch = [context.topology.watch(review), context.drift?.watch(review)];
  }

  /** Call this when the webhooks have changed. */
  reviewAll(): void {
    const ids = Array.from(this.context.topology.allMounts, ({ id }) => id);
    void runPaced(mapping(ids, (id) => this.isStopped || this.review(id, false)));
  }

  catchUp(): void {
    for (const { conditions } of this.followed.values()) conditions.catchUp();
  }

  /** Reports nothing from now on. Settles once the conditions are saved, which waits for their events. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const unwatch of this.unwatch) unwatch?.();
    await Promise.all([...this.followed].map(([id, node]) => this.leave(id, node)));
  }

  private review(id: string, isLive: boolean): void {
    const { topology, directory, drift, storage, publish, isWanted } = this.context;
    const [mount, labelled, known] = [topology.mountOf(id), directory.summaryOf(id), this.followed.get(id)];
    if (!mount || !labelled || mount.isStopping) {
      // A mount that is being deleted, moved or replaced closes its session, which says nothing about the device.
      const isDeleted = !topology.has(id);
      if (isDeleted) known?.conditions.delete();
      if (known && (isDeleted || !mount)) void this.leave(id, known);
      return;
    }
    const node = known ?? { conditions: new NodeConditions(id, labelled, storage, publish) };
    this.followed.set(id, node);
    const { conditions } = node;
    conditions.labelled = labelled;
    const { state } = mount;
    const isConnected = state.status === 'connected';
    if (isConnected) conditions.observe('connection', [{ kind: 'connection', status: 'connected' }], () => isLive);
    // Without a message, the first attempt has not ended.
    else if (labelled.message !== undefined)
      conditions.observe('connection', [{ kind: 'connection', status: 'disconnected', reason: labelled.message }]);
    const changeId = drift?.findingOn(id);
    const drifted: Condition = { kind: 'drift', status: changeId ? 'drifted' : 'in-sync', changeId };
    if (drift) conditions.observe('drift', [drifted], () => changeId !== undefined);

    const wantsStates = isWanted('port', labelled) || isWanted('controller', labelled);
    if (!wantsStates) node.stopPolling = node.stopPolling?.() ?? undefined;
    else if (isConnected) node.stopPolling ??= this.poll(id, conditions);
    if (!isWanted('notification', labelled)) node.stopListening = node.stopListening?.() ?? undefined;
    else if (isConnected && canNotify(state.connected)) node.stopListening ??= this.listen(id, node);
  }

  private leave(id: string, { conditions, stopPolling, stopListening }: Followed): Promise<unknown> {
    this.followed.delete(id);
    stopPolling?.();
    stopListening?.();
    return conditions.idle();
  }

  private poll(id: string, conditions: NodeConditions): () => void {
    const { polls, channels } = this.context;
    const inOrder = new SerialQueue();
    let isStopped = false;
    const take = async (reading: Reading): Promise<void> => {
      const states = await runPaced(statesIn(reading));
      if (isStopped) return;
      const [ports, controllers] = [portsIn(states), controllersIn(states)];
      const isWhole = reading.warnings.length === 0;
      // Most switches have ports with no cable, so a port that was never seen up is no news.
      if (isWhole || ports.length > 0) conditions.observe('port', ports, () => false);
      if (isWhole || controllers.length > 0)
        conditions.observe('controller', controllers, ({ status }) => status !== 'up');
    };
    const stops = [
      polls.watch(id, STATES, (outcome) => outcome instanceof Error || inOrder.run(() => take(outcome))),
      watchDevice(
        this.context,
        id,
        () => channels.device(id, {}),
        () => polls.refresh(id),
      ),
    ];
    polls.refreshSoon(id);
    return () => {
      isStopped = true;
      for (const stop of stops) stop();
    };
  }

  private listen(id: string, node: Followed): () => void {
    const { channels, publish } = this.context;
    const events = channels.device(id, {});
    const take = ({ notice }: StreamEvent): void => {
      const { labelled } = node.conditions;
      void publish(notificationEvent(id, labelled, notice), 'notification', [labelled]);
    };
    const end = (): void => {
      node.stopListening = undefined;
    };
    const detach = events.attach({ take, end }, events.position);
    events.feed.ready().catch(() => {});
    return detach;
  }
}

function portsIn(states: readonly State[]): Condition[] {
  const disabled = new Set(states.flatMap(({ kind, names, isUp }) => (kind === 'port-admin' && !isUp ? names : [])));
  return states.flatMap(({ kind, names: [port = ''], isUp }) =>
    kind === 'port' ? { kind, subject: { port }, status: disabled.has(port) ? 'disabled' : isUp ? 'up' : 'down' } : [],
  );
}

function controllersIn(states: readonly State[]): Condition[] {
  return states.flatMap(({ kind, names: [name = '', controller = ''], isUp }) =>
    kind === 'controller' ? { kind, subject: { switch: name, controller }, status: isUp ? 'up' : 'down' } : [],
  );
}
