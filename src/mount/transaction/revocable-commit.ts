import { type RpcError, rpcError } from '../../data/errors.ts';
import { COMMIT, confirmedCommit, type Operation } from '../../netconf/client/operations.ts';
import type { Editor } from './editor.ts';

/** The share of the confirm-timeout that may pass before the confirming commits, which need the rest. */
const USABLE_SHARE = 0.8;

/** A commit that the device takes back by itself unless a second one follows in time (RFC 6241 §8.4). */
export class RevocableCommit {
  readonly operation: Operation;
  /** When the commit was sent, by `performance.now()`; undefined unless the device's timer is running. */
  private sentAt: number | undefined;
  /** A device that refuses the confirming commit may have stopped its timer all the same. */
  private isTimerInDoubt = false;

  constructor(
    private readonly editor: Editor,
    private readonly seconds: number,
  ) {
    this.operation = confirmedCommit(seconds);
  }

  get isPending(): boolean {
    return this.sentAt !== undefined;
  }

  /** Whether too little time is left for every device of an apply to confirm. */
  get isRunningOut(): boolean {
    return this.hasUsed(USABLE_SHARE);
  }

  /** What a user can count on if the gateway can do no more. */
  get prospect(): string | undefined {
    return this.isPending && !this.isTimerInDoubt
      ? `the device should roll back by itself, within ${this.seconds} s`
      : undefined;
  }

  async begin(): Promise<void> {
    const now = performance.now();
    await this.editor.call(this.operation);
    this.sentAt = now;
  }

  /** Gives whether that may have come too late. A device whose timer has run out answers `ok` all the same. */
  async confirm(): Promise<boolean> {
    await this.editor.call(COMMIT);
    const mayHaveLapsed = this.hasUsed(1);
    this.sentAt = undefined;
    return mayHaveLapsed;
  }

  /** To be called when the confirming commit has failed. With no answer to it, the timer may well have stopped. */
  confirmFailed(how: 'refused' | 'unanswered' | 'not-sent'): void {
    this.isTimerInDoubt = how === 'refused';
    if (how === 'unanswered') this.sentAt = undefined;
  }

  /** Gives false if the device cannot cancel. */
  async cancel(): Promise<boolean> {
    const isCancelled = this.isPending && (await this.editor.cancelCommit());
    if (isCancelled) this.sentAt = undefined;
    return isCancelled;
  }

  tooLate(): RpcError {
    const problem = `the devices took too long for the confirm-timeout of ${this.seconds} s; raise it`;
    return rpcError('application', 'operation-failed', problem);
  }

  private hasUsed(share: number): boolean {
    return this.sentAt !== undefined && performance.now() - this.sentAt >= this.seconds * 1000 * share;
  }
}
