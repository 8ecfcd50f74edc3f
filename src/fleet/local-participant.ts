import pLimit from 'p-limit';
import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import { plainErrors } from '../data/output/plain-errors.ts';
import type { Outcome, StagedEdit, StageOptions } from '../data/staging.ts';
import { printable } from '../data/xml/escape.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { messageOf } from '../runtime/log.ts';
import { SerialQueue } from '../runtime/queue.ts';
import { formatMillis } from '../runtime/timer.ts';
import type { DerivationNotes } from './derivers.ts';
import { type FleetDevices, failureOf } from './devices.ts';
import { type NodeEdits, withEditName } from './node-edits.ts';
import { type NodePart, partsOf } from './node-parts.ts';
import { type PlainPreview, plainPreview } from './preview.ts';
import {
  type ApplyParticipant,
  type ApplyRequest,
  type ApplyStep,
  combinedResult,
  type NodeResult,
  type StepResult,
} from './protocol.ts';
import { StallWatch } from './stall-watch.ts';

/** How many devices one apply has a step under way on, in each process. */
const STEPS_AT_ONCE = 256;

interface StagedNode extends NodePart {
  readonly staged: StagedEdit;
  readonly notes: DerivationNotes;
  preview?: PlainPreview;
  refusal?: RpcError | undefined;
  /** Whether a step is under way on the device. */
  isBusy?: boolean;
  /** Set once the device is being let go of, which can be before the apply ends. */
  outcome?: Promise<Outcome>;
}

/** This process's devices in one apply. */
export class LocalParticipant implements ApplyParticipant {
  /** Set once this member has been told to confirm. From then on, other owners may have let go of their devices. */
  isDecided = false;
  private reportStall = (): void => {};
  readonly stalled = new Promise<void>((resolve) => {
    this.reportStall = resolve;
  });
  private isConfirming = false;
  private readonly nodes: StagedNode[] = [];
  private readonly calls = new SerialQueue();
  private request: ApplyRequest | undefined;
  private devices: FleetDevices | undefined;
  private ending: Promise<NodeResult[]> | undefined;
  private watch: StallWatch | undefined;
  /** Set once this participant has given up, after which every step fails. */
  private isGivenUp = false;
  /** Set once a write has waited too long for one of this participant's devices. */
  private stall: RpcError | undefined;

  constructor(
    private readonly devicesFor: (request: ApplyRequest) => Promise<FleetDevices>,
    private readonly onEnd: () => void,
  ) {}

  get journal(): string | undefined {
    return this.request?.label?.journal;
  }

  /** Whether `stalled` has settled. */
  get isStalled(): boolean {
    return this.isConfirming && this.stall !== undefined;
  }

  async open(request: ApplyRequest): Promise<NodeResult[]> {
    this.request = request;
    const refused = await this.calls.run(() => this.takeTurns(request));
    if (refused.length > 0) await this.end('undo');
    return refused;
  }

  run(step: ApplyStep): Promise<StepResult> {
    if (this.ending || this.isGivenUp) return Promise.resolve('failed');
    if (step === 'commit-others' && this.nodes.every(({ staged }) => staged.isRevocable))
      return Promise.resolve('needless');
    this.isDecided ||= step === 'confirm';
    this.isConfirming ||= this.isDecided;
    this.watch?.noteProgress();
    return this.calls.run(async () => {
      const failures = new Set<StepResult>();
      // A dry run tells of every device. Otherwise one failure settles it, and the rest are best left alone.
      const isSettled = (): boolean =>
        step === 'confirm' ? failures.has('failed') : step !== 'rehearse' && failures.size > 0;
      await pLimit(STEPS_AT_ONCE).map(this.nodes, async (stagedNode) => {
        if (this.isGivenUp || isSettled()) return;
        stagedNode.isBusy = true;
        try {
          await this.perform(step, stagedNode, isSettled);
        } catch (error) {
          failures.add(isOutcomeUnknown(error) ? 'doubtful' : 'failed');
        }
        stagedNode.isBusy = false;
        this.watch?.noteProgress();
        if (this.isGivenUp || step === 'rehearse') await release(stagedNode, 'undo');
      });
      if (this.isGivenUp) return 'failed';
      if (failures.has('failed')) this.isDecided = false;
      return combinedResult([...failures]);
    });
  }

  end(decision: 'keep' | 'undo'): Promise<NodeResult[]> {
    this.watch?.stop();
    if (decision === 'undo' && this.isConfirming && !this.ending) this.giveUp();
    this.ending ??= this.calls
      .run(() =>
        pLimit(STEPS_AT_ONCE).map(this.nodes, async (stagedNode) =>
          resultOf(stagedNode, await release(stagedNode, decision)),
        ),
      )
      .finally(this.onEnd);
    return this.ending;
  }

