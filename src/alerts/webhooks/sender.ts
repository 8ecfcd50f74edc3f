import type { Members } from '../../fleet/rollouts/supervisor.ts';
import { newId } from '../../history/ids.ts';
import { delayAfter } from '../../mount/connection/backoff.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import { newEvent, type WebhookEvent } from './event.ts';
import { type Message, messageOfAlerts, messageOfEvent } from './formats.ts';
import { type Failure, Poster } from './post.ts';
import type { EventQueue, QueueState } from './queue.ts';
import type { Webhook } from './settings.ts';

export interface LeasedMembers extends Members {
  readonly members: ReadonlyMap<string, { readonly url: string }>;
  /** Whether that lease is this member's, and surely still in force. */
  holds(id: string): boolean;
}

export interface SenderContext {
  /** Undefined for a gateway that runs alone. */
  readonly members: LeasedMembers | undefined;
  readonly allowed: Networks | undefined;
  /** The faults that last, among those that the webhook wants. */
  faultsFor(webhook: Webhook): Promise<WebhookEvent[]>;
  readonly log: Log;
}

const BACKOFF = { minMillis: 250, maxMillis: 30_000, multiplier: 2, jitter: 0.1 } as const;
const MAX_RETRY_AFTER_MILLIS = 300_000;
/** How often a member looks for what the others have queued. */
const CLUSTER_POLL_MILLIS = 500;
/** Alertmanager keeps alerts only in memory, and expects its clients to repeat them. */
const REPEAT_MILLIS = 60_000;
const ALERTS_AT_ONCE = 200;
const STOP_GRACE_MILLIS = 1000;
const TOO_LARGE = 413;

/** Delivers one webhook's queue, an event at a time. In a cluster, the member that has claimed the queue does. */
export class Sender {
  private readonly poster: Poster;
  private running: Promise<void> | undefined;
  private isStopped = false;
  private failures = 0;
  private repeatsAt = 0;
  private hasNews = false;
  private endWait: (() => void) | undefined;

  constructor(
    public webhook: Webhook,
    private readonly queue: EventQueue,
    private readonly context: SenderContext,
  ) {
    this.poster = new Poster(context.allowed);
  }

  start(): void {
    this.running ??= this.run();
  }

  /** A webhook that is written may have been mended, so the next attempt is made at once. */
  reconfigure(webhook: Webhook): void {
    [this.webhook, this.failures, this.repeatsAt] = [webhook, 0, 0];
    this.wake();
  }

  /** Does not cut short the wait after a failure. */
  wake(): void {
    this.hasNews = true;
    if (this.failures === 0) this.endWait?.();
  }

  /** Sends an event past the queue. Gives why it was not delivered, if it was not. */
  async test(): Promise<string | undefined> {
    const { webhook } = this;
    const event = newEvent({ kind: 'test', summary: `ofgate is testing the webhook ${webhook.name}` });
    const failure = await this.poster.post(webhook, messageOfEvent(event, webhook.format));
    await this.queue.update(() => outcomeOf(failure)).catch(() => {});
    if (!failure) this.reconfigure(this.webhook);
    return failure?.reason;
  }

  /** A request under way gets a moment to end, so that the next start need not repeat it. */
  async stop(): Promise<void> {
    this.isStopped = true;
    this.endWait?.();
    await settlesWithin(Promise.resolve(this.running), STOP_GRACE_MILLIS);
    this.poster.close();
    await this.running;
  }

  private async run(): Promise<void> {
    while (!this.isStopped) {
      this.hasNews = false;
      const millis = await this.step().catch((error) =>
        this.delayFor({ reason: `the archive has failed: ${messageOf(error)}` }),
      );
      if (millis > 0 && !this.isStopped && !(this.hasNews && this.failures === 0)) await this.wait(millis);
    }
  }

