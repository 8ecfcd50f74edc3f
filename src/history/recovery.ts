import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import { formatPath } from '../data/path/path.ts';
import type { EditStatus } from '../data/recording.ts';
import type { SettledConfig } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import type { Topology } from '../inventory/topology.ts';
import { Unanswered } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import type { ChangeLog, ChangeRecord } from './changes.ts';
import type { Decision, Journal, OpenPart } from './journal.ts';
import { undoing } from './revert.ts';

export interface RecoveryContext {
  readonly changes: ChangeLog;
  readonly journal: Journal;
  readonly topology: Pick<Topology, 'mountOf' | 'watch'>;
  readonly audit: Log;
  readonly log: Log;
}

interface Verdict {
  readonly outcome: EditStatus;
  readonly error?: string | undefined;
}

/** How long a write waits for a node to be settled, before it gets 409. */
const PATIENCE_MILLIS = 10_000;
const RETRY_MILLIS = { first: 250, most: 30_000 } as const;
/** A device that refuses the edits so often is left as it is, and reported. */
const MAX_REFUSALS = 3;
const BUSY: ReadonlySet<string> = new Set(['lock-denied', 'in-use']);

/**
 * Finishes or undoes the parts of applies that were cut off, as the journal says. Each node's owner does that for itself
 * on each new session, so it needs neither a request nor the member that ran the apply.
 */
export class Recovery {
  /** The turns of the parts that this process is still working on. */
  readonly underWay = new Set<string>();
  /** The devices, one for each session, that have been free for writes. Any part under way is then their own. */
  private readonly admitted = new WeakSet<Datastore>();
  private readonly unsettled = new Set<string>();
  private readonly running = new Map<string, Promise<boolean>>();
  private readonly retries = new Map<string, { millis: number; refusals: number; timer?: NodeJS.Timeout }>();
  private readonly unwatch: () => void;
  private isStopped = false;

  constructor(private readonly context: RecoveryContext) {
    this.unwatch = context.topology.watch((node) => {
      if (this.deviceOf(node) && !this.isFree(node) && !this.running.has(node)) void this.settle(node);
    });
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.unwatch();
    for (const { timer } of this.retries.values()) clearTimeout(timer);
    await Promise.all(this.running.values());
  }

  admit(node: string): Promise<void> | undefined {
    if (this.isFree(node)) return undefined;
    return settlesWithin(this.running.get(node) ?? this.settle(node), PATIENCE_MILLIS).then(() => {
      const problem = `${node} has a change that was cut off, which the gateway is still finishing or undoing`;
      if (this.unsettled.has(node))
        throw rpcError('protocol', 'in-use', `${problem}; nothing was sent, so try again later`);
    });
  }

  /** Holds the node's writes back, and settles it. */
  leaveOpen(node: string): void {
    this.unsettled.add(node);
    void this.settle(node);
  }

  /** Gives whether the node has no open part left. Never rejects. */
  settle(node: string): Promise<boolean> {
    const run = (this.running.get(node) ?? Promise.resolve()).then(() => this.attempt(node));
    this.running.set(node, run);
    void run.then(() => this.running.get(node) === run && this.running.delete(node));
    return run;
  }

  private isFree(node: string): boolean {
    const device = this.deviceOf(node);
    return device !== undefined && this.admitted.has(device) && !this.unsettled.has(node);
  }

  private deviceOf(node: string): Datastore | undefined {
    const state = this.context.topology.mountOf(node)?.state;
    return state?.status === 'connected' ? state.connected.device : undefined;
  }

