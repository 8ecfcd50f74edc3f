import type { ApplyInput, ApplyResult } from '../../../src/client/index.ts';
import { isData, isLeaf } from '../../../src/yang/schema.ts';
import type { ChangeFlags, OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { previewAndApply } from '../../fleet/change.ts';
import { Models } from '../../fleet/models.ts';
import { selectNodes, splitNode } from '../../fleet/selection.ts';
import { type Target, targetOf, type Wanted } from '../../fleet/target.ts';
import { readYaml } from '../../input.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { enveloped } from './values.ts';

export interface SetFlags extends RemoteFlags, SelectFlags, OutputFlags, ChangeFlags {
  readonly file?: string;
  readonly create?: boolean;
}

interface Edit {
  readonly operation: 'merge' | 'replace' | 'delete' | 'remove';
  readonly target: string;
  readonly value?: object;
}

const LEAF: Wanted = { fits: isLeaf, otherwise: 'is not a leaf; give its content with -f FILE, or use "ofgate edit"' };
const DATA: Wanted = { fits: isData, otherwise: 'is not data; "ofgate call" invokes an operation' };

export async function set(words: readonly string[], flags: SetFlags): Promise<void> {
  const [names, [path, ...values]] = splitNode(words, flags);
  if (path === undefined || values.length > 0 === (flags.file !== undefined))
    throw new Error('give a node or -l, a path, and either a value or -f FILE');
  if (flags.file === undefined) return change(names, path, LEAF, flags, (target) => editsToSet(target, values));
  const content = await readYaml(flags.file);
  return change(names, path, DATA, flags, (target) => [
    { operation: 'merge', target: target.path, value: enveloped(target, content) },
  ]);
}

/** `ofgate delete`. Among many nodes, those that lack the data are as they should be already. */
export async function remove(words: readonly string[], flags: SetFlags): Promise<void> {
  const [names, [path, ...extra]] = splitNode(words, flags);
  if (path === undefined || extra.length > 0) throw new Error('give a node or -l, and a path');
  return change(names, path, DATA, flags, (target, isSingle) => [
    { operation: isSingle ? 'delete' : 'remove', target: target.path },
  ]);
}

function editsToSet(target: Target, values: readonly string[]): Edit[] {
  const { path, node, isEntry } = target;
  if (node.kind === 'leaf-list' && !isEntry) {
    const additions = values.map(
      (value): Edit => ({
        operation: 'merge',
        target: `${path}=${encodeURIComponent(value)}`,
        value: enveloped(target, [value]),
      }),
    );
    return [{ operation: 'remove', target: path }, ...additions];
  }
  if (values.length > 1) throw new Error(`${node.name} takes one value; put quotes around a value with spaces`);
  return [{ operation: 'replace', target: path, value: enveloped(target, values[0]) }];
}

async function change(
  names: readonly string[],
  path: string,
  wanted: Wanted,
  flags: SetFlags,
  editsFor: (target: Target, isSingle: boolean) => Edit[],
): Promise<void> {
  const gateway = connect(flags);
  const { ids, isSingle } = await selectNodes(gateway, names, flags);
  const changes: { node: readonly string[]; edit: Edit[] }[] = [];
  const paths = new Map<string, string>();
  for (const group of await new Models(gateway).groupAll(ids, flags.skipUnreachable ?? false)) {
    const target = await targetOf(gateway, group, path, wanted);
    changes.push({ node: group.recipients, edit: editsFor(target, isSingle) });
    for (const id of group.recipients) paths.set(id, target.path);
  }
  await previewAndApply(
    gateway,
    { change: changes } as ApplyInput,
    { ...flags, yes: flags.yes || isSingle },
    (previews) => {
      if (!flags.create) for (const preview of previews) checkCreatesNoEntry(preview, paths.get(preview.node) ?? '');
    },
  );
}

/** NETCONF creates whatever is missing on the way to a target, so a misspelt key would make a new entry. */
function checkCreatesNoEntry({ node, change = [] }: ApplyResult, target: string): void {
  const steps = target.split('/');
  for (const { path, before } of change) {
    const entry =
      before === undefined && steps.slice(path.split('/').length - 1, -1).find((step) => step.includes('='));
    if (entry)
      throw new Error(
        `${node} has no ${decodeURIComponent(entry)}; correct the key, or add --create to make that entry`,
      );
  }
}
