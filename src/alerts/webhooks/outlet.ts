import { printable } from '../../data/xml/escape.ts';
import { messageOf } from '../../runtime/log.ts';
import { Intake } from './intake.ts';
import { EventQueue, type EventStorage } from './queue.ts';
import { Sender, type SenderContext } from './sender.ts';
import type { Webhook } from './settings.ts';

/** One webhook at work: its events go from the intake through the queue to the sender. */
export class Outlet {
  readonly intake: Intake;
  readonly sender: Sender;
  private readonly queue: EventQueue;

  constructor(
    webhook: Webhook,
    storage: EventStorage,
    private readonly context: SenderContext,
  ) {
    this.queue = new EventQueue(storage, webhook.id);
    this.sender = new Sender(webhook, this.queue, context);
    this.intake = new Intake(
      this.queue,
      () => this.webhook.maxBacklog,
      () => this.sender.wake(),
    );
  }

  get webhook(): Webhook {
    return this.sender.webhook;
  }

  /** The container `state`. */
  async state(): Promise<object> {
    try {
      const { first, next, lost, sender = '', lastSuccess, lastError } = await this.queue.state();
      if (this.intake.failure !== undefined) throw new Error(this.intake.failure);
      return {
        backlog: next - first,
        lost: lost || undefined,
        'last-success': lastSuccess,
        'last-error': lastError?.message,
        'last-error-time': lastError?.time,
        sender: this.context.members?.members.get(sender)?.url,
      };
    } catch (error) {
      const problem = printable(`the archive has failed: ${messageOf(error)}`);
      return { 'last-error': problem, 'last-error-time': new Date().toISOString() };
    }
  }

  async stop(): Promise<void> {
    await this.intake.stop();
    await this.sender.stop();
  }
}
