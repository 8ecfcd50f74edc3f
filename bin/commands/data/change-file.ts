import type { Gateway, RolloutInput } from '../../../src/client/index.ts';
import { parsePattern } from '../../../src/data/path/pattern.ts';
import { describeFailure } from '../../../src/runtime/failure.ts';
import type { Schema, SchemaNode } from '../../../src/yang/schema.ts';
import type { ChangeFlags, SelectFlags } from '../../flags/operator.ts';
import { type ModelGroup, Models } from '../../fleet/models.ts';
import { selectNodes } from '../../fleet/selection.ts';
import { targetOf } from '../../fleet/target.ts';
import { isMembers, type Members, readYaml } from '../../input.ts';
import { enveloped } from './values.ts';

export interface ChangeFileFlags extends SelectFlags, ChangeFlags {
  readonly file: string;
}

export interface ChangeFile {
  /** Has ids in place of patterns and selectors, and paths as in a URL. Unknown members are left for the gateway to judge. */
  readonly input: RolloutInput;
  /** True if the file or a flag says so. */
  readonly dryRun: boolean;
  readonly skipUnreachable: boolean;
}

interface WrittenChange {
  readonly place: string;
  readonly ids: ReadonlySet<string>;
  readonly edits: readonly Members[];
  readonly others: Members;
}

/** Reads the file of an apply or of a rollout. */
export async function readChangeFile(gateway: Gateway, flags: ChangeFileFlags): Promise<ChangeFile> {
  const { file } = flags;
  const { 'dry-run': isDry, 'skip-unreachable': skips, ...input } = inputOf(await readYaml(file), file);
  const dryRun = isTrue(isDry, `${file}: dry-run`) || flags.dryRun === true;
  const skipUnreachable = isTrue(skips, `${file}: skip-unreachable`) || flags.skipUnreachable === true;
  const written: WrittenChange[] = [];
  for (const [index, entry] of entriesOf(input.change, `${file}: change`).entries())
    written.push(await changeOf(gateway, entry, flags, `${file}: change ${index + 1}`));
  const all = new Set(written.flatMap(({ ids }) => [...ids]));
  const groups = await new Models(gateway).groupAll([...all], skipUnreachable);
  const change: Members[] = [];
  for (const { place, ids, edits, others } of written) {
    for (const group of groups) {
      const node = group.recipients.filter((id) => ids.has(id));
      if (node.length === 0) continue;
      const connected = group.ids.filter((id) => ids.has(id));
      const asked = connected.length > 0 ? { ...group, ids: connected } : group;
      const edit: Members[] = [];
      for (const [number, each] of edits.entries())
        edit.push(await resolveEdit(gateway, asked, each, `${place}, edit ${number + 1}`));
      change.push({ ...others, node, edit });
    }
  }
  return { input: { ...input, change } as unknown as RolloutInput, dryRun, skipUnreachable };
}

function isTrue(value: unknown, place: string): boolean {
  if (value !== undefined && value !== 'true' && value !== 'false') throw new Error(`${place} must be true or false`);
  return value === 'true';
}

async function changeOf(gateway: Gateway, entry: Members, flags: SelectFlags, place: string): Promise<WrittenChange> {
  const { node = [], select, edit, ...others } = entry;
  const edits = entriesOf(edit, `${place}: edit`);
  const [names, selectors] = [[node].flat(), [select, flags.select].filter((each) => each !== undefined)];
  if (![...names, ...selectors].every((text) => typeof text === 'string' && text.trim() !== ''))
    throw new Error(`${place}: node and select must be text, and not empty`);
  if (names.length + selectors.length === 0)
    throw new Error(`${place} names no nodes; give it node or select, or use -l`);
  const { ids } = await selectNodes(gateway, names as string[], { select: selectors.join(',') || undefined });
  return { place, ids: new Set(ids), edits, others };
}

/** A file may have the RPC's envelope, or with only one change be that change. */
function inputOf(content: unknown, file: string): Members {
  if (!isMembers(content)) throw new Error(`${file} must have "edit", or a list "change"`);
  const inner = content.input ?? content['ofgate:input'];
  if (inner !== undefined && Object.keys(content).length === 1) return inputOf(inner, file);
  if (content.change !== undefined) return content;
  const { node, select, edit, ...settings } = content;
  return { ...settings, change: [{ node, select, edit }] };
}

function entriesOf(list: unknown, place: string): Members[] {
  const entries: unknown[] = [list].flat();
  if (entries.length === 0 || !entries.every(isMembers))
    throw new Error(`${place} must be a list with at least one entry`);
  return entries;
}

async function resolveEdit(gateway: Gateway, group: ModelGroup, edit: Members, place: string): Promise<Members> {
  const { target: path, point, value } = edit;
  if (typeof path !== 'string') throw new Error(`${place} needs a target`);
  if (edit['for-each'] !== undefined) {
    const node = nodeBelow(group.schema, edit['for-each'], path, place);
    return {
      ...edit,
      target: path.replace(/^\/?/, '/'),
      value: value === undefined ? undefined : enveloped({ node }, value),
    };
  }
  const target = await targetOf(gateway, group, path);
  return {
    ...edit,
    target: target.path,
    point: typeof point === 'string' ? (await targetOf(gateway, group, point)).path : point,
    value: value === undefined ? undefined : enveloped(target, value),
  };
}

/** The node that a target names, from an entry that `for-each` finds. Both paths are as in a URL. */
function nodeBelow(schema: Schema, forEach: unknown, target: string, place: string): SchemaNode {
  if (typeof forEach !== 'string') throw new Error(`${place}: for-each must be a path`);
  try {
    return parsePattern(schema, parsePattern(schema, [], forEach), target).at(-1)?.node ?? schema.root;
  } catch (error) {
    throw new Error(`${place}: ${describeFailure(error)}`);
  }
}
