import {
  ApplyError,
  type ApplyInput,
  type ApplyResult,
  type CallOptions,
  type Gateway,
  type RevertInput,
} from '../../src/client/index.ts';
import { listNames } from '../../src/runtime/suggest.ts';
import { UnknownOutcome } from '../exit.ts';
import { problemOf } from '../explain.ts';
import { type ChangeFlags, isForScript, type OutputFlags } from '../flags/operator.ts';
import { confirm } from '../terminal/confirm.ts';
import { formatConflicts, formatDiff } from '../terminal/diff.ts';
import { print } from '../terminal/output.ts';
import { withProgress } from '../terminal/progress.ts';
import { tableOf } from '../terminal/table.ts';
import { asChange, counted, say } from '../terminal/text.ts';
import { writing } from '../writing.ts';
import { warnOf } from './warnings.ts';

const UNCHANGED = 'nothing was changed, since all is as wanted already';

export interface PreviewFlags extends ChangeFlags, OutputFlags {
  readonly force?: boolean;
}

/** An apply, a revert or a restore. Its nodes must be named by their ids, so that it goes to the very nodes that were shown. */
export interface FleetChange {
  readonly total: number;
  /** Whether its RPC takes `force`. */
  readonly isForceable?: boolean;
  send(settings: Settings, options?: CallOptions): Promise<readonly ApplyResult[]>;
  /** May refuse what the dry run has found. */
  check?: ((previews: readonly ApplyResult[]) => void) | undefined;
}

type Settings = Pick<RevertInput, 'dry-run' | 'force' | 'comment'>;

export function previewAndApply(
  gateway: Gateway,
  input: ApplyInput,
  flags: PreviewFlags,
  check?: FleetChange['check'],
): Promise<void> {
  const total = new Set(input.change?.flatMap(({ node = [] }) => node)).size;
  const send: FleetChange['send'] = (settings, options) =>
    gateway.apply({ ...input, ...settings, comment: settings.comment ?? input.comment }, options);
  return previewAndChange({ total, send, check }, flags);
}

/** Shows what a change would do, asks, and makes it. */
export async function previewAndChange(change: FleetChange, flags: PreviewFlags): Promise<void> {
  const { previews, needsForce } = await tryOut(change, flags);
  const refusing = previews.filter(({ status }) => status !== 'untouched');
  if (refusing.length > 0) {
    await report(isForScript(flags) ? previews : refusing, flags);
    throw new Error(`${listNames(refusing.map(({ node }) => node))} would refuse the change; nothing was changed`);
  }
  change.check?.(previews);
  const diff = (await formatDiff(previews)) + (await formatConflicts(previews));
  if (!isForScript(flags)) console.log(diff);
  else if (!flags.yes && !flags.dryRun) console.error(diff);
  const warned = warnOf(previews);
  const changing = previews.filter(({ change = [] }) => change.length > 0).length;
  // A diff cannot show a change of what a device hides, such as a password, so an agreed change is sent even with none.
  if (needsForce || flags.dryRun || (changing === 0 && !flags.yes)) {
    if (isForScript(flags)) await report(previews, flags);
    if (needsForce) throw new Error(describeNeedForForce(previews));
    if (flags.dryRun) return say(`dry run: ${counted(changing, 'node')} would change`);
    return say(
      previews.every(isUnchanged) ? UNCHANGED : 'no difference shows, so nothing was sent; --yes sends it all the same',
    );
  }
  await confirm(`Change ${counted(changing, 'node')}?`, flags);
  await make(change, flags, warned);
}

async function make(change: FleetChange, flags: PreviewFlags, warned: ReadonlySet<string>): Promise<void> {
  let id: string | undefined;
  const onChange = (given: string): void => {
    id = given;
  };
  const results = await writing(() =>
    withProgress('changing', change.total, () =>
      resultsOf(change.send({ force: flags.force, comment: flags.comment }, { onChange })),
    ),
  );
  warnOf(results, warned);
  const isApplied = results.every(({ status }) => status === 'applied');
  if (isForScript(flags) || !isApplied) await report(results, flags, id);
  const changed = results.filter((result) => !isUnchanged(result)).length;
  if (isApplied) return say(changed === 0 ? UNCHANGED : `changed ${counted(changed, 'node')}${asChange(id)}`);
  const name = id === undefined ? 'the change' : `the change ${id}`;
  const open = results.filter(({ status }) => status === 'unknown' || status === 'applied').map(({ node }) => node);
  if (open.length === 0) throw new Error(`${name} failed, and no node has it`);
  throw new UnknownOutcome(`${name} did not finish, and may be on ${listNames(open)}; look before you try again`);
}

/** A change that needs force is refused with no diff, so a forced dry run finds what to show. */
async function tryOut(
  { total, isForceable, send }: FleetChange,
  flags: PreviewFlags,
): Promise<{ readonly previews: readonly ApplyResult[]; readonly needsForce: boolean }> {
  const dryRun = (force: boolean | undefined): Promise<readonly ApplyResult[]> =>
    withProgress('trying the change on', total, () =>
      resultsOf(send({ 'dry-run': true, force, comment: flags.comment })),
    );
  const previews = await dryRun(flags.force);
  const isInTheWay = ({ errors }: ApplyResult): boolean => errors?.error?.[0]?.['error-tag'] === 'in-use';
  const needsForce = isForceable === true && !flags.force && previews.some(isInTheWay);
  return { previews: needsForce ? await dryRun(true) : previews, needsForce };
}

function describeNeedForForce(previews: readonly ApplyResult[]): string {
  return previews.some(({ conflict = [] }) => conflict.length > 0)
    ? 'this would overwrite later changes, so nothing was changed; --force goes ahead'
    : 'not everything can be put back, so nothing was changed; --force goes ahead with the rest';
}

function isUnchanged({ changed }: ApplyResult): boolean {
  return changed === false;
}

async function resultsOf(sent: Promise<readonly ApplyResult[]>): Promise<readonly ApplyResult[]> {
  try {
    return await sent;
  } catch (error) {
    if (error instanceof ApplyError && error.result.length > 0) return error.result;
    throw error;
  }
}

function report(results: readonly ApplyResult[], { output }: OutputFlags, id?: string): Promise<void> {
  const rowOf = (result: ApplyResult): Record<string, string | undefined> => ({
    node: result.node,
    status: result.status,
    changes: result.change && String(result.change.length),
    error: problemOf(result),
  });
  const data = results.map((result) => ({ ...result, 'change-id': id }));
  return print({ data, element: 'result', table: () => tableOf(results.map(rowOf)) }, output);
}
