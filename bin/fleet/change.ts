import {
  ApplyError,
  type ApplyInput,
  type ApplyOptions,
  type ApplyResult,
  type Gateway,
  type RevertInput,
  type SkippedNode,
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
import { warnOf, warnOfSkipped } from './warnings.ts';

const UNCHANGED = 'nothing was changed, since all is as wanted already';
export const NO_DIFFERENCE = 'no difference shows, so nothing was sent; --yes sends it all the same';

export interface PreviewFlags extends ChangeFlags, OutputFlags {
  readonly force?: boolean;
}

/** An apply, a revert or a restore. Its nodes must be named by their ids, so that it goes to the very nodes that were shown. */
export interface FleetChange {
  readonly total: number;
  /** Whether its RPC takes `force`. */
  readonly isForceable?: boolean;
  /** Must leave out each node that is not wanted. */
  send(settings: Settings, isWanted: (node: string) => boolean, options: ApplyOptions): Promise<readonly ApplyResult[]>;
  /** May refuse what the dry run has found. */
  check?: ((previews: readonly ApplyResult[]) => void) | undefined;
}

type Settings = Pick<RevertInput, 'dry-run' | 'force' | 'comment' | 'skip-unreachable'>;

interface Trial {
  readonly previews: readonly ApplyResult[];
  readonly needsForce: boolean;
  readonly skipped: readonly SkippedNode[];
}

/** What the dry run has told the user. */
interface Shown {
  readonly warnings: ReadonlySet<string>;
  readonly skipped: readonly SkippedNode[];
}

export function previewAndApply(
  gateway: Gateway,
  input: ApplyInput,
  flags: PreviewFlags,
  check?: FleetChange['check'],
): Promise<void> {
  const total = new Set(input.change?.flatMap(({ node = [] }) => node)).size;
  const send: FleetChange['send'] = (settings, isWanted, options) => {
    const change = input.change
      ?.map((each) => ({ ...each, node: each.node?.filter(isWanted) }))
      .filter(({ node }) => node?.length);
    return gateway.apply({ ...input, ...settings, change, comment: settings.comment ?? input.comment }, options);
  };
  return previewAndChange({ total, send, check }, flags);
}

/** Shows what a change would do, asks, and makes it. */
export async function previewAndChange(change: FleetChange, flags: PreviewFlags): Promise<void> {
  const { previews, needsForce, ...trial } = await tryOut(change, flags);
  warnOfSkipped(trial.skipped);
  const refusing = previews.filter(({ status }) => status !== 'untouched');
  if (refusing.length > 0) {
    await report(isForScript(flags) ? previews : refusing, flags, trial.skipped);
    throw new Error(`${listNames(refusing.map(({ node }) => node))} would refuse the change; nothing was changed`);
  }
  change.check?.(previews);
  const diff = (await formatDiff(previews)) + (await formatConflicts(previews));
  if (!isForScript(flags)) console.log(diff);
  else if (!flags.yes && !flags.dryRun) console.error(diff);
  const warnings = warnOf(previews);
  const changing = previews.filter(({ change = [] }) => change.length > 0).length;
  // A diff cannot show a change of what a device hides, such as a password, so an agreed change is sent even with none.
  if (needsForce || flags.dryRun || (changing === 0 && !flags.yes)) {
    if (isForScript(flags)) await report(previews, flags, trial.skipped);
    if (needsForce) throw new Error(describeNeedForForce(previews));
    if (flags.dryRun) return say(`dry run: ${counted(changing, 'node')} would change`);
    return say(previews.every(isUnchanged) ? describeUnchanged(previews) : NO_DIFFERENCE);
  }
  await confirm(`Change ${counted(changing, 'node')}?`, flags);
  await make(change, flags, { warnings, skipped: trial.skipped });
}

async function make(change: FleetChange, flags: PreviewFlags, shown: Shown): Promise<void> {
  // A node that has come back since the dry run stays out, because nobody has seen its diff.
  const unseen = new Set(shown.skipped.map(({ node }) => node));
  let { skipped } = shown;
  const onSkipped = (more: readonly SkippedNode[]): void => {
    warnOfSkipped(more);
    skipped = [...skipped, ...more];
  };
  let id: string | undefined;
  const onChange = (given: string): void => {
    id = given;
  };
  const results = await writing(() =>
    withProgress('changing', change.total, () =>
      resultsOf(change.send(settingsOf(flags), (node) => !unseen.has(node), { onChange, onSkipped })),
    ),
  );
  warnOf(results, shown.warnings);
  const isApplied = results.every(({ status }) => status === 'applied');
  if (isForScript(flags) || !isApplied) await report(results, flags, skipped, id);
  const changed = results.filter((result) => !isUnchanged(result)).length;
  if (isApplied)
    return say(changed === 0 ? describeUnchanged(results) : `changed ${counted(changed, 'node')}${asChange(id)}`);
  const name = id === undefined ? 'the change' : `the change ${id}`;
  const open = results.filter(({ status }) => status === 'unknown' || status === 'applied').map(({ node }) => node);
  if (open.length === 0) throw new Error(`${name} failed, and no node has it`);
  throw new UnknownOutcome(`${name} did not finish, and may be on ${listNames(open)}; look before you try again`);
}

/** A change that needs force is refused with no diff, so a forced dry run finds what to show. */
async function tryOut({ total, isForceable, send }: FleetChange, flags: PreviewFlags): Promise<Trial> {
  let skipped: readonly SkippedNode[] = [];
  const onSkipped = (given: readonly SkippedNode[]): void => {
    skipped = given;
  };
  const dryRun = (force: boolean | undefined): Promise<readonly ApplyResult[]> =>
    withProgress('trying the change on', total, () =>
      resultsOf(send({ ...settingsOf(flags), 'dry-run': true, force }, () => true, { onSkipped })),
    );
  const previews = await dryRun(flags.force);
  const isInTheWay = ({ errors }: ApplyResult): boolean => errors?.error?.[0]?.['error-tag'] === 'in-use';
  const needsForce = isForceable === true && !flags.force && previews.some(isInTheWay);
  return { previews: needsForce ? await dryRun(true) : previews, needsForce, skipped };
}

function settingsOf({ force, comment, skipUnreachable }: PreviewFlags): Settings {
  return { force, comment, 'skip-unreachable': skipUnreachable || undefined };
}

function describeUnchanged(results: readonly ApplyResult[]): string {
  return results.every(({ matched }) => matched === 0)
    ? 'nothing was changed, since for-each finds nothing'
    : UNCHANGED;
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

function report(
  results: readonly ApplyResult[],
  { output }: OutputFlags,
  skipped: readonly SkippedNode[],
  id?: string,
): Promise<void> {
  const rowOf = (result: ApplyResult): Record<string, string | undefined> => ({
    node: result.node,
    status: result.status,
    changes: result.change && String(result.change.length),
    error: problemOf(result),
  });
  const data = [
    ...results.map((result) => ({ ...result, 'change-id': id })),
    ...skipped.map((node) => ({ ...node, status: 'skipped' })),
  ];
  const rows = [
    ...results.map(rowOf),
    ...skipped.map(({ node, reason }) => ({ node, status: 'skipped', error: reason })),
  ];
  return print({ data, element: 'result', table: () => tableOf(rows) }, output);
}
