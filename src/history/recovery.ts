import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import type { Topology } from '../inventory/topology.ts';
import { Unanswered } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import type { ChangeLog, ChangeRecord } from './changes.ts';
import { converge, leftAsItIs, type Verdict } from './converge.ts';
import type { Decision, Journal, OpenPart } from './journal.ts';

export interface RecoveryContext {
  readonly changes: ChangeLog;
  readonly journal: Journal;
  readonly topology: Pick<Topology, 'mountOf' | 'calledMount' | 'watch'>;
  readonly audit: Log;
  readonly log: Log;
}

interface Retry {
  millis: number;
  failures: number;
  timer?: NodeJS.Timeout;
}

/** How long a write waits for a node to be settled, before it gets 409. */
const PATIENCE_MILLIS = 10_000;
const RETRY_MILLIS = { first: 250, most: 30_000 } as const;
/** After so many failures a part is reported, and holds no more writes back. An RPC may go unanswered by chance. */
const MAX_FAILURES = { refused: 4, unanswered: 10 } as const;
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
  private readonly retries = new Map<string, Retry>();
  /** By turn: the outcomes that are known, but that the archive failed to take. */
  private readonly unrecorded = new Map<string, Verdict>();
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

  /** Records the outcome once the archive is back. The device is not asked, since it may have had other writes by then. */
  recordLater(node: string, turn: string, verdict: Verdict): void {
    this.unrecorded.set(turn, verdict);
    void this.settle(node);
  }

  /** Where the node's device is. Undefined for one that calls home, whose id says which device it is. */
  addressOf(node: string): string | undefined {
    const { topology } = this.context;
    const settings = topology.calledMount(node) ? undefined : topology.mountOf(node)?.settings;
    return settings && `${settings.host}:${settings.port}`;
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
    const retry = this.retryOf(node);
    clearTimeout(retry.timer);
    if (!this.isStopped) retry.timer = setTimeout(() => this.deviceOf(node) && this.settle(node), retry.millis).unref();
    retry.millis = Math.min(retry.millis * 2, RETRY_MILLIS.most);
    return false;
  }

  private retryOf(node: string): Retry {
    const retry = this.retries.get(node) ?? { millis: RETRY_MILLIS.first, failures: 0 };
    this.retries.set(node, retry);
    return retry;
  }

  private async settlePart(node: string, device: Datastore, part: OpenPart): Promise<void> {
    const { changes, journal, log } = this.context;
    const { turn } = part;
    const record = await changes.get({ node, turn }).catch((failure) => this.throwUnlessHopeless(node, failure));
    if (record) {
      const { outcome, error } = this.unrecorded.get(turn) ?? (await this.settleDevice(device, record, part));
      await changes.settle(record, outcome, error, true);
    } else log.error({ node }, 'a change was cut off, and the history no longer has it; read the device');
    await journal.close(node, part);
    this.unrecorded.delete(turn);
  }

  private async settleDevice(device: Datastore, record: ChangeRecord, part: OpenPart): Promise<Verdict> {
    const { journal, audit, log } = this.context;
    const { node, id, user } = record;
    const decision = await journal.settle(part.journal);
    const verb = decision === 'keep' ? 'finish' : 'undo';
    const { outcome, error } = await this.verdictOn(device, record, decision).catch((failure): Verdict => {
      this.throwUnlessHopeless(node, failure);
      return { outcome: 'unknown', error: `the gateway has failed to ${verb} it: ${messageOf(failure)}` };
    });
    audit.info({ user, node, actions: [`${verb} ${id}`], outcome: outcome === 'applied' ? 'done' : outcome }, 'audit');
    if (error) log.error({ node, change: id }, 'a change could not be settled; the history says why');
    return { outcome, error: outcome === 'applied' ? undefined : (error ?? record.error) };
  }

  private async verdictOn(device: Datastore, record: ChangeRecord, decision: Decision | undefined): Promise<Verdict> {
    if (!decision) return leftAsItIs('the journal no longer says whether the change was to be kept');
    if (record.address !== this.addressOf(record.node)) return leftAsItIs('the node has been given another address');
    return converge(this.context.changes, device, record, decision);
  }

  /** A lock, or a session that has ended before anything was sent, does not count, since it stops other writes too. */
  private throwUnlessHopeless(node: string, failure: unknown): undefined {
    const isUnanswered = failure instanceof Unanswered;
    const counts = isUnanswered ? failure.sent : !(failure instanceof RpcError && BUSY.has(failure.tag));
    if (!counts || ++this.retryOf(node).failures < MAX_FAILURES[isUnanswered ? 'unanswered' : 'refused']) throw failure;
    return undefined;
  }
}
