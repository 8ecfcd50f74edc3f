import { KINDS, type Kind } from '../../../src/migration/entries.ts';
import type { MigrationReport } from '../../../src/migration/migrate.ts';
import type { Decision, Outcome, Problem } from '../../../src/migration/plan.ts';
import { listNames } from '../../../src/runtime/suggest.ts';

const OUTCOMES: readonly Outcome[] = ['created', 'replaced', 'unchanged', 'left out'];

const ADDED_BY: Partial<Record<Kind, string>> = {
  'key-credential': 'add-keystore-entry',
  'private-key': 'add-private-key',
  'trusted-certificate': 'add-trusted-certificate',
};

/** A missing module does not count, since the device may serve it. */
export function isComplete({ decisions, topologySettings }: MigrationReport): boolean {
  return topologySettings.length === 0 && decisions.every(({ problems }) => problems.length === 0);
}

/** A line for each thing that needs attention, and then the counts. */
export function reportLines({ decisions, topologySettings, missingModules }: MigrationReport): string[] {
  const lines = [
    ...decisions.flatMap(linesAbout),
    ...topologySettings.map(
      (member) => `topology "topology-netconf": ofgate has no ${member}; set what you need of it on each node`,
    ),
    ...[...missingModules].map(
      ([file, ids]) =>
        `module ${file}: ofgate lacks it, and yang-module-capabilities names it in ${listNames(ids)}; ` +
        "unless the device serves it, copy it from OpenDaylight's cache folder to the gateway's",
    ),
    ...(decisions.length === 0
      ? ['OpenDaylight has no entries to copy']
      : KINDS.flatMap((kind) => countsOf(kind, decisions))),
  ];
  // Names come from another system, and must not steer the terminal.
  return lines.map((line) => line.replace(/\p{Cc}/gu, '\ufffd'));
}

function linesAbout({ kind, name, outcome, problems, overwritten = [] }: Decision): string[] {
  const texts = problems.map(
    (problem) => `${problem.cause === 'unknown' ? '' : 'left out: '}${describe(problem, kind)}`,
  );
  if (outcome === 'replaced' && overwritten.length > 0)
    texts.unshift(`replaced: differed in ${listNames(overwritten)}`);
  return texts.map((text) => `${kind} ${JSON.stringify(name)}: ${text}`);
}

function describe(problem: Problem, kind: Kind): string {
  switch (problem.cause) {
    case 'unknown':
      return `ofgate has no ${problem.leaves.join(', ')}; check that you can do without`;
    case 'encrypted': {
      const rpc = ADDED_BY[kind];
      const remedy = rpc
        ? `add the original with netconf-keystore:${rpc}`
        : 'give it in --passwords or OFGATE_NODE_PASSWORD';
      return `only OpenDaylight can decrypt ${problem.leaf}; ${remedy}`;
    }
    case 'differs':
      return `the gateway's entry differs in ${listNames(problem.leaves)}; --overwrite replaces it`;
    case 'needs':
      return `${problem.leaf} names the ${problem.kind} ${JSON.stringify(problem.name)}; settle that first, and run again`;
    case 'refused':
      return `${problem.reason}; correct that and run again, or write the entry yourself`;
  }
}

function countsOf(kind: Kind, decisions: readonly Decision[]): string[] {
  const counts = OUTCOMES.flatMap((outcome) => {
    const { length } = decisions.filter((decision) => decision.kind === kind && decision.outcome === outcome);
    return length > 0 ? `${length} ${outcome}` : [];
  });
  return counts.length > 0 ? [`${kind}: ${counts.join(', ')}`] : [];
}
