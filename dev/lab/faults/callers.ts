import { mountUrl } from '../client.ts';
import type { Dice } from './dice.ts';
import type { Findings } from './findings.ts';
import type { Answer, GatewayUnderTest } from './gateway.ts';
import { type Entry, Ledger, type Outcome } from './ledger.ts';

/** A controller that never changes, and whose port no other has on any device. */
export interface Landmark {
  readonly id: string;
  readonly port: number;
}

const PLAIN = { 'content-type': 'application/yang-data+json' };
const YANG_PATCH = { 'content-type': 'application/yang-patch+json' };
const DEVICE_TROUBLE = [500, 503, 504];

/** The reads and edits of one device, through the gateway. */
export class Callers {
  readonly ledger = new Ledger();
  private readonly url: string;
  private edits = 0;

  constructor(
    private readonly gateway: GatewayUnderTest,
    private readonly node: string,
    private readonly landmarks: readonly Landmark[],
    private readonly findings: Findings,
  ) {
    this.url = `${mountUrl(node)}/of-config1.1.1:capable-switch/logical-switches/switch=br0/controllers`;
  }

  /** Someone else's reply would show as another port, or be pruned to a 404. */
  async read(dice: Dice): Promise<void> {
    const { id, port } = dice.pick(this.landmarks);
    const { status, text } = await this.gateway.ask(`${this.url}/controller=${id}/port`);
    if (status === 200 && text === `{"of-config1.1.1:port":${port}}`) this.findings.count('reads answered');
    else if (status === 0 || DEVICE_TROUBLE.includes(status)) this.findings.count('reads failed');
    else this.findings.violation(`${this.node}: the reader of ${id}, whose port is ${port}, got ${status} ${text}`);
  }

  /** One edit in eight has a last step that the device must refuse, and one caller in eight hangs up. */
  async writeAny(dice: Dice): Promise<void> {
    const [shape, signal] = [dice.below(8), dice.below(8) === 0 ? AbortSignal.timeout(dice.below(15)) : undefined];
    if (shape >= 4) return void (await this.put(signal));
    const name = this.nextName();
    const ids = [`${name}-a`, `${name}-b`];
    const edit = [...ids, ...(shape === 0 ? [dice.pick(this.landmarks).id] : [])].map((id) => ({
      'edit-id': id,
      operation: 'create',
      target: `/controller=${id}`,
      value: controller(id),
    }));
    const body = { 'yang-patch': { 'patch-id': name, edit } };
    this.record(ids, await this.gateway.ask(this.url, { method: 'PATCH', headers: YANG_PATCH, body, signal }));
  }

  async put(signal?: AbortSignal): Promise<Entry> {
    const id = `${this.nextName()}-a`;
    const call = { method: 'PUT', headers: PLAIN, body: controller(id), signal };
    return this.record([id], await this.gateway.ask(`${this.url}/controller=${id}`, call));
  }

  private nextName(): string {
    return `edit-${this.node}-${++this.edits}`;
  }

  private record(ids: readonly string[], answer: Answer): Entry {
    const entry = { ids, outcome: outcomeOf(answer), answer: `${answer.status} ${answer.text}` };
    this.ledger.record(entry);
    this.findings.count(`edits ${entry.outcome}`);
    return entry;
  }
}

function controller(id: string): object {
  return { controller: [{ id, 'ip-address': '192.0.2.2' }] };
}

function outcomeOf({ status, text }: Answer): Outcome {
  if (status === 0) return 'unanswered';
  if (status < 300) return 'acknowledged';
  return text.includes('"error-app-tag":"outcome-unknown"') ? 'unknown' : 'refused';
}