  private async takeTurns(request: ApplyRequest): Promise<NodeResult[]> {
    const { isDryRun, confirmSeconds, stallMillis, label } = request;
    const devices = await this.devicesFor(request);
    this.devices = devices;
    const [parts, refused] = await partsOf(devices, request);
    if (stallMillis && !this.ending)
      this.watch = new StallWatch(
        stallMillis,
        () => this.nodes.some(keepsWriteWaiting),
        () => this.onStall(stallMillis),
      );
    for (const part of refused.length > 0 ? [] : parts) {
      try {
        const stage = part.datastore.stage as NonNullable<Datastore['stage']>;
        const notes: DerivationNotes = { warnings: [] };
        const derive = derivationFor(part, request, devices, notes);
        const staged = await stage(part.own.edits, { isDryRun, confirmSeconds, label, derive });
        this.nodes.push(Object.assign(part, { notes, staged }));
        this.watch?.noteProgress();
        if (this.stall) throw this.stall;
      } catch (error) {
        return [failureOf(part.node, error)];
      }
    }
    return refused;
  }

  private onStall(stallMillis: number): void {
    const problem = `the apply was given up: it made no progress for ${formatMillis(stallMillis)} (stall-timeout-millis)`;
    const message = `${problem}, while a write was waiting for ${this.nodes.find(keepsWriteWaiting)?.node}`;
    this.stall = rpcError('application', 'operation-failed', message, 'timeout');
    // Other owners may be about to keep the change, so only whoever runs the apply can decide.
    if (this.isConfirming) this.reportStall();
    else this.giveUp();
  }

  /** Undoes and lets go of the idle devices at once. A busy device follows when its step has ended. */
  private giveUp(): void {
    this.isGivenUp = true;
    const [awaited, busy] = [this.nodes.filter(keepsWriteWaiting), this.nodes.filter(({ isBusy }) => isBusy)];
    // With no device busy here, the slow one belongs to another member.
    for (const stagedNode of busy.length > 0 ? busy : awaited) stagedNode.refusal ??= this.stall;
    const idle = new Set([...awaited, ...this.nodes.filter(({ isBusy }) => !isBusy)]);
    void pLimit(STEPS_AT_ONCE).map(idle, (stagedNode) => release(stagedNode, 'undo'));
  }

  private async perform(step: ApplyStep, stagedNode: StagedNode, isSettled: () => boolean): Promise<void> {
    const { staged, datastore } = stagedNode;
    if (step === 'commit-revocable' || step === 'commit-others') {
      if (staged.isRevocable === (step === 'commit-revocable')) await staged.commit();
    } else if (step === 'rehearse') {
      await staged.lock();
      const preview = await staged.rehearse();
      stagedNode.preview = await runPaced(
        plainPreview(preview, datastore.schema, (this.request as ApplyRequest).encoding),
      );
      stagedNode.refusal ??= preview.refusal;
    } else if (step === 'verify') await this.verify(stagedNode, isSettled);
    else await staged[step]();
  }

  /** A device that was sent nothing has nothing to prove. */
  private async verify(stagedNode: StagedNode, isSettled: () => boolean): Promise<void> {
    const { node, staged, datastore, verification } = stagedNode;
    const { checksLogin, verifySeconds = 0 } = this.request as ApplyRequest;
    const goesOn = (): boolean => {
      this.watch?.noteProgress();
      return !this.isGivenUp && !isSettled();
    };
    if (!staged.hasCommitted) return;
    try {
      if (checksLogin) await this.devices?.checkLogin(node);
      await verification.waitFor(datastore, verifySeconds, goesOn);
    } catch (error) {
      stagedNode.refusal ??=
        error instanceof RpcError ? error : rpcError('application', 'operation-failed', messageOf(error));
      throw error;
    }
  }
}

function derivationFor(
  part: NodePart,
  request: ApplyRequest,
  devices: FleetDevices,
  notes: DerivationNotes,
): StageOptions['derive'] {
  const { node, expand } = part;
  if (request.derive) return (locked) => devices.derive(request, node, locked, notes);
  if (!expand) return undefined;
  return async (locked) => {
    part.own = await expand(locked);
    return part.own.edits;
  };
}

function keepsWriteWaiting({ staged, isBusy, outcome }: StagedNode): boolean {
  return !isBusy && !outcome && staged.isAwaited();
}

function release(stagedNode: StagedNode, decision: 'keep' | 'undo'): Promise<Outcome> {
  stagedNode.outcome ??= stagedNode.staged.end(decision);
  return stagedNode.outcome;
}

function resultOf(stagedNode: StagedNode, { status, errors, warnings, isUnchanged }: Outcome): NodeResult {
  const { node, own, preview, refusal, notes } = stagedNode;
  const all = [...errors, ...(refusal ? [refusal] : [])].map((error) => withEditName(error, own.written));
  return {
    node,
    status: refusal && status !== 'unknown' ? 'failed' : status,
    changed: isUnchanged && all.length === 0 ? false : undefined,
    matched: own.matched,
    conflict: notes.conflict,
    ...preview,
    warning: [...literalStars(own), ...notes.warnings, ...(preview?.warning ?? warnings)].map(printable),
    errors: all.length > 0 ? plainErrors(all) : undefined,
  };
}

/** A `*` is a pattern in the names of nodes, so users expect one in a target too. Whoever writes %2A does not. */
function literalStars({ written, edits }: NodeEdits): string[] {
  return written.flatMap(({ name, target }, index) => {
    const path = target.includes('*') ? edits[index]?.path : undefined;
    const step = path?.find(({ keys }) => keys?.some(({ text }) => text.includes('*')));
    return step
      ? `${name}: a * in a key is no pattern; the target is the one ${step.node.name} with that very key`
      : [];
  });
}
