import { formatPath } from '../data/path/path.ts';
import type { SettledConfig } from '../data/staging.ts';
import { find, pathToFirst } from '../data/tree/tree.ts';
import { mayBePlaceholder } from '../mount/profiles/placeholders.ts';
import { hidesSecretAt, withoutPlaceholders } from '../mount/transaction/hidden-secrets.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { smallestEdits } from './delta.ts';
import type { Derivation } from './revert.ts';
import type { Snapshot, Snapshots } from './snapshots.ts';

/** The smallest edits that give the device the configuration of a snapshot, which may be another node's. */
export async function restoring(snapshots: Snapshots, snapshot: Snapshot, config: SettledConfig): Promise<Derivation> {
  const obstacles = new Set<string>();
  const goal = await snapshots.treeOf(snapshot, config.schema, (text) => obstacles.add(`of the snapshot, ${text}`));
  const live = await config.treeAt([[]]);
  const edits = await runPaced(smallestEdits(live, goal));
  for (const { path, data } of edits) {
    if (data && pathToFirst(data, mayBePlaceholder))
      obstacles.add(`/${formatPath(path)} has a secret that the snapshot does not show, which cannot be put back`);
  }
  const created = edits.flatMap(({ path, data }) => (data && !data.value && !find(live, path) ? [path] : []));
  const warnings = [
    ...(snapshot.warnings ?? []).map((text) => `the snapshot is not whole: ${text}`),
    ...(hidesSecretAt(created, goal) ? ['an entry that comes back lacks any secret that the device did not show'] : []),
  ];
  return { edits: await runPaced(withoutPlaceholders(edits)), conflicts: [], obstacles: [...obstacles], warnings };
}
