import type { RolloutPreview } from '../../../src/client/index.ts';
import { listNames } from '../../../src/runtime/suggest.ts';
import { problemOf } from '../../explain.ts';
import { isForScript } from '../../flags/operator.ts';
import { NO_DIFFERENCE } from '../../fleet/change.ts';
import { warnOf, warnOfSkipped } from '../../fleet/warnings.ts';
import { connect } from '../../remote.ts';
import { confirm } from '../../terminal/confirm.ts';
import { formatDiff } from '../../terminal/diff.ts';
import { print } from '../../terminal/output.ts';
import { withProgress } from '../../terminal/progress.ts';
import { tableOf } from '../../terminal/table.ts';
import { counted, inert, namesOf, say } from '../../terminal/text.ts';
import { type ChangeFileFlags, readChangeFile } from '../data/change-file.ts';
import { launch, type RolloutFlags } from './run.ts';

export type StartFlags = RolloutFlags & ChangeFileFlags;

const BATCHES_SHOWN = 12;

export async function start(flags: StartFlags): Promise<void> {
  const gateway = connect(flags);
  const file = await readChangeFile(gateway, flags);
  const input = {
    ...file.input,
    comment: flags.comment ?? file.input.comment,
    'skip-unreachable': file.skipUnreachable,
  };
  const total = new Set(input.change?.flatMap(({ node = [] }) => node)).size;
  const plan = await withProgress('trying the change on', total, () => gateway.rollouts.dryRun(input));
  const results = (plan.group ?? []).flatMap(({ node = [], ...result }) => node.map((id) => ({ ...result, node: id })));
  const skipped = warnOfSkipped(plan.skipped ?? []);
  if (!plan.ok) {
    await printPlan(plan, flags);
    const refusing = results.flatMap(({ node, errors }) => (errors ? node : []));
    throw new Error(`${listNames(refusing)} would refuse the change; nothing was changed`);
  }
  const shown = `${await formatDiff(results)}\n\n${formatBatches(plan)}`.trimEnd();
  if (!isForScript(flags)) console.log(shown);
  else if (!flags.yes && !file.dryRun) console.error(shown);
  warnOf(results);
  const changing = results.filter(({ change = [] }) => change.length > 0).length;
  if (file.dryRun || (changing === 0 && !flags.yes)) {
    if (isForScript(flags)) await printPlan(plan, flags);
    return say(file.dryRun ? `dry run: ${counted(changing, 'node')} would change` : NO_DIFFERENCE);
  }
  await confirm(`Roll out to ${counted(changing, 'node')}?`, flags);
  await launch(gateway, () => gateway.rollouts.start(input), flags, skipped);
}

function formatBatches({ batch: batches = [] }: RolloutPreview): string {
  const lines = batches
    .slice(0, BATCHES_SHOWN)
    .map(({ number, node = [] }) => inert(`batch ${number}, ${counted(node.length, 'node')}: ${listNames(node)}`));
  const more = batches.length - lines.length;
  return [...lines, ...(more > 0 ? [`and ${more} more; --dry-run -o json lists all`] : [])].join('\n');
}

function printPlan(plan: RolloutPreview, flags: StartFlags): Promise<void> {
  const rows = (plan.group ?? []).map((group) => ({
    nodes: namesOf(
      (group.node ?? []).map((node) => ({ node })),
      flags,
    ),
    changes: group.change && String(group.change.length),
    error: problemOf(group),
  }));
  return print({ data: plan, element: 'plan', table: () => tableOf(rows) }, flags.output);
}
