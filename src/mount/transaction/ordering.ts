import { RpcError } from '../../data/errors.ts';
import { type Path, startsWith } from '../../data/path/path.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { find, stepOf } from '../../data/tree/tree.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import type { Change } from '../profiles/profile.ts';
import { isWholeAt } from './hidden-secrets.ts';
import { planSteps, type Step, topmost } from './plan.ts';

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
 * order. Undefined for a list at the top of the datastore, which nothing holds, and where that could drop a hidden secret.
 */
export function placedByReplacing(edits: readonly Edit[], { before, after }: Change): Step[] | undefined {
  const holders = topmost(edits.flatMap(placedBy).map((path) => path.slice(0, -1)));
  if (holders.some((path) => path.length === 0) || !isWholeAt(holders, before)) return undefined;
  const elsewhere = planSteps(edits, before).filter(({ edit }) => !holders.some((path) => startsWith(edit.path, path)));
  const replacements = holders.flatMap((path): Step[] => {
    const data = find(after, path);
    if (data) return [{ edit: { operation: 'replace', path, data }, index: undefined }];
    // One that went with an ancestor must not be named again, which would bring the ancestor back.
    const isLeft =
      find(before, path) && !elsewhere.some(({ edit }) => edit.operation !== 'merge' && startsWith(path, edit.path));
    return isLeft ? [{ edit: { operation: 'delete', path }, index: undefined }] : [];
  });
  return [...elsewhere, ...replacements];
}

/** The entries to which an edit gives a place. Those at the top have no holder whose replacement would order them. */
export function placedBy({ operation, path, data, position }: Edit): Path[] {
  if (position) return [path];
  const members = path.length === 0 && operation === 'replace' ? [...(data?.children.values() ?? [])] : [];
  return members.filter(({ schema }) => schema.orderedByUser).map((member) => [stepOf(member)]);
}
