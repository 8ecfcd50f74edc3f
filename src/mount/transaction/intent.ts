import { RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import type { IntendedEdit, PendingRecord } from '../../data/recording.ts';
import { isVacant } from '../../data/tree/diff.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { replaying } from '../../data/tree/replay.ts';
import { branchOf, type DataNode, find, walk } from '../../data/tree/tree.ts';
import type { Warn } from '../../data/warnings.ts';
import { isOutcomeUnknown } from '../../netconf/unanswered.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { isKey, isMereGrouping } from '../../yang/schema.ts';
import type { ConfigReader } from './config-reader.ts';
import type { TransactionContext } from './context.ts';
import { isInDoubt, isRefusal } from './editor.ts';
import { losesSecret } from './hidden-secrets.ts';
import type { EditPlan } from './plan.ts';
import { MAX_NAMED_ENTRIES, rivalsOf, scopesOf, topmost } from './scopes.ts';

interface Reading {
  readonly tree: DataNode;
  readonly missesData: boolean;
}

/** What a plan will do, for the history. Reads what the plan had no need of, and refuses nothing that the device might take. */
export async function intentOf({ config, profile }: TransactionContext, plan: EditPlan): Promise<IntendedEdit> {
  const edits = plan.planned.map(({ edit }) => edit as Edit);
  const reading = await readingFor(plan, edits, config);
  const before = reading?.tree ?? branchOf(config.schema.root);
  const isReworded = plan.change && (profile.express || profile.predict);
  const after = isReworded ? plan.change.after : (await runPaced(replaying(before, edits))).tree;
  const lost = profile.whatWasLost?.({ before: after, after: before });
  const losses = [...(reading ? await unseenLosses(plan, reading) : []), ...(lost ? [lost] : [])];
  return { before, after, losses, isBlind: !reading };
}

/** What the edits may delete that no reading shows. */
export async function unseenLosses(plan: EditPlan, { tree, missesData }: Reading): Promise<string[]> {
  const deleting = plan.edits.filter(({ operation, data }) => !data || (operation === 'replace' && !data.value));
  if (deleting.length === 0) return [];
  const reachesSecret =
    plan.planned.some(({ mayBeAbsent }) => mayBeAbsent) || (await runPaced(losesSecret(deleting, tree)));
  return [
    ...(missesData ? ['any data there that no loaded module describes'] : []),
    ...(reachesSecret ? ['any secret there that the device does not show'] : []),
  ];
}

/** Sends a user's RPC once its record is on disk, and then adds the outcome. */
export async function whileRecorded<T>(
  record: PendingRecord,
  send: () => Promise<T>,
  warn: Warn | undefined,
): Promise<T> {
  await record.stored;
  try {
    const output = await send();
    for (const text of await record.end('applied', undefined)) warn?.(text);
    return output;
  } catch (error) {
    const isKnown = error instanceof RpcError && !isInDoubt(error) && !isOutcomeUnknown(error);
    await record.end(isKnown ? 'failed' : 'unknown', error instanceof RpcError ? error : undefined);
    throw error;
  }
}

/** Undefined if the device refuses to be read. */
async function readingFor(plan: EditPlan, edits: readonly Edit[], config: ConfigReader): Promise<Reading | undefined> {
  const { before, missesData } = plan;
  if (before && (plan.change || edits.length > MAX_NAMED_ENTRIES)) return { tree: before, missesData };
  try {
    if (edits.length > MAX_NAMED_ENTRIES) return await config.snapshot(await runPaced(scopesOf(edits)));
    const targets = edits.flatMap(targetsOf);
    const first = before ? { tree: before, missesData } : await config.snapshot(topmost(targets));
    const more = [...edits.flatMap(listOfDeleted), ...targets.flatMap((path) => doubtsAbout(path, first.tree))];
    if (more.length === 0) return first;
    const all = [...targets, ...more];
    return await config.snapshot(all.length > MAX_NAMED_ENTRIES ? await runPaced(scopesOf(edits)) : topmost(all));
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** A small merge into a large container changes only the leaves that it names. */
function targetsOf({ operation, path, data }: Edit): Path[] {
  if (operation !== 'merge' || !data) return [path];
  const ends: Path[] = [];
  for (const [{ schema, children }, at] of walk(data, path)) {
    if (!isKey(schema) && children.size === schema.keys.length && ends.push(at) > MAX_NAMED_ENTRIES) return [path];
  }
  return ends;
}

/** An entry goes back to its place, which only its list shows. */
function listOfDeleted({ path, data }: Edit): Path[] {
  const node = path.at(-1)?.node;
  return !data && node?.orderedByUser ? [[...path.slice(0, -1), { node }]] : [];
}

/**
 * Writing what is absent deletes the other cases of a choice, and creates the entries above it. A reply that lacks such
 * an entry proves nothing, since a device may leave out an entry in which a filter found nothing.
 */
function doubtsAbout(path: Path, tree: DataNode): Path[] {
  const absentAt = path.findIndex((_, depth) => isVacant(find(tree, path.slice(0, depth + 1))));
  if (absentAt < 0) return [];
  const entryAt = path.findIndex(({ node }, depth) => depth >= absentAt && !isMereGrouping(node));
  const isAbove = entryAt >= 0 && entryAt < path.length - 1;
  return [
    ...(isAbove ? [path.slice(0, entryAt + 1)] : []),
    ...rivalsOf(path).filter(({ length }) => length > absentAt),
  ];
}
