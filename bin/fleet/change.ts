import { ApplyError, type ApplyInput, type ApplyResult, type Gateway } from '../../src/client/index.ts';
import { listNames } from '../../src/runtime/suggest.ts';
import { UnknownOutcome } from '../exit.ts';
import { problemOf } from '../explain.ts';
import type { ChangeFlags, OutputFlags } from '../flags/operator.ts';
import { confirm } from '../terminal/confirm.ts';
import { formatDiff } from '../terminal/diff.ts';
import { print } from '../terminal/output.ts';
import { withProgress } from '../terminal/progress.ts';
import { tableOf } from '../terminal/table.ts';
import { counted, say, warn } from '../terminal/text.ts';
import { writing } from '../writing.ts';

type Flags = ChangeFlags & OutputFlags;

/**
 * Shows what an apply would change, asks, and makes the change. `input` must name its nodes by their ids, so that the
 * change goes to the very nodes that were shown. `check` may refuse what the dry run has found.
 */
export async function previewAndApply(
  gateway: Gateway,
  input: ApplyInput,
  flags: Flags,
  check?: (previews: readonly ApplyResult[]) => void,
): Promise<void> {
  const total = new Set(input.change?.flatMap(({ node = [] }) => node)).size;
  const isForScript = flags.output !== undefined && flags.output !== 'table';
  const previews = await withProgress('trying the change on', total, () =>
    resultsOf(gateway, { ...input, 'dry-run': true }),
  );
  const refusing = previews.filter(({ status }) => status !== 'untouched');
  if (refusing.length > 0) {
    await report(isForScript ? previews : refusing, flags);
    throw new Error(`${listNames(refusing.map(({ node }) => node))} would refuse the change; nothing was changed`);
  }
  check?.(previews);
  // With a format for scripts, standard output has the results alone.
  if (!isForScript) console.log(await formatDiff(previews));
  else if (!flags.yes && !flags.dryRun) console.error(await formatDiff(previews));
  const warned = warnOf(previews, new Set());
  const changing = previews.filter(({ change = [] }) => change.length > 0).length;
  // A diff cannot show a change of what a device hides, such as a password, so an agreed change is sent even with none.
  if (flags.dryRun || (changing === 0 && !flags.yes)) {
    if (isForScript) await report(previews, flags);
    return say(
      flags.dryRun
        ? `dry run: ${counted(changing, 'node')} would change`
        : 'no difference shows, so nothing was sent; --yes sends it all the same',
    );
  }

  await confirm(`Change ${counted(changing, 'node')}?`, flags);
  const results = await writing(() => withProgress('changing', total, () => resultsOf(gateway, input)));
  warnOf(results, warned);
  const isApplied = results.every(({ status }) => status === 'applied');
  if (isForScript || !isApplied) await report(results, flags);
  if (isApplied)
    return say(changing === 0 ? 'applied, with no difference to show' : `changed ${counted(changing, 'node')}`);
  const open = results.filter(({ status }) => status === 'unknown' || status === 'applied').map(({ node }) => node);
  if (open.length === 0) throw new Error('the change failed, and no node has it');
  throw new UnknownOutcome(`the change did not finish, and may be on ${listNames(open)}; look before you try again`);
}

async function resultsOf(gateway: Gateway, input: ApplyInput): Promise<readonly ApplyResult[]> {
  try {
    return await gateway.apply(input);
  } catch (error) {
    if (error instanceof ApplyError && error.result.length > 0) return error.result;
    throw error;
  }
}

function report(results: readonly ApplyResult[], { output }: Flags): Promise<void> {
  const rowOf = (result: ApplyResult): Record<string, string | undefined> => ({
    node: result.node,
    status: result.status,
    changes: result.change && String(result.change.length),
    error: problemOf(result),
  });
  return print({ data: results, element: 'result', table: () => tableOf(results.map(rowOf)) }, output);
}

/** Prints each warning that is not among `known` once, with its nodes, and gives them all. */
function warnOf(results: readonly ApplyResult[], known: ReadonlySet<string>): Set<string> {
  const nodes = new Map<string, string[]>();
  for (const { node, warning = [] } of results)
    for (const text of warning) if (!nodes.get(text)?.push(node)) nodes.set(text, [node]);
  for (const [text, ids] of nodes) if (!known.has(text)) warn(`${listNames(ids)}: ${text}`);
  return new Set(nodes.keys());
}
