import type { Edit } from '../data/edit.ts';
import { RpcError } from '../data/errors.ts';
import { startsWith } from '../data/path.ts';
import { find } from '../data/tree.ts';
import { Unanswered } from '../netconf/unanswered.ts';
import { planSteps, type Step, topmost } from './plan.ts';
import type { Change } from './profiles/profile.ts';

/** The existence of entries and points has been checked here by then, so even those tags are about the place. */
const TAGS: ReadonlySet<string> = new Set([
  'bad-attribute',
  'unknown-attribute',
  'data-exists',
  'operation-not-supported',
]);

/** Whether the device refused an entry's place or ignored it, and is known to be unchanged. */
export function isMishandledInsert(error: unknown): boolean {
  if (!(error instanceof RpcError) || error instanceof Unanswered) return false;
  const [{ tag, appTag }] = error.details;
  return appTag === 'not-applied' || (appTag !== 'outcome-unknown' && TAGS.has(tag));
}

/**
 * The same change with no `insert`: whatever holds a list in which an entry is placed is replaced whole, in its new
 * order. Undefined for a list at the top of the datastore, which nothing holds.
 */
export function placedByReplacing(edits: readonly Edit[], { before, after }: Change): Step[] | undefined {
  const holders = topmost(edits.flatMap(({ position, path }) => (position ? [path.slice(0, -1)] : [])));
  if (holders.some((path) => path.length === 0)) return undefined;
  const elsewhere = planSteps(edits, before).filter(({ edit }) => !holders.some((path) => startsWith(edit.path, path)));
  const replacements = holders.map((path): Step => {
    const data = find(after, path);
    return { edit: { operation: data ? 'replace' : 'remove', path, data }, index: undefined };
  });
  return [...elsewhere, ...replacements];
}
