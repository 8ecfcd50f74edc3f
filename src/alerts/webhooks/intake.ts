import { messageOf } from '../../runtime/log.ts';
import { pause } from '../../runtime/timer.ts';
import type { WebhookEvent } from './event.ts';
import type { EventQueue } from './queue.ts';

interface Waiting {
  readonly event: WebhookEvent;
  done(isStored: boolean): void;
}

const RETRY_MILLIS = 1000;
const EVENTS_AT_ONCE = 200;

/** Takes a webhook's events as they happen, and writes them to its queue in that order. While the archive is down, they wait in memory. */
export class Intake {
  /** Why the last write failed, if it did. */
  failure: string | undefined;
  private readonly waiting: Waiting[] = [];
  private unqueued = 0;
  private writing: Promise<void> | undefined;
  private readonly stopped = new AbortController();

  constructor(
    private readonly queue: EventQueue,
    private readonly limit: () => number,
    private readonly onStored: () => void,
  ) {}

  /** Resolves to true once the event is on disk, or counted towards a gap; to false if the gateway stops first. */
  add(event: WebhookEvent): Promise<boolean> {
    return new Promise((done) => {
      if (this.stopped.signal.aborted) return done(false);
      this.waiting.push({ event, done });
      this.writing ??= this.write();
      if (this.waiting.length <= this.limit()) return;
      this.waiting.shift()?.done(true);
      this.unqueued++;
    });
  }

  /** Writes what waits, unless the archive is down. */
  async stop(): Promise<void> {
    this.stopped.abort();
    await this.writing;
  }

  private async write(): Promise<void> {
    const { signal } = this.stopped;
    while (this.waiting.length > 0) {
      const [batch, unqueued] = [this.waiting.splice(0, EVENTS_AT_ONCE), this.unqueued];
      const events = batch.map(({ event }) => event);
      this.failure = await this.queue.add(events, this.limit(), unqueued).then(() => undefined, messageOf);
      if (this.failure === undefined) {
        this.unqueued -= unqueued;
        for (const { done } of batch) done(true);
        this.onStored();
      } else if (signal.aborted) for (const { done } of [...batch, ...this.waiting.splice(0)]) done(false);
      else {
        this.waiting.unshift(...batch);
        await pause(RETRY_MILLIS, signal);
      }
    }
    this.writing = undefined;
  }
}
