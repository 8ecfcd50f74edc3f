import type { Contents } from '../../history/contents.ts';
import { type Archive, type ArchiveChange, deleteUnder, entriesIn, under } from '../../store/archive/archive.ts';
import type { WebhookEvent } from './event.ts';

/** Where the webhooks keep what must outlast the process. */
export interface EventStorage {
  readonly archive: Archive;
  readonly contents: Pick<Contents, 'pack' | 'unpack'>;
}

export interface QueueState {
  /** The number of the oldest event that waits, and the number that the next new one gets. */
  readonly first: number;
  readonly next: number;
  /** How many events before `first` were dropped, and have not been reported by a gap. */
  readonly lost: number;
  /** In a cluster, the member that delivers. */
  readonly sender?: string | undefined;
  readonly lastSuccess?: string | undefined;
  readonly lastError?: { readonly time: string; readonly message: string } | undefined;
}

const STATES = 'webhook/';
const EVENTS = 'webhook-event/';
const EMPTY: QueueState = { first: 0, next: 0, lost: 0 };

/** One webhook's events in the archive. Every change compares the queue's state, so all members add to one order. */
export class EventQueue {
  private readonly key: string;

  constructor(
    private readonly storage: EventStorage,
    private readonly id: string,
  ) {
    this.key = STATES + id;
  }

  /** The ids of the webhooks that have a queue. */
  static async idsIn(archive: Archive): Promise<string[]> {
    const ids: string[] = [];
    for await (const { key } of entriesIn(archive, under(STATES))) ids.push(key.slice(STATES.length));
    return ids;
  }

  static async delete(archive: Archive, id: string): Promise<void> {
    await deleteUnder(archive, `${EVENTS}${id}/`);
    await deleteUnder(archive, STATES + id);
  }

  async state(): Promise<QueueState> {
    return stateIn(await this.storage.archive.get(this.key));
  }

  /** So many events with their numbers. One that has been dropped, or cannot be read, is undefined. */
  async eventsFrom(first: number, count: number): Promise<[number, WebhookEvent | undefined][]> {
    const { archive, contents } = this.storage;
    const page = await archive.scan({ from: this.keyAt(first), to: this.keyAt(first + count) }, count);
    const values = new Map(page.map(({ key, value }) => [key, value]));
    const eventAt = async (number: number): Promise<[number, WebhookEvent | undefined]> => {
      const value = values.get(this.keyAt(number));
      return [number, value && (await contents.unpack(value).then(JSON.parse, () => undefined))];
    };
    return Promise.all(Array.from({ length: count }, (_, index) => eventAt(first + index)));
  }

  /** Drops the oldest events beyond `limit`. `unqueued` counts events before these that never reached the queue. */
  async add(events: readonly WebhookEvent[], limit: number, unqueued: number): Promise<void> {
    const values = await Promise.all(events.map((event) => this.storage.contents.pack(JSON.stringify(event))));
    await this.update(({ first, next, lost }) => {
      const dropped = Math.max(0, next + values.length - first - limit);
      return { first: first + dropped, next: next + values.length, lost: lost + dropped + unqueued };
    }, values);
  }

  /** `change` is called again if someone else was quicker. The events that `first` passes are deleted. */
  async update(change: (state: QueueState) => Partial<QueueState>, added: readonly Buffer[] = []): Promise<QueueState> {
    const { key, storage } = this;
    for (;;) {
      const value = await storage.archive.get(key);
      const before = stateIn(value);
      const after = { ...before, ...change(before) };
      const changes: ArchiveChange[] = [
        ...added.map((event, index) => ({ key: this.keyAt(before.next + index), value: event })),
        ...Array.from({ length: after.first - before.first }, (_, index) => ({
          key: this.keyAt(before.first + index),
          value: undefined,
        })),
        { key, value: Buffer.from(JSON.stringify(after)) },
      ];
      // To lose the record of a delivery only repeats the delivery, so that need not wait for the disk.
      if (await storage.archive.write(changes, { expected: { key, value }, isLazy: added.length === 0 })) return after;
    }
  }

  private keyAt(number: number): string {
    return `${EVENTS}${this.id}/${String(number).padStart(16, '0')}`;
  }
}

function stateIn(value: Buffer | undefined): QueueState {
  return value ? JSON.parse(String(value)) : EMPTY;
}
