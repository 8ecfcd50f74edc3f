import type { SecretBox } from '../../access/secret-box.ts';
import type { Call } from '../../data/datastore.ts';
import { missingElement, rpcError } from '../../data/errors.ts';
import type { Procedure } from '../../data/extensions.ts';
import { dataOf } from '../../data/json/syntax.ts';
import { pathTo } from '../../data/path/path.ts';
import { withChild } from '../../data/tree/edit.ts';
import { type DataNode, textOf } from '../../data/tree/tree.ts';
import type { RolloutLedger } from '../../fleet/rollouts/ledger.ts';
import { Contents } from '../../history/contents.ts';
import type { History } from '../../history/history.ts';
import { millisOf } from '../../history/ids.ts';
import { messageOf } from '../../runtime/log.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Archive } from '../../store/archive/archive.ts';
import type { Collection } from '../../store/collection.ts';
import { Mirror } from '../../store/mirror.ts';
import type { Store } from '../../store/store.ts';
import { descendant, type Schema } from '../../yang/schema.ts';
import { ChangeEvents } from './change-events.ts';
import { faultsFor, forgetConditions } from './conditions.ts';
import type { Publish, WebhookEvent } from './event.ts';
import { NodeEvents, type NodeEventsContext } from './node-events.ts';
import { Outlet } from './outlet.ts';
import { EventQueue, type EventStorage } from './queue.ts';
import { RolloutEvents } from './rollout-events.ts';
import { Runs } from './runs.ts';
import type { SenderContext } from './sender.ts';
import { concealWebhook, isWanted, prepareWebhook, type Webhook, webhookIn } from './settings.ts';

export interface WebhooksContext extends Omit<SenderContext, 'faultsFor'> {
  readonly schema: Schema;
  readonly store: Store;
  readonly secrets: SecretBox;
  /** Undefined for a cluster without `archive-url`. */
  readonly archive: Archive | undefined;
}

/** Where events come from. A gateway that keeps no history has no changes, drift or rollouts to report. */
export interface EventSources extends Omit<NodeEventsContext, 'storage' | 'publish' | 'isWanted'> {
  readonly history: History | undefined;
  readonly ledger: RolloutLedger | undefined;
}

const NO_ARCHIVE =
  'webhooks queue their events in the archive; a cluster needs PostgreSQL for that, by the setting archive-url';
const CATCH_UP_MILLIS = 2000;

