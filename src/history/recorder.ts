import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import type { ChangeLabel, IntendedWrite, PendingRecord, Recorder } from '../data/recording.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { ChangeLog, ChangeRecord, NewRecord } from './changes.ts';
import { deltaBetween } from './delta.ts';
import { newId } from './ids.ts';
import { deltaAsObserved } from './observed.ts';
import type { Recovery } from './recovery.ts';

export interface RecorderContext {
  readonly changes: ChangeLog;
  readonly recovery: Recovery;
  /** Throws while the archive has no room. */
  checkRoom(): void;
  /** The setting `archive-failure`. */
  readonly onFailure: 'warn' | 'refuse';
  readonly log: Log;
}

const MAX_ERROR_LENGTH = 1000;
const SETTLED_LATER = 'the gateway brings this device into line with the others when it can; see the history for that';

/** Records each write before the device gets the RPC that decides it, as `unknown`, and then its outcome. */
export class ChangeRecorder implements Recorder {
  /** Told of each node that a write has changed. */
  readonly changed = new Watchers<[node: string]>();
  private lastFailure: string | undefined;

  constructor(private readonly context: RecorderContext) {}

  admit(node: string): Promise<void> | undefined {
    return this.context.recovery.admit(node);
  }

  begin(node: string, caller: Caller, label: ChangeLabel | undefined, write: IntendedWrite): PendingRecord {
    const { changes, recovery, onFailure } = this.context;
    const turn = newId();
    const own: ChangeLabel = { id: turn, kind: 'rpc' in write ? 'rpc' : 'edit', comment: caller.comment };
    const address = label?.journal && recovery.addressOf(node);
    changes.marks.begin(turn);
    const added = this.add({ ...(label ?? own), node, address, turn, user: caller.name, outcome: 'unknown' }, write);
    const stored = added.then(
      ({ id }) => caller.onChange?.(id),
      (error) => {
        const problem = `the change cannot be recorded, so it was not made (archive-failure): ${messageOf(error)}`;
        // A rollout undoes its earlier batches by their records.
        if (onFailure === 'refuse' || label?.kind === 'rollout') throw rpcError('application', UNAVAILABLE, problem);
      },
    );
    // A write that fails early never waits for its record.
    stored.catch(() => {});
    if (label?.journal) recovery.underWay.add(turn);
    const end: PendingRecord['end'] = async (status, error, { observed, isLeftOpen = false } = {}) => {
      const message = error?.message.slice(0, MAX_ERROR_LENGTH);
      const settle = async (record: ChangeRecord): Promise<void> => {
        const delta = observed && !('rpc' in write) && (await runPaced(deltaAsObserved(write, observed)));
        if (delta) return changes.correct(record, write.schema, delta);
        return changes.settle(record, status, message, isLeftOpen);
      };
      let isUnrecorded = false;
      const warnOfOutcome = (failure: unknown): string[] => {
        isUnrecorded = true;
        return [`the history has this change as unknown: ${this.noted(failure)}`];
      };
      const warnings = await added.then(
        (record) => settle(record).then(() => [], warnOfOutcome),
        (failure) => [`this change is not in the history, and cannot be reverted: ${this.noted(failure)}`],
      );
      changes.marks.end(turn);
      const isUnsettled = recovery.underWay.delete(turn) && isLeftOpen;
      if (isUnsettled) recovery.leaveOpen(node);
      else if (label?.journal && isUnrecorded) recovery.recordLater(node, turn, { outcome: status, error: message });
      if (status === 'applied') this.changed.notify(node);
      return isUnsettled && warnings.length === 0 ? [SETTLED_LATER] : warnings;
    };
    return { stored, end };
  }

  private async add(record: NewRecord, write: IntendedWrite): Promise<ChangeRecord> {
    const { changes, checkRoom } = this.context;
    checkRoom();
    if ('rpc' in write) return changes.add({ ...record, rpc: write.rpc }, write.schema, write.xml);
    const { before, after, losses, isBlind } = write;
    const notes = { losses: losses.length > 0 ? losses : undefined, isBlind: isBlind || undefined };
    const added = await changes.add({ ...record, ...notes }, write.schema, await runPaced(deltaBetween(before, after)));
    this.lastFailure = undefined;
    return added;
  }

  /** An outage fails every write, so the log has each cause once. */
  private noted(error: unknown): string {
    const cause = messageOf(error);
    if (cause !== this.lastFailure) this.context.log.error({}, `changes are not being recorded: ${cause}`);
    this.lastFailure = cause;
    return cause;
  }
}
