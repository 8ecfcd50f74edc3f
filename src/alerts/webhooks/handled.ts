import type { QueueState } from './queue.ts';

/** The events that a sender has delivered or given up, and that are still queued, as they may be behind one that has failed. */
export class Handled {
  /** Whether each was delivered, by its number. */
  private readonly events = new Map<number, boolean>();

  has(number: number): boolean {
    return this.events.has(number);
  }

  add(number: number, isDelivered: boolean): void {
    this.events.set(number, isDelivered);
  }

  /** The state once the queue has passed those that are at its head. */
  passedIn(state: QueueState): Pick<QueueState, 'first' | 'lost'> {
    let { first, lost } = state;
    // An overflow may have counted an event as lost while it was on its way.
    for (const [number, isDelivered] of this.events) if (number < first && isDelivered && lost > 0) lost--;
    for (; this.events.has(first); first++) if (!this.events.get(first)) lost++;
    return { first, lost };
  }

  forgetBefore(first: number): void {
    for (const number of this.events.keys()) if (number < first) this.events.delete(number);
  }
}