  /** Gives how long to wait before the next step. */
  private async step(): Promise<number> {
    const idleMillis = this.context.members ? CLUSTER_POLL_MILLIS : REPEAT_MILLIS;
    const state = await this.claimed();
    if (state?.lost) return this.sendGap(state);
    if (state && state.first < state.next) return this.sendEvent(state.first);
    const untilRepeat = state && this.webhook.format === 'alertmanager' ? this.repeatsAt - Date.now() : idleMillis;
    if (untilRepeat <= 0) return this.repeatAlerts();
    this.failures = 0;
    return Math.min(idleMillis, untilRepeat);
  }

  /** The queue's state, unless it is not this member's to deliver. */
  private async claimed(): Promise<QueueState | undefined> {
    const { members } = this.context;
    const found = await this.queue.state();
    if (!members) return found;
    const { id } = members;
    if (id === undefined) return undefined;
    const isOrphan = ({ sender }: QueueState): boolean => members.holds(id) && !members.members.has(sender ?? '');
    const state = isOrphan(found) ? await this.queue.update((now) => (isOrphan(now) ? { sender: id } : {})) : found;
    return state.sender === id && members.holds(id) ? state : undefined;
  }

  private sendGap({ first, lost }: QueueState): Promise<number> {
    const summary = `${lost} ${lost === 1 ? 'event was' : 'events were'} dropped from the webhook ${this.webhook.name}`;
    const gap = { ...newEvent({ kind: 'gap', summary, details: { lost } }), id: `${this.webhook.id}-${first}-${lost}` };
    return this.send(messageOfEvent(gap, this.webhook.format), (now) => ({ lost: Math.max(0, now.lost - lost) }));
  }

  private async sendEvent(number: number): Promise<number> {
    const drop = ({ first, lost }: QueueState): Partial<QueueState> =>
      first === number ? { first: first + 1, lost: lost + 1 } : {};
    const event = await this.queue.eventAt(number);
    if (!event) return this.queue.update(drop).then(() => 0);
    // An overflow may have counted the event as lost while it was on its way.
    const pass = ({ first, lost }: QueueState): Partial<QueueState> =>
      first === number ? { first: first + 1 } : { lost: Math.max(0, lost - 1) };
    return this.send(messageOfEvent(event, this.webhook.format), pass, drop);
  }

  private async repeatAlerts(): Promise<number> {
    const faults = await this.context.faultsFor(this.webhook);
    for (let at = 0; at < faults.length && !this.isStopped; at += ALERTS_AT_ONCE) {
      const millis = await this.send(messageOfAlerts(newId(), faults.slice(at, at + ALERTS_AT_ONCE)), () => ({}));
      if (millis > 0) return millis;
    }
    this.repeatsAt = Date.now() + REPEAT_MILLIS;
    return 0;
  }

  /** `onTooLarge` gives up on a message that no retry could deliver, and that would hold up all others. */
  private async send(
    message: Message,
    onDelivered: (state: QueueState) => Partial<QueueState>,
    onTooLarge?: (state: QueueState) => Partial<QueueState>,
  ): Promise<number> {
    const { webhook } = this;
    const failure = await this.poster.post(webhook, message);
    if (failure && this.isStopped) return 0;
    const change = failure ? (failure.status === TOO_LARGE ? onTooLarge : undefined) : onDelivered;
    await this.queue.update((state) => ({ ...change?.(state), ...outcomeOf(failure) }));
    if (failure) return webhook === this.webhook ? this.delayFor(failure) : 0;
    if (this.failures > 0) this.context.log.info({ webhook: webhook.name }, 'a webhook delivers again');
    this.failures = 0;
    return 0;
  }

  private delayFor({ reason, retryAfterMillis = 0 }: Failure): number {
    if (++this.failures === 1 && !this.isStopped)
      this.context.log.warn({ webhook: this.webhook.name }, `a webhook is held up: ${reason}`);
    return Math.max(delayAfter(this.failures, BACKOFF), Math.min(retryAfterMillis, MAX_RETRY_AFTER_MILLIS));
  }

  private wait(millis: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, millis).unref();
      this.endWait = () => resolve(clearTimeout(timer));
    });
  }
}

function outcomeOf(failure: Failure | undefined): Partial<QueueState> {
  const time = new Date().toISOString();
  return failure ? { lastError: { time, message: failure.reason } } : { lastSuccess: time };
}
