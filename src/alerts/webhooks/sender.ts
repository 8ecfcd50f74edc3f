import pLimit from 'p-limit';
import type { Members } from '../../fleet/rollouts/supervisor.ts';
import { newId } from '../../history/ids.ts';
import { delayAfter } from '../../mount/connection/backoff.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import { newEvent, type WebhookEvent } from './event.ts';
import { messageOfAlerts, messageOfEvent } from './formats.ts';
import { Handled } from './handled.ts';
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
const EVENTS_AT_ONCE = 64;
const NODES_AT_ONCE = 16;
const ALERTS_AT_ONCE = 200;
const STOP_GRACE_MILLIS = 1000;
const TOO_LARGE = 413;

/** Delivers one webhook's queue, in order for each node. In a cluster, the member that has claimed the queue does. */
export class Sender {
  private readonly poster: Poster;
  private readonly handled = new Handled();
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
    // Another member may pass the events that this one has sent.
    if (!state) this.handled.forgetBefore(Number.POSITIVE_INFINITY);
    if (state?.lost) return this.sendGap(state);
    if (state && state.first < state.next) return this.sendEvents(state);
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

  private async sendGap({ first, lost }: QueueState): Promise<number> {
    const { webhook } = this;
    this.handled.forgetBefore(first);
    const summary = `${lost} ${lost === 1 ? 'event was' : 'events were'} dropped from the webhook ${webhook.name}`;
    const gap = { ...newEvent({ kind: 'gap', summary, details: { lost } }), id: `${webhook.id}-${first}-${lost}` };
    const failure = await this.poster.post(webhook, messageOfEvent(gap, webhook.format));
    return this.conclude(webhook, failure, (now) => (failure ? {} : { lost: Math.max(0, now.lost - lost) }));
  }

  /** Sends the oldest events, several nodes at a time. A receiver that is failing, or that limits its rate, gets one. */
  private async sendEvents({ first, next, sender = '' }: QueueState): Promise<number> {
    const { webhook, handled } = this;
    const count = Math.min(next - first, this.failures > 0 || webhook.format === 'slack' ? 1 : EVENTS_AT_ONCE);
    const byNode = new Map<string | undefined, [number, WebhookEvent][]>();
    for (const [number, event] of await this.queue.eventsFrom(first, count)) {
      if (handled.has(number)) continue;
      if (event) byNode.set(event.node, [...(byNode.get(event.node) ?? []), [number, event]]);
      else handled.add(number, false);
    }
    let failure: Failure | undefined;
    await pLimit(NODES_AT_ONCE).map(byNode.values(), async (events) => {
      for (const [number, event] of events) {
        if (failure || this.isStopped || webhook !== this.webhook || this.context.members?.holds(sender) === false)
          return;
        const own = await this.poster.post(webhook, messageOfEvent(event, webhook.format));
        // No retry could deliver an event that is too large, and it would hold up all others.
        if (!own || own.status === TOO_LARGE) handled.add(number, !own);
        failure ??= own;
      }
    });
    return this.conclude(webhook, failure, (now) => handled.passedIn(now));
  }

  private async repeatAlerts(): Promise<number> {
    const { webhook } = this;
    const faults = await this.context.faultsFor(webhook);
    for (let at = 0; at < faults.length && !this.isStopped; at += ALERTS_AT_ONCE) {
      const failure = await this.poster.post(webhook, messageOfAlerts(newId(), faults.slice(at, at + ALERTS_AT_ONCE)));
      const millis = await this.conclude(webhook, failure, () => ({}));
      if (failure) return millis;
    }
    if (webhook === this.webhook) this.repeatsAt = Date.now() + REPEAT_MILLIS;
    return 0;
  }

  /** Records what was sent with those settings, and gives how long to wait. */
  private async conclude(
    webhook: Webhook,
    failure: Failure | undefined,
    change: (state: QueueState) => Partial<QueueState>,
  ): Promise<number> {
    // A request that the stop has cut off says nothing about the receiver.
    const outcome = this.isStopped ? {} : outcomeOf(failure);
    const { first } = await this.queue.update((state) => ({ ...change(state), ...outcome }));
    this.handled.forgetBefore(first);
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
