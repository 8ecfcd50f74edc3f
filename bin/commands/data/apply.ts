import type { ApplyInput, Gateway } from '../../../src/client/index.ts';
import type { ChangeFlags, OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { previewAndApply } from '../../fleet/change.ts';
import { type ModelGroup, Models } from '../../fleet/models.ts';
import { selectNodes } from '../../fleet/selection.ts';
import { targetOf } from '../../fleet/target.ts';
import { isMembers, type Members, readYaml } from '../../input.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { enveloped } from './values.ts';

export interface ApplyFlags extends RemoteFlags, SelectFlags, OutputFlags, ChangeFlags {
  readonly file: string;
}

export async function apply(flags: ApplyFlags): Promise<void> {
  const gateway = connect(flags);
  const { 'dry-run': isDryRun = 'false', ...input } = await readChangeFile(gateway, flags);
  if (isDryRun !== 'true' && isDryRun !== 'false') throw new Error(`${flags.file}: dry-run must be true or false`);
  await previewAndApply(gateway, input as unknown as ApplyInput, {
    ...flags,
    dryRun: flags.dryRun || isDryRun === 'true',
  });
}

/**
 * The input of `ofgate:apply` that a file stands for, with ids in place of patterns and selectors, and with paths as in
 * a URL. Members that are not known here are passed on, for the gateway to judge.
 */
export async function readChangeFile(gateway: Gateway, flags: Pick<ApplyFlags, 'file' | 'select'>): Promise<Members> {
  const input = inputOf(await readYaml(flags.file), flags.file);
  const models = new Models(gateway);
  const change: Members[] = [];
  for (const [index, { node = [], select, edit, ...others }] of entriesOf(
    input.change,
    `${flags.file}: change`,
  ).entries()) {
    const place = `${flags.file}: change ${index + 1}`;
    const edits = entriesOf(edit, `${place}: edit`);
    const [names, selectors] = [[node].flat(), [select, flags.select].filter((each) => each !== undefined)];
    if (![...names, ...selectors].every((text) => typeof text === 'string' && text.trim() !== ''))
      throw new Error(`${place}: node and select must be text, and not empty`);
    if (names.length + selectors.length === 0)
      throw new Error(`${place} names no nodes; give it node or select, or use -l`);
    const { ids } = await selectNodes(gateway, names as string[], { select: selectors.join(',') || undefined });
    for (const group of await models.groupAll(ids)) {
      const resolved: Members[] = [];
      for (const [number, each] of edits.entries())
        resolved.push(await resolveEdit(gateway, group, each, `${place}, edit ${number + 1}`));
      change.push({ ...others, node: group.ids, edit: resolved });
    }
  }
  return { ...input, change };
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
  const target = await targetOf(gateway, group, path);
  return {
    ...edit,
    target: target.path,
    point: typeof point === 'string' ? (await targetOf(gateway, group, point)).path : point,
    value: value === undefined ? undefined : enveloped(target, value),
  };
}
