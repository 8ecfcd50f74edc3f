import type { Call, EditOptions, EditResult } from '../data/datastore.ts';
import { errorAt, type RpcError, rpcError } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import type { Query } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import { checkReferences, checkRequired } from '../data/tree/constraints.ts';
import { applyEdits, type Edit, instancesAt, stateDataIn } from '../data/tree/edit.ts';
import { queryTree } from '../data/tree/query-tree.ts';
import { respellEdit } from '../data/tree/respell.ts';
import { childNamed, childrenNamed, type DataNode, textOf } from '../data/tree/tree.ts';
import { spellingOf, type Value, withSpelling } from '../data/value.ts';
import type { ServedDatastore } from '../netconf/server/candidate.ts';
import { EventLog } from '../netconf/server/notifications.ts';
import { runAtOnce } from '../runtime/interruptible.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import { descendant, formatOf, type Schema } from '../yang/schema.ts';
import { hasHostBits } from '../yang/string-formats.ts';

export const SIMULATOR_MODULE = 'ofgate-simulator';

/** A kind of simulated device. Any number of devices share one model. */
export interface SimulatedModel {
  readonly schema: Schema;
  /** The configuration that device number `index`, from 0, starts with. */
  initialConfig(index: number): DataNode;
  /** The configuration after the edits, by the device's own rules. */
  apply(config: DataNode, edits: readonly Edit[]): DataNode;
  /** The configuration with the state data that follows from it, and from the ports whose cable is out. */
  withState(config: DataNode, unplugged: ReadonlySet<string>): DataNode;
}

export function notConfigurable(path: Path, problem = 'is not configurable'): RpcError {
  return errorAt(path, 'operation-not-supported', problem, { type: 'application' });
}

/** `applyEdits` as a device does it: state data is refused, and errors have the type `application`. */
export function applyAsDevice(config: DataNode, edits: readonly Edit[]): DataNode {
  for (const edit of edits) {
    const state = stateDataIn(edit);
    if (state) throw notConfigurable(state, 'is state data, which is read-only');
  }
  try {
    return applyEdits(config, edits);
  } catch (error) {
    throw (error as RpcError).map((detail) => ({ ...detail, type: 'application' }));
  }
}

/** One simulated device's data, in memory. */
export class SimulatedDevice implements ServedDatastore {
  readonly schema: Schema;
  readonly events: EventLog;
  /** The running configuration. */
  config: DataNode;
  /** The timer that plugs each cable back in, by the name of its port. */
  private readonly unplugged = new Map<string, NodeJS.Timeout>();
  private operational: DataNode | undefined;

  constructor(
    private readonly model: SimulatedModel,
    index: number,
  ) {
    this.schema = model.schema;
    this.events = new EventLog(model.schema);
    this.config = model.initialConfig(index);
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    if (query.content !== 'config')
      this.operational ??= this.model.withState(this.config, new Set(this.unplugged.keys()));
    queryTree(query.content === 'config' ? this.config : (this.operational as DataNode), query, sink);
  }

  async edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    await options.precondition?.(this);
    const created = instancesAt(this.config, edits[0]?.path ?? []).length === 0;
    this.config = this.validated(edits);
    this.operational = undefined;
    return { created };
  }

  /** YANG does not say what an operation does, so only the input is checked, except for the simulator's own RPC. */
  async invoke({ path, input }: Call): Promise<void> {
    checkRequired(input, path);
    if (path[0]?.node.module.name !== SIMULATOR_MODULE) return;
    const millis = textOf(input, 'down-millis') ?? descendant(input.schema, 'down-millis').defaults[0];
    this.flapPort(textOf(input, 'port') ?? '', Number(millis));
  }

  get portNames(): string[] {
    const ports = childrenNamed(childNamed(this.config, 'capable-switch', 'resources'), 'port');
    return ports.flatMap((port) => textOf(port, 'resource-id') ?? []);
  }

  flapPort(port: string, millis: number): void {
    const { portNames, unplugged } = this;
    if (!portNames.includes(port)) {
      throw rpcError('application', 'invalid-value', `there is no port ${quote(port)}${suggest(port, portNames)}`);
    }
    const tell = (cable: string): void => {
      this.operational = undefined;
      this.events.publish('port-flapped', () => ({ port, cable }));
    };
    clearTimeout(unplugged.get(port));
    unplugged.set(port, setTimeout(() => unplugged.delete(port) && tell('back'), millis).unref());
    tell('pulled');
  }

  preview(config: DataNode, edits: readonly Edit[]): DataNode {
    return this.model.apply(config, edits);
  }

  async validate(edits: readonly Edit[]): Promise<void> {
    this.validated(edits);
  }

  checkpoint(): () => void {
    const { config } = this;
    return () => {
      [this.config, this.operational] = [config, undefined];
    };
  }

  private validated(edits: readonly Edit[]): DataNode {
    const after = this.model.apply(
      this.config,
      edits.map((edit) => runAtOnce(respellEdit(edit, withoutHostBits))),
    );
    checkRequired(after, [], this.config);
    checkReferences(after);
    return after;
  }
}

/** A server keeps a prefix in its canonical form (RFC 6991 §4). */
function withoutHostBits(value: Value): Value {
  return hasHostBits(formatOf(value.type), spellingOf(value)) ? withSpelling(value, {}) : value;
}
