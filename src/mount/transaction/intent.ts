import { RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import type { IntendedEdit, Observation, PendingRecord } from '../../data/recording.ts';
import { isVacant } from '../../data/tree/diff.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { isMove, replaying } from '../../data/tree/replay.ts';
import { branchOf, type DataNode, find, pathToFirst, walk } from '../../data/tree/tree.ts';
import type { Warn } from '../../data/warnings.ts';
import { isOutcomeUnknown } from '../../netconf/unanswered.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { isKey, isMereGrouping, type Schema, type SchemaNode } from '../../yang/schema.ts';
import type { ConfigChange } from '../profiles/profile.ts';
import { conditionalScopes, mayAlterConditions } from './conditional-data.ts';
import type { ConfigReader } from './config-reader.ts';
import type { TransactionContext } from './context.ts';
import { isInDoubt, isRefusal } from './editor.ts';
import { losesSecret } from './hidden-secrets.ts';
import type { EditPlan } from './plan.ts';
import { findingTopmost, MAX_NAMED_ENTRIES, rivalsOf, scopesOf, topmost } from './scopes.ts';

interface Reading {
  readonly tree: DataNode;
  readonly missesData: boolean;
}

export interface Intent extends IntendedEdit {
  /** Set if the device may do more than the edits say, somewhere in these subtrees. `before` then covers them. */
  readonly doubtful: readonly Path[] | undefined;
}

/** What a plan will do, for the history. Reads what the plan had no need of, and refuses nothing that the device might take. */
export async function intentOf(
  { config, profile }: TransactionContext,
  plan: EditPlan,
  isReadAnyway: boolean,
): Promise<Intent> {
  const { schema } = config;
  const edits = plan.planned.map(({ edit }) => edit as Edit);
  const reading = await readingFor(plan, edits, config);
  const reworded = profile.express || profile.predict ? plan.change : undefined;
  let before = reading?.tree ?? branchOf(schema.root);
  let after = reworded?.after ?? (await withEdits(before, edits));
  const scopes =
    reading && !reworded ? await doubtfulScopes(schema, edits, { before, after }, isReadAnyway) : undefined;
  const wider = scopes && (await config.treeAt(scopes).catch(unlessRefused));
  if (wider) [before, after] = [wider, await withEdits(wider, edits)];
  const lost = profile.whatWasLost?.({ before: after, after: before });
  const losses = [...(reading ? await unseenLosses(plan, reading) : []), ...(lost ? [lost] : [])];
  return { before, after, losses, isBlind: !reading, doubtful: wider && scopes };
}

/** What the device has once the edits are made, if that is in doubt or has been read anyway. Never rejects. */
export async function observe(
  config: ConfigReader,
  doubtful: Intent['doubtful'],
  { scopes }: EditPlan,
  shown: DataNode | undefined,
): Promise<Observation | undefined> {
  if (!doubtful) return shown && { scopes, tree: shown };
  const tree = await config.treeAt(doubtful).catch(() => undefined);
  return tree && { scopes: doubtful, tree };
}

/** A device creates the entry that a merge names, even if the merge looks like a mere move. */
async function withEdits(before: DataNode, edits: readonly Edit[]): Promise<DataNode> {
  const creating = edits.flatMap((edit) => (isMove(edit) ? [{ ...edit, position: undefined }, edit] : edit));
  return (await runPaced(replaying(before, creating))).tree;
}

/** Where the device may do more than the edits say, if anywhere. `isReadAnyway` is about the edits' own scopes. */
async function doubtfulScopes(
  schema: Schema,
  edits: readonly Edit[],
  { before, after }: ConfigChange,
  isReadAnyway: boolean,
): Promise<Path[] | undefined> {
  const conditional = (await runPaced(mayAlterConditions(schema, before, after))) ? conditionalScopes(schema) : [];
  if (conditional.length === 0 && (isReadAnyway || !edits.some((edit) => mayPickCase(edit) || writesSecret(edit))))
    return undefined;
  return runPaced(findingTopmost([...(await runPaced(scopesOf(edits))), ...conditional]));
}

/** Many devices keep a hash in place of the secret. */
function writesSecret({ data }: Edit): boolean {
  return data !== undefined && pathToFirst(data, ({ schema }) => schema.secret === 'known') !== undefined;
}

/** Devices differ in which cases they delete for an empty container, and for a choice within a choice. */
function mayPickCase({ path, data }: Edit): boolean {
  const isNested = ({ cases }: SchemaNode): boolean => cases.length > 1;
  const isUnclear = (member: DataNode): boolean =>
    isNested(member.schema) || (member.schema.cases.length > 0 && isVacant(member));
  return data !== undefined && (path.some(({ node }) => isNested(node)) || pathToFirst(data, isUnclear) !== undefined);
}

function unlessRefused(error: unknown): undefined {
  if (!isRefusal(error)) throw error;
  return undefined;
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
    return unlessRefused(error);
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
