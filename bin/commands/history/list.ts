import type { RecordedChange } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import { isForScript, type OutputFlags, type SelectFlags } from '../../flags/operator.ts';
import { warnOf } from '../../fleet/warnings.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { formatDiff } from '../../terminal/diff.ts';
import { formatYaml, print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { inert, inertLines, namesOf, paint, say, shortTime } from '../../terminal/text.ts';
import { searchedPath } from './path.ts';

export type ShowFlags = RemoteFlags & SelectFlags & OutputFlags;

export interface HistoryFlags extends ShowFlags {
  readonly by?: string;
  readonly path?: string;
  readonly since?: string;
  readonly until?: string;
  readonly limit: number;
  readonly diff?: boolean;
}

export async function list(node: string[], flags: HistoryFlags): Promise<void> {
  const gateway = connect(flags);
  const { select, by: user, since, until, limit } = flags;
  const path = await searchedPath(gateway, flags.path, { node, select });
  const input = { node, select, user, path, since, until, limit: limit + 1, brief: !flags.diff };
  const changes: RecordedChange[] = [];
  for await (const change of gateway.history(input)) changes.push(change);
  const data = changes.slice(0, limit);
  if (flags.diff && !isForScript(flags)) for (const change of data) await printWhole(change, '\n');
  else
    await print({ data, element: 'change', table: () => tableOf(data.map((one) => rowOf(one, flags))) }, flags.output);
  if (data.length === 0) say('no change matches');
  if (changes.length > limit) say('there are older changes; -n lists more');
}

export async function show(id: string, node: string[], flags: ShowFlags): Promise<void> {
  const { value: data } = await connect(flags).history({ 'change-id': id, node, select: flags.select }).next();
  const where = node.length > 0 || flags.select ? ' of those nodes' : '';
  if (!data) throw new Error(`the history has no change ${quote(id)}${where}`);
  if (!isForScript(flags)) return printWhole(data);
  await print({ data, element: 'change', table: () => tableOf([rowOf(data, flags)]) }, flags.output);
}

function rowOf(change: RecordedChange, flags: OutputFlags): Record<string, string | undefined> {
  const { id, time, user, kind, comment, result = [] } = change;
  const outcome = [...new Set(result.map((each) => each.outcome))].join(', ');
  return { id, time: shortTime(time), user, kind, nodes: namesOf(result, flags), outcome, comment };
}

async function printWhole(change: RecordedChange, end = ''): Promise<void> {
  const { id, time, user, kind, source, comment, result = [] } = change;
  const what = `${kind}${source ? ` of ${source}` : ''}${user ? ` by ${user}` : ''} at ${shortTime(time)}`;
  const lines = [paint('yellow', inert(`change ${id}: ${what}`))];
  if (comment) lines.push(indented(comment));
  const edits = result.filter(({ rpc }) => rpc === undefined);
  if (edits.length > 0) lines.push(await formatDiff(edits));
  for (const { node, rpc, input, outcome, error } of result) {
    if (rpc !== undefined) lines.push(paint('bold', inert(`${node}: ${rpc}`)));
    if (Object.keys(input ?? {}).length > 0) lines.push(indented(await formatYaml(input)));
    if (outcome !== 'applied') lines.push(paint('red', inert(`${node} is ${outcome}${error ? `: ${error}` : ''}`)));
  }
  console.log(lines.join('\n') + end);
  warnOf(result);
}

function indented(text: string): string {
  return inertLines(text).replace(/^/gm, '    ');
}
