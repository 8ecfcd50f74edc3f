import type { Gateway, Rollout, RolloutProgress, StartedRollout } from '../../../src/client/index.ts';
import { EXIT } from '../../exit.ts';
import { isForScript, type OutputFlags } from '../../flags/operator.ts';
import { warnOfSkipped } from '../../fleet/warnings.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';
import { follow } from './follow.ts';
import { describeRollout, printList, printNodes, readRollout } from './report.ts';

export interface RolloutFlags extends RemoteFlags, OutputFlags {
  readonly watch?: boolean;
  readonly detach?: boolean;
  readonly keep?: boolean;
}

type Status = Rollout['status'];

export async function status(id: string | undefined, flags: RolloutFlags): Promise<void> {
  const gateway = connect(flags);
  if (id === undefined) {
    if (flags.watch) throw new Error('--watch needs the id of a rollout; "ofgate rollout status" lists them');
    return printList(await gateway.rollouts.list(), flags);
  }
  const rollout = await readRollout(gateway, id);
  if (flags.watch) return followTo('done', gateway, id, flags);
  await printNodes(rollout, flags);
  say(describeRollout(rollout));
}

export function pause(id: string, flags: RolloutFlags): Promise<void> {
  return steer(id, flags, 'paused', 'pauses once the batch under way has ended', ({ rollouts }) => rollouts.pause(id));
}

export function resume(id: string, flags: RolloutFlags): Promise<void> {
  return steer(id, flags, 'done', 'goes on', ({ rollouts }) => rollouts.resume(id));
}

export function abort(id: string, flags: RolloutFlags): Promise<void> {
  const { keep } = flags;
  const effect = `stops once the batch under way has ended, and ${keep ? 'keeps what it has made' : 'is undone'}`;
  return steer(id, flags, keep ? 'failed' : 'undone', effect, ({ rollouts }) => rollouts.abort(id, { keep }));
}

export function retry(id: string, flags: RolloutFlags): Promise<void> {
  const gateway = connect(flags);
  return launch(gateway, () => gateway.rollouts.retry(id), flags);
}

/** Starts a rollout by `send`, and follows it. `known` has the skipped nodes that the user has been told of. */
export async function launch(
  gateway: Gateway,
  send: () => Promise<StartedRollout>,
  flags: RolloutFlags,
  known?: ReadonlySet<string>,
): Promise<void> {
  const started = await writing(send);
  const { id, skipped = [] } = started;
  warnOfSkipped(skipped, known);
  say(`started the rollout ${id}`);
  if (!flags.detach) return followTo('done', gateway, id, flags);
  if (!isForScript(flags)) return console.log(id);
  await print({ data: started, element: 'rollout', table: () => tableOf([{ id }]) }, flags.output);
}

async function steer(
  id: string,
  flags: RolloutFlags,
  wanted: Status,
  effect: string,
  send: (gateway: Gateway) => Promise<RolloutProgress>,
): Promise<void> {
  const gateway = connect(flags);
  const progress = await writing(() => send(gateway));
  say(`the rollout ${id} ${effect}`);
  if (flags.watch) return followTo(wanted, gateway, id, flags);
  const table = (): ReturnType<typeof tableOf> => tableOf([{ id, status: progress.status }]);
  if (isForScript(flags)) await print({ data: progress, element: 'rollout', table }, flags.output);
}

/** Follows a rollout until it rests, and tells how it has fared. The exit code is 0 if its status is then `wanted`. */
async function followTo(wanted: Status, gateway: Gateway, id: string, flags: RolloutFlags): Promise<void> {
  // A paused rollout that has been aborted stays paused until its runner has heard of that.
  const rollout = await follow(gateway, id, wanted === 'done' || wanted === 'paused');
  const { status, node: nodes = [] } = rollout;
  const notable = nodes.filter(({ reason }) => reason !== undefined);
  await printNodes(isForScript(flags) ? rollout : { ...rollout, node: notable }, flags);
  say(describeRollout(rollout));
  if (status === 'paused') say(`"ofgate rollout resume ${id}" goes on, and "ofgate rollout abort ${id}" undoes it`);
  if (status === 'done' && nodes.some((node) => node.status === 'skipped'))
    say(`"ofgate rollout retry ${id}" runs it on the skipped nodes`);
  if (nodes.some((node) => node.status === 'unknown')) process.exitCode = EXIT.unknown;
  else if (status !== wanted) process.exitCode = status === 'undone' ? EXIT.refused : EXIT.partial;
}
