import { rpcError } from '../../data/errors.ts';
import { childElement, childText, type XmlElement } from '../../data/xml/element.ts';
import { startTimer } from '../../runtime/timer.ts';

const DEFAULT_SECONDS = 600;

interface PendingCommit {
  readonly restore: () => void;
  readonly timer: NodeJS.Timeout;
  /** Who may confirm or cancel the commit: a session id, or a `persist` token. */
  readonly holder: number | string;
}

/** A server's confirmed commit (RFC 6241 §8.4). */
export class ConfirmedCommit {
  private pending: PendingCommit | undefined;

  /** `checkpoint` returns a function that restores the present configuration. */
  constructor(private readonly checkpoint: () => () => void) {}

  /** Runs `commit` as a plain, a confirmed or a confirming commit, according to the request. */
  async around(request: XmlElement, session: number, commit: () => Promise<void>): Promise<void> {
    this.checkHolder(request, session);
    const seconds = Number(childText(request, 'confirm-timeout') ?? DEFAULT_SECONDS);
    const restore = this.pending?.restore ?? this.checkpoint();
    await commit();
    clearTimeout(this.pending?.timer);
    this.pending = childElement(request, 'confirmed') && {
      restore,
      timer: startTimer(seconds * 1000, () => this.rollBack()).unref(),
      holder: childText(request, 'persist') ?? session,
    };
  }

  cancel(request: XmlElement, session: number): void {
    if (!this.pending) throw rpcError('protocol', 'operation-failed', 'no confirmed commit is pending');
    this.checkHolder(request, session);
    this.rollBack();
  }

  sessionEnded(session: number): void {
    if (this.pending?.holder === session) this.rollBack();
  }

  private checkHolder(request: XmlElement, session: number): void {
    const token = childText(request, 'persist-id');
    if (token !== undefined && token !== this.pending?.holder)
      throw rpcError('protocol', 'invalid-value', 'no confirmed commit has that persist-id');
    if (token === undefined && this.pending && this.pending.holder !== session)
      throw rpcError('protocol', 'in-use', "another session's confirmed commit is pending");
  }

  private rollBack(): void {
    clearTimeout(this.pending?.timer);
    this.pending?.restore();
    this.pending = undefined;
  }
}
