import { errorAt, missingElement, RpcError } from '../../data/errors.ts';
import { childByName } from '../../data/path/names.ts';
import { pathTo } from '../../data/path/path.ts';
import { parsePattern } from '../../data/path/pattern.ts';
import { API_IDENTIFIER, parseUrlSteps, splitPath } from '../../data/path/url.ts';
import { type DataNode, textOf } from '../../data/tree/tree.ts';
import type { Topology } from '../../inventory/topology.ts';
import { messageOf } from '../../runtime/log.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Collection, WrittenEntry } from '../../store/collection.ts';
import { Mirror } from '../../store/mirror.ts';
import type { Store } from '../../store/store.ts';
import { splitPrefix } from '../../yang/library.ts';
import type { Schema } from '../../yang/schema.ts';
import { FAMILIES } from './families.ts';
import { PathMetric } from './path-metric.ts';

/** Prometheus adds series of these names to each scrape. */
const PROMETHEUS_OWN = /^(?:up|scrape_(?:duration_seconds|samples_\w+|series_added))$/;

/** `/ofgate:metrics`: the further metrics that an admin has defined. */
export class MetricDefinitions {
  readonly collections: readonly Collection[];
  private readonly mirror: Mirror;
  private readonly byName = new Map<string, PathMetric>();

  constructor(
    schema: Schema,
    private readonly topology: Pick<Topology, 'allMounts'>,
  ) {
    this.mirror = new Mirror(schema, pathTo(schema, 'metrics', 'metric'), (name) => {
      const entry = this.mirror.entries.get(name);
      if (entry) this.byName.set(name, new PathMetric(entry));
      else this.byName.delete(name);
    });
    this.collections = [{ path: this.mirror.path, prepare: (written) => this.checked(written) }];
  }

  get all(): PathMetric[] {
    return [...this.byName.values()];
  }

  /** Loads the definitions, and follows their changes. */
  start(store: Store): Promise<void> {
    return this.mirror.follow(store);
  }

  private checked({ entry, path }: WrittenEntry): DataNode {
    if (textOf(entry, 'path') === undefined)
      throw missingElement(
        path,
        'path',
        'a metric needs a path, such as capable-switch/resources/port=*/state/blocked',
      );
    const metric = new PathMetric(entry);
    const { name } = metric.family;
    if (PROMETHEUS_OWN.test(name) || Object.values(FAMILIES).some((family) => family.name === name))
      throw errorAt(path, 'invalid-value', 'every scrape has a metric of that name already');
    const schemas = this.topology.allMounts.flatMap(({ state }) =>
      state.status === 'connected' ? state.connected.device.schema : [],
    );
    const problem = problemWith(metric, [...new Set(schemas)]);
    if (problem) throw errorAt(path, 'invalid-value', `the path ${quote(metric.path)} is wrong: ${problem}`);
    return entry;
  }
}

/** A metric may be defined before its devices are connected. So only the schemas that its path is meant for judge it. */
function problemWith(metric: PathMetric, schemas: readonly Schema[]): string | undefined {
  try {
    const names = parseUrlSteps(splitPath(metric.path).join('/')).map(({ name }) => name);
    const malformed = names.find((name) => !API_IDENTIFIER.test(name));
    if (malformed !== undefined) return `${quote(malformed)} is not the name of a node; a "/" in a key is written %2F`;
    const modules = names.flatMap((name) => splitPrefix(name)[0] ?? []);
    const problems = schemas
      .filter((schema) => childByName(schema.root, names[0] ?? '') && modules.every((each) => schema.modules.has(each)))
      .map((schema) => problemIn(schema, metric));
    return problems.includes(undefined) ? undefined : problems[0];
  } catch (error) {
    if (error instanceof RpcError) return messageOf(error);
    throw error;
  }
}

function problemIn(schema: Schema, metric: PathMetric): string | undefined {
  try {
    const unfit = metric.whyUnfit(schema, parsePattern(schema, [], metric.path));
    return unfit && `what it names ${unfit}`;
  } catch (error) {
    if (error instanceof RpcError) return messageOf(error);
    throw error;
  }
}
