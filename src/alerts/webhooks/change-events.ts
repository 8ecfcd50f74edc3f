import type { ChangeRecord } from '../../history/changes.ts';
import { itemsOf } from '../../history/delta.ts';
import type { History } from '../../history/history.ts';
import { timeOf } from '../../history/ids.ts';
import { Shown } from '../../history/shown.ts';
import type { Directory } from '../../inventory/directory.ts';
import type { Topology } from '../../inventory/topology.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { aboutNode, MAX_CONTENT_LENGTH, type Publish, type WebhookEvent } from './event.ts';

export interface ChangeEventsContext {
  readonly history: History;
  readonly topology: Pick<Topology, 'mountOf' | 'has'>;
  readonly directory: Directory;
  readonly publish: Publish;
  readonly log: Log;
}

/** With any other outcome, the device never had the change. */
const VERBS: Partial<Record<ChangeRecord['outcome'], string>> = {
  applied: 'made',
  unknown: 'may have made',
  'rolled-back': 'made and undid',
};
const MARKS_AT_ONCE = 50;

/** Makes events of the records that the history has marked, and takes a mark away only once its event is queued. */
export class ChangeEvents {
  /** Ends the marking. A gateway that stops goes on marking, since it takes writes to the last. */
  readonly unfollow: () => void;
  private sweeping: Promise<void> | undefined;
  private isDue = false;
  private isStopped = false;

  constructor(private readonly context: ChangeEventsContext) {
    this.unfollow = context.history.changes.marks.follow(() => this.sweep());
    this.sweep();
  }

  /** Call this from time to time as well, for the marks that a node's last owner has left. */
  sweep(): void {
    if (this.isStopped) return;
    this.isDue = true;
    this.sweeping ??= this.sweepWhileDue();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.sweeping;
  }

  private async sweepWhileDue(): Promise<void> {
    do {
      this.isDue = false;
      await this.sweepOnce().catch((error) => this.context.log.debug({}, `changes wait: ${messageOf(error)}`));
    } while (this.isDue && !this.isStopped);
    this.sweeping = undefined;
  }

  private async sweepOnce(): Promise<void> {
    const { history, topology, directory, publish } = this.context;
    const { marks } = history.changes;
    const queueing: Promise<unknown>[] = [];
    try {
      for await (const mark of marks.ended()) {
        if (this.isStopped) return;
        if (topology.has(mark.node) && !topology.mountOf(mark.node)) continue;
        const record = await history.changes.get(mark);
        const event = record && VERBS[record.outcome] && (await this.eventOf(record));
        const queued = event ? publish(event, 'change', [directory.summaryOf(mark.node)]) : Promise.resolve(true);
        queueing.push(queued.then((isQueued) => isQueued && marks.remove(mark)).catch(() => {}));
        if (queueing.length === MARKS_AT_ONCE) await Promise.all(queueing.splice(0));
      }
    } finally {
      await Promise.all(queueing);
    }
  }

  private async eventOf(record: ChangeRecord): Promise<WebhookEvent> {
    const { id, turn, node, user, kind, outcome, comment, source, rpc } = record;
    const edits = await this.editsOf(record).catch(() => undefined);
    const what = rpc ? `the RPC ${rpc}` : `the change ${id}`;
    return {
      id: `${turn}-${outcome}`,
      kind: 'change',
      time: timeOf(turn),
      ...aboutNode(node, this.context.directory.summaryOf(node)),
      summary: `${node}: ${user} ${VERBS[outcome]} ${what}${comment ? ` (${comment})` : ''}`,
      subject: { 'change-id': id },
      details: { kind, outcome, user, comment, source, rpc, ...(edits ? { change: edits } : { truncated: true }) },
    };
  }

  /** The edits as the history shows them, with secrets masked. Undefined if they are too long. */
  private async editsOf(record: ChangeRecord): Promise<object[] | undefined> {
    const { changes, schemas } = this.context.history;
    const schema = await schemas.get(record.schema);
    const warn = (): void => {};
    const items = await runPaced(itemsOf(await changes.deltaOf(record, schema, warn)));
    const edits = await runPaced(
      new Shown(schema, { rights: { role: 'operator' }, encoding: 'json', warn }).changes(items),
    );
    if (JSON.stringify(edits).length > MAX_CONTENT_LENGTH) return undefined;
    return edits.map(({ before, after, ...rest }) => ({
      ...rest,
      before: before && JSON.parse(before),
      after: after && JSON.parse(after),
    }));
  }
}
