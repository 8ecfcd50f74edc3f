import { setTimeout as sleep } from 'node:timers/promises';
import { collectEvents } from '../../../bench/limits/events.ts';
import { gistOf, isBusy } from '../../../bench/limits/row.ts';
import { messageOf } from '../../../src/runtime/log.ts';
import { type Client, mountUrl, type Reply } from '../client.ts';
import type { SeededRandom } from '../faults/random.ts';
import type { RunLog } from '../faults/run-log.ts';

const LEAF = '/of-config1.1.1:capable-switch/resources/queue=voice/properties/max-rate';
const MAX_PAUSE_MILLIS = 100;
const LAST_EVENT_MILLIS = 5000;

/** The only client of one simulated switch. It writes a leaf, reads it, and listens to the switch's notifications. */
export class OrdinaryTraffic {
  private acknowledged: number | undefined;
  private edits = 0;

  constructor(
    private readonly client: Client,
    private readonly login: Record<string, string>,
    private readonly node: string,
    private readonly runLog: RunLog,
  ) {}

  /** Goes on until the signal is aborted, or a request gets no answer. */
  async run(random: SeededRandom, signal: AbortSignal): Promise<void> {
    const listening = new AbortController();
    try {
      const events = await collectEvents(`${this.client.url}/rests/streams/json/node=${this.node}`, listening.signal);
      for (; !signal.aborted; await sleep(random.below(MAX_PAUSE_MILLIS))) {
        await (this.acknowledged === undefined || random.below(3) === 0 ? this.write() : this.read());
      }
      await this.checkHeard(events);
    } catch (error) {
      this.runLog.violation(`${this.node}: a request got no answer: ${messageOf(error)}`);
    } finally {
      listening.abort();
    }
  }

  private async write(): Promise<void> {
    // Each rate differs from the one before, so that each edit is a change for the switch to announce.
    const rate = 600 + (this.edits % 400);
    const reply = await this.client.send('PUT', mountUrl(this.node) + LEAF, { 'max-rate': rate }, this.login);
    if (!this.tally('writes', reply, reply.status === 204, '204')) return;
    this.acknowledged = rate;
    this.edits++;
  }

  private async read(): Promise<void> {
    const reply = await this.client.get(mountUrl(this.node) + LEAF, this.login);
    const wanted = `{"of-config1.1.1:max-rate":${this.acknowledged}}`;
    this.tally('reads', reply, reply.status === 200 && reply.text === wanted, wanted);
  }

  private tally(kind: string, reply: Reply, isRight: boolean, wanted: string): boolean {
    if (isRight || isBusy(reply)) this.runLog.count(`ordinary ${kind} ${isRight ? 'answered' : 'told to retry'}`);
    else this.runLog.violation(`${this.node}: expected ${wanted}, got ${gistOf(reply)}`);
    return isRight;
  }

  private async checkHeard(events: readonly string[]): Promise<void> {
    const heard = (): number => events.filter((event) => event.includes('netconf-config-change')).length;
    for (const end = Date.now() + LAST_EVENT_MILLIS; heard() < this.edits && Date.now() < end; ) await sleep(20);
    if (events.some((event) => event.includes('"ofgate:gap"'))) this.runLog.count('listeners told of a gap');
    else if (heard() === this.edits) this.runLog.count('listeners that heard every edit');
    else this.runLog.violation(`${this.node}: its listener heard of ${heard()} edits, and not ${this.edits}`);
  }
}
