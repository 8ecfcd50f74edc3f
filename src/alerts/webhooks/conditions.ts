import type { Directory } from '../../inventory/directory.ts';
import type { Labelled } from '../../inventory/listing.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { type Archive, deleteUnder, entriesIn, under } from '../../store/archive/archive.ts';
import { Damper } from './damper.ts';
import { aboutNode, newEvent, type Publish, type WebhookEvent } from './event.ts';
import type { EventStorage } from './queue.ts';
import { isWanted, type Webhook } from './settings.ts';

export type ConditionKind = 'connection' | 'port' | 'controller' | 'drift';

/** The state of something that lasts: a node's connection, a port, a controller, or whether a node has drifted. */
export interface Condition {
  readonly kind: ConditionKind;
  readonly subject?: Readonly<Record<string, string>> | undefined;
  readonly status: string;
  readonly reason?: string | undefined;
  readonly changeId?: string | undefined;
}

interface Known extends Condition {
  /** When the status was reported. Undefined if it was found so, and is no news. */
  readonly since?: string | undefined;
}

const CONDITIONS = 'conditions/';
const PHRASES: Readonly<Record<string, string>> = {
  drifted: 'has drifted',
  'in-sync': 'is in sync',
  deleted: 'was deleted',
  absent: 'is no longer reported',
};
const FAULTS: ReadonlySet<string> = new Set(['disconnected', 'down', 'flapping', 'drifted']);

/**
 * Reports each change in one node's conditions. What was last reported is kept in the archive, so that the next start,
 * or the node's next owner, reports what has changed in between and nothing else.
 */
export class NodeConditions {
  private known: Map<string, Known> | undefined;
  /** The latest observation of each kind, until `known` is loaded. */
  private readonly early = new Map<ConditionKind, () => void>();
  private readonly damper = new Damper();
  private readonly work = new SerialQueue();
  private isLoading = false;
  private isUnsaved = false;
  private readonly key: string;

  constructor(
    private readonly node: string,
    /** The node's labels, which its last events still need once it is deleted. */
    public labelled: Labelled,
    private readonly storage: EventStorage,
    private readonly publish: Publish,
  ) {
    this.key = CONDITIONS + encodeURIComponent(node);
    this.catchUp();
  }

  /** `found` has all of the node's conditions of that kind. `isNews` tells which to report when first seen. */
  observe(kind: ConditionKind, found: readonly Condition[], isNews = (_: Condition): boolean => true): void {
    const { known } = this;
    if (!known) {
      this.early.set(kind, () => this.observe(kind, found, isNews));
      return;
    }
    const reports: Promise<boolean>[] = [];
    const gone = new Map([...known].filter(([, condition]) => condition.kind === kind));
    for (const seen of found) {
      const key = keyOf(seen);
      const now = seen.subject ? { ...seen, status: this.damper.damp(key, seen.status) } : seen;
      const before = known.get(key);
      gone.delete(key);
      if (before?.status === now.status && before.changeId === now.changeId) continue;
      const since = before || isNews(now) ? new Date().toISOString() : undefined;
      known.set(key, { ...now, since });
      reports.push(since ? this.report(now, before) : Promise.resolve(true));
    }
    for (const [key, before] of gone) {
      known.delete(key);
      this.damper.forget(key);
      reports.push(this.report({ kind, subject: before.subject, status: 'absent' }, before));
    }
    if (reports.length > 0) this.save(reports);
  }

  /** Reports that the node is deleted, and the end of each of its faults. */
  delete(): void {
    void this.work.run(async () => {
      const ended = [...(this.known?.values() ?? [])].filter((each) => each.kind !== 'connection' && isFault(each));
      const reports = ended.map((each) =>
        this.report({ kind: each.kind, subject: each.subject, status: 'absent' }, each),
      );
      const connection = { kind: 'connection', status: 'deleted' } as const;
      await Promise.all([...reports, this.report(connection, this.known?.get(keyOf(connection)))]);
      await this.storage.archive.write([{ key: this.key, value: undefined }]).catch(() => {});
    });
  }

  /** Does what a failure of the archive has left undone. */
  catchUp(): void {
    if (this.isUnsaved) this.save([]);
    if (this.known || this.isLoading) return;
    this.isLoading = true;
    void this.work
      .run(() => this.load().catch(() => {}))
      .then(() => {
        this.isLoading = false;
      });
  }

  idle(): Promise<unknown> {
    return this.work.idle();
  }

  private async load(): Promise<void> {
    const conditions = await conditionsIn(this.storage, await this.storage.archive.get(this.key));
    this.known = new Map(conditions.map((condition) => [keyOf(condition), condition]));
    for (const observe of this.early.values()) observe();
    this.early.clear();
  }

  private report(now: Condition, before: Condition | undefined): Promise<boolean> {
    return this.publish(eventOf(this.node, this.labelled, now, before), now.kind, [this.labelled]);
  }

  /** The conditions are saved after their events, so that a crash in between repeats an event and loses none. */
  private save(reports: readonly Promise<boolean>[]): void {
    const { archive, contents } = this.storage;
    const text = JSON.stringify([...(this.known?.values() ?? [])]);
    this.isUnsaved = false;
    const write = async (): Promise<void> => {
      if ((await Promise.all(reports)).every(Boolean))
        await archive.write([{ key: this.key, value: await contents.pack(text) }], { isLazy: true });
    };
    this.work.run(write).catch(() => {
      this.isUnsaved = true;
    });
  }
}

/** The faults that were reported and have not ended, on the nodes of all members. */
export async function faultsFor(
  webhook: Webhook,
  storage: EventStorage,
  directory: Directory,
): Promise<WebhookEvent[]> {
  const faults: WebhookEvent[] = [];
  for await (const { key, value } of entriesIn(storage.archive, under(CONDITIONS), 50)) {
    const node = decodeURIComponent(key.slice(CONDITIONS.length));
    const labelled = directory.summaryOf(node);
    for (const each of labelled ? await conditionsIn(storage, value) : [])
      if (isFault(each) && isWanted(webhook, each.kind, labelled))
        faults.push({ ...eventOf(node, labelled, each, undefined), time: each.since as string });
  }
  return faults;
}

export function forgetConditions(archive: Archive): Promise<void> {
  return deleteUnder(archive, CONDITIONS);
}

/** A damaged entry counts as none, and is then written anew. */
async function conditionsIn({ contents }: EventStorage, value: Buffer | undefined): Promise<Known[]> {
  return value ? contents.unpack(value).then(JSON.parse, () => []) : [];
}

function isFault({ status, since }: Known): boolean {
  return since !== undefined && FAULTS.has(status);
}

function keyOf({ kind, subject }: Condition): string {
  return JSON.stringify([kind, subject]);
}

function eventOf(node: string, labelled: Labelled | undefined, now: Condition, before?: Condition): WebhookEvent {
  const { kind, subject, status, reason, changeId } = now;
  const what = subject ? `${node}: ${kind} ${subject[kind]}${subject.switch ? ` of ${subject.switch}` : ''}` : node;
  const state = PHRASES[status] ?? `is ${status}`;
  return newEvent({
    kind,
    ...aboutNode(node, labelled),
    summary: `${what} ${state}${reason ? `: ${reason}` : ''}`,
    subject,
    isFault: FAULTS.has(status),
    details: { status, previous: before?.status, reason, 'change-id': changeId },
  });
}
