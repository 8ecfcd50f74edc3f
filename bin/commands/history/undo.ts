import { quote } from '../../../src/runtime/suggest.ts';
import type { SelectFlags } from '../../flags/operator.ts';
import { type PreviewFlags, previewAndChange } from '../../fleet/change.ts';
import { selectNodes, splitNode } from '../../fleet/selection.ts';
import { connect, type RemoteFlags } from '../../remote.ts';

export type RevertFlags = RemoteFlags & SelectFlags & PreviewFlags;

export interface RestoreFlags extends RevertFlags {
  readonly fromNode?: string;
}

export async function revert(id: string, names: readonly string[], flags: RevertFlags): Promise<void> {
  const gateway = connect(flags);
  const { value: change } = await gateway.history({ 'change-id': id, brief: true }).next();
  if (!change) throw new Error(`the history has no change ${quote(id)}`);
  const ofChange = change.result?.map(({ node }) => node) ?? [];
  const isNarrowed = names.length > 0 || flags.select !== undefined;
  const chosen = isNarrowed ? (await selectNodes(gateway, names, flags)).ids : ofChange;
  // A pattern may match more nodes than the change had. A node that is named by its id is left for the gateway to refuse.
  const known = new Set([...ofChange, ...names]);
  const node = chosen.filter((each) => known.has(each));
  if (node.length === 0) throw new Error(`the change ${id} did not go to any of those nodes`);
  await previewAndChange(
    {
      total: node.length,
      isForceable: true,
      send: (settings, isWanted, options) =>
        gateway.revert({ 'change-id': id, node: node.filter(isWanted), ...settings }, options),
    },
    flags,
  );
}

export async function restore(words: readonly string[], flags: RestoreFlags): Promise<void> {
  const [names, [snapshot, ...extra]] = splitNode(words, flags);
  if (snapshot === undefined || extra.length > 0) throw new Error("give a node or -l, and a snapshot's name or id");
  const gateway = connect(flags);
  const { ids } = await selectNodes(gateway, names, flags);
  const input = { snapshot, 'from-node': flags.fromNode };
  await previewAndChange(
    {
      total: ids.length,
      isForceable: true,
      send: (settings, isWanted, options) =>
        gateway.restore({ ...input, node: ids.filter(isWanted), ...settings }, options),
    },
    flags,
  );
}
