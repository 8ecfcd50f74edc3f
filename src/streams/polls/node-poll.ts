import { type Selection, unite } from '../../data/query.ts';
import { type Readable, readTree } from '../../data/read/readable.ts';
import { branchOf, type DataNode } from '../../data/tree/tree.ts';
import { Warnings } from '../../data/warnings.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { startTimer } from '../../runtime/timer.ts';
import type { Schema } from '../../yang/schema.ts';
import { pooling } from './tree-pool.ts';

/** What someone wants of each poll. Those who pass the same object share one outcome. */
export interface Interest {
  /** Undefined selects everything. A device may reconnect with another schema. */
  select(schema: Schema): readonly Selection[] | undefined;
  /** Set if a warning about data that only others want would mislead. */
  readonly needsOwnWarnings?: boolean;
}

/** A device's configuration and state, with no access check. The tree may hold more than one interest has asked for. */
export interface Reading {
  readonly schema: Schema;
  readonly tree: DataNode;
  /** When the device answered, in milliseconds since 1970. */
  readonly time: number;
  readonly warnings: readonly string[];
}

export type Outcome = Reading | Error;

export interface NodePollContext {
  readonly pollMillis: number;
  /** Throws while the node is not connected to this process. Each session is another object. */
  device(): Readable;
  /** Runs the read when the process has time for its reply. */
  inTurn<T>(read: () => Promise<T>): Promise<T>;
  /** Calls `poll` when a poll that no request waits for may start. */
  inLine(poll: () => Promise<unknown> | undefined): void;
  /** Nobody watches any more, and the last reading is too old for anybody. */
  onIdle(): void;
}

interface Round {
  readonly device: Readable | Error;
  readonly outcomes: ReadonlyMap<Interest, Outcome>;
  /** By `performance.now`. */
  readonly endedAt: number;
}

interface RoundUnderWay {
  readonly interests: ReadonlySet<Interest>;
  readonly round: Promise<Round>;
  readonly startedAt: number;
}

/** The polling of one node: one read at a time, of all that anybody wants. */
export class NodePoll {
  private readonly watchers = new Map<(outcome: Outcome) => void, Interest>();
  /** What was asked for since the last read began. The next read includes it, so a frequent asker never needs its own. */
  private asked = new Set<Interest>();
  private last: Round | undefined;
  private current: RoundUnderWay | undefined;
  private next: Promise<Round> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private keepMillis: number;
  /** Set while reading everything at once would let one interest's trouble spoil the others. */
  private readsApart = false;

  constructor(private readonly context: NodePollContext) {
    this.keepMillis = context.pollMillis;
  }

  get unansweredMillis(): number {
    return this.current ? performance.now() - this.current.startedAt : 0;
  }

  /** A read that is under way will do, unless `maxAgeMillis` is 0. */
  async read(interest: Interest, maxAgeMillis: number): Promise<Outcome> {
    const { last, current } = this;
    this.asked.add(interest);
    this.keepMillis = Math.max(this.keepMillis, maxAgeMillis);
    const isFresh = last && performance.now() - last.endedAt < maxAgeMillis && last.device === this.device();
    const known = isFresh && last.outcomes.get(interest);
    if (known) return known;
    const round = maxAgeMillis > 0 && current?.interests.has(interest) ? current.round : this.poll();
    return (await round).outcomes.get(interest) as Outcome;
  }

  watch(interest: Interest, take: (outcome: Outcome) => void): () => void {
    const own = (outcome: Outcome): void => take(outcome);
    this.watchers.set(own, interest);
    if (this.watchers.size === 1) this.schedule();
    return () => void this.watchers.delete(own);
  }

  /** Any number of calls during a read lead to one more read. */
  poll(): Promise<Round> {
    clearTimeout(this.timer);
    this.next ??= Promise.resolve(this.current?.round).then(() => this.context.inTurn(() => this.begin()));
    return this.next;
  }

  /** Any poll that begins meanwhile will do. */
  pollSoon(): void {
    if (this.current) return void this.current.round.then(() => this.pollSoon());
    const { last } = this;
    clearTimeout(this.timer);
    this.context.inLine(() => {
      if (this.current || this.next || this.last !== last) return undefined;
      if (this.watchers.size > 0) return this.poll();
      this.schedule();
      return undefined;
    });
  }

  private begin(): Promise<Round> {
    const interests = new Set([...this.asked, ...this.watchers.values()]);
    const device = this.device();
    const round = this.readAll(device, [...interests]).then((outcomes) =>
      this.end({ device, outcomes, endedAt: performance.now() }),
    );
    this.asked = new Set();
    this.next = undefined;
    this.current = { interests, round, startedAt: performance.now() };
    return round;
  }

  private end(round: Round): Round {
    this.last = round;
    this.current = undefined;
    this.schedule();
    for (const [take, interest] of [...this.watchers]) {
      const outcome = round.outcomes.get(interest);
      if (outcome && this.watchers.has(take)) take(outcome);
    }
    return round;
  }

  private schedule(): void {
    if (this.current || this.next) return;
    const { pollMillis, onIdle } = this.context;
    const isWatched = this.watchers.size > 0;
    const millis = isWatched ? pollMillis : this.keepMillis;
    const due = (): void => {
      if (this.watchers.size > 0) this.pollSoon();
      else if (isWatched || millis < this.keepMillis) this.schedule();
      else onIdle();
    };
    clearTimeout(this.timer);
    this.timer = startTimer(millis, due).unref();
  }

  private async readAll(device: Readable | Error, interests: readonly Interest[]): Promise<Map<Interest, Outcome>> {
    const isStrict = interests.some(({ needsOwnWarnings }) => needsOwnWarnings);
    const isTroubled = (outcome: Outcome): boolean =>
      outcome instanceof Error || (isStrict && outcome.warnings.length > 0);
    if (!this.readsApart) {
      const outcome = await readTogether(device, interests);
      if (interests.length < 2 || !isTroubled(outcome)) return new Map(interests.map((each) => [each, outcome]));
    }
    const outcomes = await Promise.all(interests.map((each) => readTogether(device, [each])));
    this.readsApart = outcomes.some(isTroubled);
    return new Map(interests.map((each, index) => [each, outcomes[index] as Outcome]));
  }

  private device(): Readable | Error {
    try {
      return this.context.device();
    } catch (error) {
      return error as Error;
    }
  }
}

async function readTogether(device: Readable | Error, interests: readonly Interest[]): Promise<Outcome> {
  if (device instanceof Error) return device;
  try {
    const { schema } = device;
    const fields = unionOf(interests.map((interest) => interest.select(schema)));
    const warnings = new Warnings();
    const tree = fields?.length === 0 ? branchOf(schema.root) : await readTree(device, 'all', fields, warnings.add);
    return { schema, time: Date.now(), tree: await runPaced(pooling(tree)), warnings: warnings.texts ?? [] };
  } catch (error) {
    return error as Error;
  }
}

function unionOf(selections: readonly ReturnType<Interest['select']>[]): ReturnType<Interest['select']> {
  if (selections.length === 1) return selections[0];
  return selections.includes(undefined) ? undefined : unite(selections.flatMap((each) => each ?? []));
}