/** `/ofgate:webhooks`. While there is no webhook, nothing is watched and nothing is written. */
export class Webhooks {
  readonly collections: readonly Collection[];
  readonly procedures: readonly Procedure[];
  private readonly mirror: Mirror;
  private readonly storage: EventStorage | undefined;
  private readonly outlets = new Map<string, Outlet>();
  private readonly states = new Map<string, object>();
  /** What is left to do about sources and outlets that have been let go. */
  private readonly cleanUps = new SerialQueue();
  private sources: EventSources | undefined;
  private nodes: NodeEvents | undefined;
  private changes: ChangeEvents | undefined;
  private rollouts: RolloutEvents | undefined;
  private runs: Runs | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly context: WebhooksContext) {
    const { schema, secrets, archive } = context;
    this.storage = archive && { archive, contents: new Contents(archive, secrets) };
    this.mirror = new Mirror(schema, pathTo(schema, 'webhooks', 'webhook'), (name) => this.configure(name));
    const prepare: Collection['prepare'] = (written) => {
      if (!archive) throw noArchive();
      return prepareWebhook(written, secrets);
    };
    this.collections = [
      {
        path: this.mirror.path,
        prepare,
        conceal: concealWebhook,
        loadState: () => this.loadStates(),
        withState: (entry) => this.withState(entry),
      },
    ];
    this.procedures = [{ node: descendant(schema.root, 'test-webhook'), run: (call) => this.test(call) }];
  }

  /** Call this once the topology has its nodes, and before any device can be written to. */
  async start(sources: EventSources): Promise<void> {
    this.sources = sources;
    await this.mirror.follow(this.context.store);
    // A member has no id until it has joined.
    this.context.members?.watch(() => this.runs?.review());
  }

  /** What is queued stays for the next start, or for another member. */
  async stop(): Promise<void> {
    this.sources = undefined;
    const outlets = [...this.outlets.values()];
    // The runner's last steps are published a moment after they are taken.
    await this.rollouts?.stop();
    const { runs } = this;
    this.stopWatching();
    await Promise.all([...outlets.map((outlet) => outlet.stop()), this.cleanUps.idle()]);
    if (outlets.every(({ intake }) => intake.failure === undefined)) await runs?.end();
  }

  private configure(name: string): void {
    const { sources, storage } = this;
    if (!sources || !storage) return;
    const [entry, old] = [this.mirror.entries.get(name), this.outlets.get(name)];
    const webhook = entry && webhookIn(entry, this.context.secrets);
    const isSame = webhook !== undefined && webhook.id === old?.webhook.id;
    if (isSame) old?.sender.reconfigure(webhook);
    else if (webhook) this.outlets.set(name, this.openOutlet(webhook, sources, storage));
    else this.outlets.delete(name);
    if (this.outlets.size > 0) this.watch(sources, storage);
    else this.stopWatching();
    if (!old || isSame) return;
    this.states.delete(name);
    const stopped = old.stop();
    this.cleanUp(() => stopped.then(() => this.deleteLeftovers(storage.archive)));
  }

  private openOutlet(webhook: Webhook, { directory }: EventSources, storage: EventStorage): Outlet {
    const outlet = new Outlet(webhook, storage, {
      ...this.context,
      faultsFor: (wanting) => faultsFor(wanting, storage, directory),
    });
    outlet.sender.start();
    return outlet;
  }

  private watch(sources: EventSources, storage: EventStorage): void {
    const { history, ledger } = sources;
    const wanted = [...this.outlets.values()].map(({ webhook }) => webhook);
    const context = { ...this.context, ...sources, storage, archive: storage.archive, publish: this.publish };
    this.nodes ??= new NodeEvents({
      ...context,
      isWanted: (kind, node) => [...this.outlets.values()].some(({ webhook }) => isWanted(webhook, kind, node)),
    });
    this.nodes.reviewAll();
    if (wanted.some(({ kinds }) => kinds.includes('change')))
      this.changes ??= history && new ChangeEvents({ ...context, history });
    else this.stopChanges();
    this.rollouts ??= ledger && new RolloutEvents({ ...context, ledger });
    this.runs ??= new Runs({ ...context, publishGap: (gap) => this.publishGap(gap) });
    this.runs.review();
    this.timer ??= setInterval(() => {
      this.nodes?.catchUp();
      this.changes?.sweep();
      this.rollouts?.sweep();
      this.runs?.review();
    }, CATCH_UP_MILLIS).unref();
  }

  private stopWatching(): void {
    const { nodes, rollouts, runs } = this;
    const stopped = Promise.all([nodes?.stop(), rollouts?.stop().then(() => rollouts.idle()), runs?.idle()]);
    this.stopChanges();
    clearInterval(this.timer);
    this.nodes = this.rollouts = this.runs = this.timer = undefined;
    this.cleanUp(() => stopped);
  }

  private stopChanges(): void {
    if (this.sources) this.changes?.unfollow();
    const stopped = this.changes?.stop();
    this.changes = undefined;
    if (stopped) this.cleanUp(() => stopped);
  }

  private readonly publish: Publish = async (event, kind, nodes) => {
    const wanting = [...this.outlets.values()].filter(({ webhook }) =>
      nodes.some((node) => isWanted(webhook, kind, node)),
    );
    // A mark can outlast the webhook that it was for, and its change is then older than the next webhook.
    const isNews = ({ webhook }: Outlet): boolean =>
      kind !== 'change' || Date.parse(event.time) >= millisOf(webhook.id);
    return (await Promise.all(wanting.filter(isNews).map(({ intake }) => intake.add(event)))).every(Boolean);
  };

  /** The other kinds of event are found again after a crash. */
  private async publishGap(gap: WebhookEvent): Promise<boolean> {
    const wanting = [...this.outlets.values()].filter(({ webhook }) =>
      webhook.kinds.some((kind) => kind === 'notification' || kind === 'rollout'),
    );
    return (await Promise.all(wanting.map(({ intake }) => intake.add(gap)))).every(Boolean);
  }

  private cleanUp(work: () => Promise<unknown>): void {
    this.cleanUps
      .run(work)
      .catch((error) => this.context.log.warn({}, `a deleted webhook's queue stays for now: ${messageOf(error)}`));
  }

  /** Deletes the queues that have no webhook, and with the last webhook all that was kept for the events to come. */
  private async deleteLeftovers(archive: Archive): Promise<void> {
    const found = await EventQueue.idsIn(archive);
    // Another member may have begun a queue for a webhook that this one has yet to hear of.
    await this.context.store.sync();
    const ids = new Set([...this.mirror.entries.values()].map((entry) => textOf(entry, 'id')));
    for (const id of found) if (!ids.has(id)) await EventQueue.delete(archive, id);
    if (this.mirror.entries.size === 0)
      await Promise.all([forgetConditions(archive), RolloutEvents.forget(archive), Runs.forget(archive)]);
  }

  private async loadStates(): Promise<void> {
    await Promise.all([...this.outlets].map(async ([name, outlet]) => this.states.set(name, await outlet.state())));
  }

  private withState(entry: DataNode): DataNode {
    const state = this.storage ? this.states.get(textOf(entry, 'name') as string) : { 'last-error': NO_ARCHIVE };
    return state ? withChild(entry, dataOf(this.context.schema, descendant(entry.schema, 'state'), state)) : entry;
  }

  private async test({ input, path }: Call): Promise<object> {
    const name = textOf(input, 'name');
    if (name === undefined) throw missingElement(path, 'name', 'needs the name of a webhook');
    if (!this.storage) throw noArchive();
    await this.context.store.sync();
    const outlet = this.outlets.get(name);
    if (!outlet) throw rpcError('protocol', 'invalid-value', `there is no webhook ${quote(name)}`);
    const error = await outlet.sender.test();
    return { delivered: error === undefined, error };
  }
}

function noArchive(): Error {
  return rpcError('application', 'operation-not-supported', NO_ARCHIVE);
}
