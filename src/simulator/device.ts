import { checkReferences, checkRequired } from '../data/constraints.ts';
import { type Call, type EditOptions, type EditResult, queryTree } from '../data/datastore.ts';
import { applyEdits, type Edit, instancesAt, stateDataIn } from '../data/edit.ts';
import { errorAt, type RpcError } from '../data/errors.ts';
import type { Path } from '../data/path.ts';
import type { Query } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import type { DataNode } from '../data/tree.ts';
import type { ServedDatastore } from '../netconf/server/candidate.ts';
import type { Schema } from '../yang/schema.ts';

/** A kind of simulated device. One of these serves any number of devices. */
export interface Model {
  readonly schema: Schema;
  /** What device number `index`, from 0, starts with. */
  initialConfig(index: number): DataNode;
  /** The configuration after the edits, by the device's own rules. */
  apply(config: DataNode, edits: readonly Edit[]): DataNode;
  /** The configuration with the state data that follows from it. */
  withState(config: DataNode): DataNode;
}

export function notConfigurable(path: Path, problem = 'is not configurable'): RpcError {
  return errorAt(path, 'operation-not-supported', problem, { type: 'application' });
}

/** `applyEdits`, with the errors of a device: its own type, and a refusal of state data. */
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
  private config: DataNode;
  private operational: DataNode | undefined;

  constructor(
    private readonly model: Model,
    index: number,
  ) {
    this.schema = model.schema;
    this.config = model.initialConfig(index);
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    if (query.content !== 'config') this.operational ??= this.model.withState(this.config);
    queryTree(query.content === 'config' ? this.config : (this.operational as DataNode), query, sink);
  }

  async edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    await options.precondition?.(this);
    const created = instancesAt(this.config, edits[0]?.path ?? []).length === 0;
    this.config = this.validated(edits);
    this.operational = undefined;
    return { created };
  }

  /** A model says what an operation takes, not what it does: the input is checked, and nothing happens. */
  async invoke({ path, input }: Call): Promise<void> {
    checkRequired(input, path);
  }

  preview(config: DataNode, edits: readonly Edit[]): DataNode {
    return this.model.apply(config, edits);
  }

  async validate(edits: readonly Edit[]): Promise<void> {
    this.validated(edits);
  }

  private validated(edits: readonly Edit[]): DataNode {
    const after = this.model.apply(this.config, edits);
    checkRequired(after, [], this.config);
    checkReferences(after);
    return after;
  }
}
