import { mountUrl } from '../client.ts';
import { EditLog, type LoggedEdit, type Outcome } from './edit-log.ts';
import type { Answer, GatewayUnderTest } from './gateway.ts';
import type { SeededRandom } from './random.ts';
import type { RunLog } from './run-log.ts';

/** A controller that no edit changes. No other controller on any device has its port, so a misrouted reply shows. */
export interface FixedController {
  readonly id: string;
  readonly port: number;
}

const PLAIN = { 'content-type': 'application/yang-data+json' };
const YANG_PATCH = { 'content-type': 'application/yang-patch+json' };
const DEVICE_TROUBLE = [500, 503, 504];

/** The reads and edits of one device, through the gateway. */
export class Workload {
  readonly editLog = new EditLog();
  private readonly url: string;
  private edits = 0;

  constructor(
    private readonly gateway: GatewayUnderTest,
    private readonly node: string,
    private readonly fixedControllers: readonly FixedController[],
    private readonly runLog: RunLog,
  ) {
    this.url = `${mountUrl(node)}/of-config1.1.1:capable-switch/logical-switches/switch=br0/controllers`;
  }

  /** Someone else's reply would show as another port, or be pruned to a 404. */
  async read(random: SeededRandom): Promise<void> {
    const { id, port } = random.pick(this.fixedControllers);
    const { status, text } = await this.gateway.ask(`${this.url}/controller=${id}/port`);
    if (status === 200 && text === `{"of-config1.1.1:port":${port}}`) this.runLog.count('reads answered');
    else if (status === 0 || DEVICE_TROUBLE.includes(status)) this.runLog.count('reads failed');
    else this.runLog.violation(`${this.node}: the reader of ${id}, whose port is ${port}, got ${status} ${text}`);
  }

  /** One edit in eight has a last step that the device must refuse, and one client in eight disconnects early. */
  async writeAny(random: SeededRandom): Promise<void> {
    const [shape, signal] = [
      random.below(8),
      random.below(8) === 0 ? AbortSignal.timeout(random.below(15)) : undefined,
    ];
    if (shape >= 4) return void (await this.put(signal));
    const name = this.nextName();
    const ids = [`${name}-a`, `${name}-b`];
    const edit = [...ids, ...(shape === 0 ? [random.pick(this.fixedControllers).id] : [])].map((id) => ({
      'edit-id': id,
      operation: 'create',
      target: `/controller=${id}`,
      value: controller(id),
    }));
    const body = { 'yang-patch': { 'patch-id': name, edit } };
    this.record(ids, await this.gateway.ask(this.url, { method: 'PATCH', headers: YANG_PATCH, body, signal }));
  }

  async put(signal?: AbortSignal): Promise<LoggedEdit> {
    const id = `${this.nextName()}-a`;
    const call = { method: 'PUT', headers: PLAIN, body: controller(id), signal };
    return this.record([id], await this.gateway.ask(`${this.url}/controller=${id}`, call));
  }

  private nextName(): string {
    return `edit-${this.node}-${++this.edits}`;
  }

  private record(ids: readonly string[], answer: Answer): LoggedEdit {
    const entry = { ids, outcome: outcomeOf(answer), answer: `${answer.status} ${answer.text}` };
    this.editLog.record(entry);
    this.runLog.count(`edits ${entry.outcome}`);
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
