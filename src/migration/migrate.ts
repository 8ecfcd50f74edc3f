import type { HttpTransport } from '../client/transport.ts';
import { compileOwnSchema } from '../inventory/model.ts';
import { parseModuleCapability } from '../netconf/hello.ts';
import { connectionIn, sourceEntries, topologySettingsIn } from './entries.ts';
import { EntryChecker } from './entry-checker.ts';
import { valueAt } from './plain-json.ts';
import { type Decision, Planner, type PlanOptions } from './plan.ts';
import type { SourceConfiguration } from './source.ts';
import { Target } from './target.ts';

export interface MigrationOptions extends PlanOptions {
  readonly isDryRun: boolean;
}

export interface MigrationReport {
  readonly decisions: readonly Decision[];
  /** The members of `topology-netconf` itself, for which the gateway has no place. */
  readonly topologySettings: readonly string[];
  /** The ids of the nodes that name a module which the gateway lacks, by the module's file name. */
  readonly missingModules: ReadonlyMap<string, readonly string[]>;
}

/** Copies OpenDaylight's configuration into a gateway. Everything is read and decided before the first write. */
export async function migrate(
  source: SourceConfiguration,
  gateway: HttpTransport,
  options: MigrationOptions,
): Promise<MigrationReport> {
  const target = new Target(gateway);
  const planner = new Planner(new EntryChecker(await compileOwnSchema()), await target.entries(), options);
  const planned: Decision[] = [];
  for (const entry of sourceEntries(source)) planned.push(await planner.decide(entry));
  const missingModules = await modulesMissingFor(planned, target);

  const writes = planned.filter(({ outcome }) => outcome === 'created' || outcome === 'replaced');
  const refusals = await target.write(options.isDryRun ? [] : writes);
  const decisions = planned.map((decision): Decision => {
    const reason = refusals.get(decision);
    if (reason === undefined) return decision;
    return { ...decision, outcome: 'left out', problems: [{ cause: 'refused', reason }, ...decision.problems] };
  });
  return { decisions, missingModules, topologySettings: topologySettingsIn(source.data) };
}

/** A node names modules in `yang-module-capabilities` mostly because their files were put in OpenDaylight's cache. */
async function modulesMissingFor(decisions: readonly Decision[], target: Target): Promise<Map<string, string[]>> {
  const missing = new Map<string, string[]>();
  const present = new Set<string>();
  for (const { name: id, json } of decisions.filter(({ kind }) => kind === 'node')) {
    for (const capability of [valueAt(connectionIn(json), 'yang-module-capabilities', 'capability') ?? []].flat()) {
      const module = parseModuleCapability(String(capability).trim());
      if (!module) continue;
      const file = `${module.name}${module.revision ? `@${module.revision}` : ''}.yang`;
      if (missing.has(file)) missing.get(file)?.push(id);
      else if (present.has(file) || (await target.hasModule(module.name, module.revision))) present.add(file);
      else missing.set(file, [id]);
    }
  }
  return missing;
}
