import { rewriting } from '../data/tree/rewrite.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { mayBePlaceholder } from '../mount/profiles/placeholders.ts';
import { showsSecret } from '../mount/transaction/hidden-secrets.ts';
import type { Interruptible } from '../runtime/interruptible.ts';
import { isKey } from '../yang/schema.ts';
import { type Delta, deltaInEffect } from './delta.ts';

/**
 * The data without the secrets that the device hides, so that it can be compared with what the device shows. The history
 * has such a secret from the edit that wrote it. A secret counts as hidden unless one of `readings` has one of its kind.
 */
export function withoutUnseenSecrets(
  data: DataNode,
  readings: readonly DataNode[],
): Interruptible<DataNode | undefined> {
  const isUnseen = (leaf: DataNode): boolean =>
    mayBePlaceholder(leaf) ||
    (leaf.schema.secret === 'known' && !readings.some((reading) => showsSecret(reading, leaf.schema)));
  return rewriting(data, (each) => {
    const leaves = each.value ? [each] : [...each.children.values()].filter(({ schema }) => isKey(schema));
    return leaves.some(isUnseen) ? undefined : each;
  });
}

/** The difference between two whole configurations, as far as the device would show it. */
export function* deltaAsShown(before: DataNode, after: DataNode, readings: readonly DataNode[]): Interruptible<Delta> {
  const from = (yield* withoutUnseenSecrets(before, readings)) as DataNode;
  return yield* deltaInEffect(from, (yield* withoutUnseenSecrets(after, readings)) as DataNode);
}
