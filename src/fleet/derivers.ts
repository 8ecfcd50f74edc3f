import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import type { SettledConfig } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import type { Derivation } from '../history/revert.ts';
import { Shown } from '../history/shown.ts';
import { runPaced } from '../runtime/interruptible.ts';
import type { ApplyRequest } from './protocol.ts';

/** Works out one node's edits at its owner, while its device is locked. The input travels between members as JSON. */
export interface Deriver<Input = never> {
  readonly name: string;
  run(node: string, input: Input, locked: SettledConfig): Promise<Derivation>;
}

/** What a derivation adds to a node's result. */
export interface DerivationNotes {
  conflict?: readonly object[];
  readonly warnings: string[];
}

/** Gives the edits, or throws if something stands in their way and they are not forced. */
export async function deriveEdits(
  derivers: readonly Deriver[],
  { derive, encoding }: ApplyRequest,
  { node, caller, locked }: { readonly node: string; readonly caller: Caller; readonly locked: SettledConfig },
  notes: DerivationNotes,
): Promise<readonly Edit[]> {
  const deriver = derivers.find(({ name }) => name === derive?.name);
  if (!derive || !deriver)
    throw rpcError('protocol', 'operation-not-supported', 'the owner of the node cannot work out its edits');
  // Data that the caller may not read would look as if it had been taken back already.
  const derived = await deriver.run(node, derive.input as never, locked.unscreened ?? locked);
  const { edits, conflicts } = derived;
  const told = (texts: readonly string[]): readonly string[] =>
    caller.role === 'none' && texts.length > 0 ? ['some data may not be put back as it was'] : texts;
  const [obstacles, warnings] = [told(derived.obstacles), told(derived.warnings)];
  const shown = new Shown(locked.schema, { rights: caller, encoding, warn: (text) => notes.warnings.push(text) });
  const changes = await runPaced(shown.changes(conflicts));
  notes.conflict = changes.map(({ path, before, after }) => ({ path, expected: before, found: after }));
  notes.warnings.push(...warnings, ...(derive.isForced ? obstacles : []));
  const more = conflicts.length > 1 ? `, like ${conflicts.length - 1} more,` : '';
  const problem =
    conflicts.length > 0 ? `${changes[0]?.path ?? 'some data'}${more} has been changed since` : obstacles.join('; ');
  if (problem && !derive.isForced)
    throw rpcError('application', 'in-use', `${problem}; give force to go ahead all the same`);
  return edits;
}
