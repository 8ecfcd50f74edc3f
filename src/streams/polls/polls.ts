import pLimit from 'p-limit';
import type { Devices } from '../../inventory/devices.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import { type Interest, NodePoll, type Outcome, type Reading } from './node-poll.ts';
import { PollLine } from './poll-line.ts';

/** Replies that arrive together are decoded in one turn of the event loop, which every other request waits for. */
const READS_AT_ONCE = 8;
/** A device that has not answered by then gives its place to the next, so that slow ones hold up no others. */
const PLACE_MILLIS = 15;

/**
 * The polls of the devices of this process. Scrapes, streams of data changes and webhooks all read through here, so a
 * device is read once for all of them. Access is not checked.
 */
export class Polls {
  private readonly nodes = new Map<string, NodePoll>();
  private readonly places = pLimit(READS_AT_ONCE);
  private readonly line = new PollLine(() => this.pollMillis / this.nodes.size);

  constructor(
    private readonly devices: Pick<Devices, 'mountFor'>,
    readonly pollMillis: number,
  ) {}

  /** The last reading if it is young enough, or else a new one. */
  async read(id: string, interest: Interest, maxAgeMillis = this.pollMillis): Promise<Reading> {
    const outcome = await this.pollOf(id).read(interest, maxAgeMillis);
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  /**
   * Keeps the node polled, and gives `take` the outcome of each poll, until the returned function is called. The first
   * comes after `pollMillis`, or after `refresh`. `take` must not throw.
   */
  watch(id: string, interest: Interest, take: (outcome: Outcome) => void): () => void {
    return this.pollOf(id).watch(interest, take);
  }

  /** How long the device has been owing its reply. 0 while its read still waits for its turn. */
  unansweredMillis(id: string): number {
    return this.nodes.get(id)?.unansweredMillis ?? 0;
  }

  /** Polls the node now, for those who watch it. */
  refresh(id: string): void {
    void this.nodes.get(id)?.poll();
  }

  /** Like `refresh`, but in line with the polls that have come due. */
  refreshSoon(id: string): void {
    this.nodes.get(id)?.pollSoon();
  }

  private pollOf(id: string): NodePoll {
    const poll =
      this.nodes.get(id) ??
      new NodePoll({
        pollMillis: this.pollMillis,
        device: () => this.devices.mountFor(id).connected().device,
        inTurn: (read) => this.inTurn(read),
        inLine: (start) => this.line.add(start),
        onIdle: () => this.nodes.delete(id),
      });
    this.nodes.set(id, poll);
    return poll;
  }

  private inTurn<T>(read: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      void this.places(() => {
        const reading = read();
        resolve(reading);
        return settlesWithin(reading, PLACE_MILLIS);
      });
    });
  }
}