  private async attempt(node: string): Promise<boolean> {
    const device = this.deviceOf(node);
    try {
      // A part that ends while the list is being read must not be taken for one that was cut off.
      const wasUnderWay = new Set(this.underWay.size > 0 && device && this.admitted.has(device) ? this.underWay : []);
      const parts = await this.context.journal.partsOf(node);
      if (!device || this.isStopped) return parts.length === 0;
      const isOwn = (turn: string): boolean =>
        wasUnderWay.has(turn) || (this.admitted.has(device) && this.underWay.has(turn));
      const left = parts.filter(({ turn }) => !isOwn(turn));
      if (left.length > 0) this.unsettled.add(node);
      if (left.some(({ turn }) => this.underWay.has(turn))) return this.retryLater(node);
      for (const part of left) await this.settlePart(node, device, part);
      this.unsettled.delete(node);
      this.admitted.add(device);
      this.retries.delete(node);
      return left.length === parts.length;
    } catch (error) {
      if (this.unsettled.has(node))
        this.context.log.warn({ node }, `a change that was cut off is not settled yet: ${messageOf(error)}`);
      return this.retryLater(node);
    }
  }

  private retryLater(node: string): false {
    const retry = this.retries.get(node) ?? { millis: RETRY_MILLIS.first, refusals: 0 };
    this.retries.set(node, retry);
    clearTimeout(retry.timer);
    if (!this.isStopped) retry.timer = setTimeout(() => this.deviceOf(node) && this.settle(node), retry.millis).unref();
    retry.millis = Math.min(retry.millis * 2, RETRY_MILLIS.most);
    return false;
  }

  private async settlePart(node: string, device: Datastore, { turn, journal: id }: OpenPart): Promise<void> {
    const { changes, journal, audit, log } = this.context;
    const [record, decision] = [await changes.get({ node, turn }), await journal.settle(id)];
    if (!record || !decision) {
      log.error({ node }, 'a change was cut off so long ago that the history no longer has it; read the device');
      return journal.close(node, turn);
    }
    const { outcome, error } = await this.converge(device, record, decision).catch((failure): Verdict => {
      const retry = this.retries.get(node);
      const isRefusal = failure instanceof RpcError && !(failure instanceof Unanswered) && !BUSY.has(failure.tag);
      if (!isRefusal || !retry || ++retry.refusals < MAX_REFUSALS) throw failure;
      return {
        outcome: 'unknown',
        error: `the device refuses to ${decision === 'keep' ? 'finish' : 'undo'} it: ${failure.message}`,
      };
    });
    await changes.settle(record, outcome, error ?? (outcome === 'applied' ? undefined : record.error), false);
    const actions = [`${decision === 'keep' ? 'finish' : 'undo'} ${record.id}`];
    audit.info({ user: record.user, node, actions, outcome: outcome === 'applied' ? 'done' : outcome }, 'audit');
    if (error) log.error({ node, change: record.id }, 'a change could not be settled; the history says why');
  }

  /** Brings the device to one side of the record, unless someone else has changed that data since. */
  private async converge(device: Datastore, record: ChangeRecord, decision: Decision): Promise<Verdict> {
    const doubts: string[] = [];
    const { redo, undo } = await this.context.changes.deltaOf(record, device.schema, (text) => doubts.push(text));
    const { losses = [] } = record;
    if (redo.length === 0 && losses.length === 0) return { outcome: decision === 'keep' ? 'applied' : 'untouched' };
    const derive = async (locked: SettledConfig): Promise<readonly Edit[]> => {
      const { edits, conflicts, obstacles } = await undoing(
        decision === 'keep' ? { redo: undo, undo: redo } : { redo, undo },
        locked,
      );
      const [conflict] = conflicts;
      if (conflict)
        doubts.push(
          `someone else has changed /${formatPath(conflict.path)} meanwhile, so the device was left as it is`,
        );
      else if (decision === 'undo' || redo.length === 0)
        doubts.push(...obstacles, ...losses.map((loss) => `the gateway cannot vouch for ${loss}`));
      return conflict ? [] : edits;
    };
    const stage = device.stage as NonNullable<Datastore['stage']>;
    const staged = await stage.call(device, [], { isDryRun: false, label: record, derive, alwaysSaves: true });
    try {
      for (const step of ['lock', 'prepare', 'commit', 'check'] as const) await staged[step]();
    } catch (error) {
      await staged.end('undo');
      throw error;
    }
    await staged.end('keep');
    if (doubts.length > 0) return { outcome: 'unknown', error: doubts.join('; ') };
    return { outcome: decision === 'keep' ? 'applied' : 'rolled-back' };
  }
}
