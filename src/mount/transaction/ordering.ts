import { RpcError } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { PathSet } from '../../data/path/path-set.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { find, stepOf } from '../../data/tree/tree.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import { filtering, type Interruptible } from '../../runtime/interruptible.ts';
import type { ConfigChange } from '../profiles/profile.ts';
import { hidesSecretAt } from './hidden-secrets.ts';
import { type PlannedEdit, planEdits } from './planned-edits.ts';
import { findingTopmost } from './scopes.ts';

/** The gateway has checked by then which entries exist, so even a `data-exists` is about the place. */
const TAGS: ReadonlySet<string> = new Set([
  'bad-attribute',
  'unknown-attribute',
  'data-exists',
  'operation-not-supported',
]);

/** Whether the device refused an entry's place or ignored it. */
export function isMishandledInsert(error: unknown): boolean {
  if (!(error instanceof RpcError) || error instanceof Unanswered) return false;
  const [{ tag, appTag }] = error.details;
  return appTag === 'not-applied' || (appTag !== 'outcome-unknown' && TAGS.has(tag));
}

/**
 * The same change with no `insert`: whatever holds a list in which an entry is placed is replaced whole, in its new
 * order. Undefined for a list at the top of the datastore, which nothing holds, and where that could drop a hidden secret.
 */
export function* placedByReplacing(
  edits: readonly Edit[],
  { before, after }: ConfigChange,
): Interruptible<PlannedEdit[] | undefined> {
  const parents = yield* findingTopmost(edits.flatMap(placedBy).map((path) => path.slice(0, -1)));
  if (parents.some((path) => path.length === 0) || hidesSecretAt(parents, before)) return undefined;
  const replaced = new PathSet(parents);
  const planned = yield* planEdits(edits, before);
  const elsewhere = yield* filtering(planned, ({ edit }) => !replaced.covers(edit.path));
  const overwritten = new PathSet(elsewhere.flatMap(({ edit }) => (edit.operation === 'merge' ? [] : [edit.path])));
  const replacements = parents.flatMap((path): PlannedEdit[] => {
    const data = find(after, path);
    if (data) return [{ edit: { operation: 'replace', path, data }, index: undefined }];
    // A parent that went with its ancestor must not be named again, which would bring the ancestor back.
    const isLeft = find(before, path) && !overwritten.covers(path);
    return isLeft ? [{ edit: { operation: 'delete', path }, index: undefined }] : [];
  });
  return [...elsewhere, ...replacements];
}

/** The entries to which an edit gives a place. Top-level entries have no parent whose replacement would order them. */
export function placedBy({ operation, path, data, position }: Edit): Path[] {
  if (position) return [path];
  const members = path.length === 0 && operation === 'replace' ? [...(data?.children.values() ?? [])] : [];
  return members.filter(({ schema }) => schema.orderedByUser).map((member) => [stepOf(member)]);
}

/** Two ways to send one change. */
interface Alternatives {
  readonly planned: readonly PlannedEdit[];
  readonly withoutInsert: readonly PlannedEdit[] | undefined;
}

/** Many devices mishandle `insert`. This finds out whether one does, and from then on does without. */
export class InsertSupport {
  private isBroken = false;

  /** What `attempt` starts with. */
  firstChoice({ planned, withoutInsert }: Alternatives): readonly PlannedEdit[] {
    return (this.isBroken && withoutInsert) || planned;
  }

  /** Calls `write`, and calls it again without `insert` if that is what failed. */
  async attempt<T>(plan: Alternatives, write: (planned: readonly PlannedEdit[]) => Promise<T>): Promise<T> {
    const first = this.firstChoice(plan);
    try {
      return await write(first);
    } catch (error) {
      if (!plan.withoutInsert || first === plan.withoutInsert || !isMishandledInsert(error)) throw error;
      const result = await write(plan.withoutInsert);
      this.isBroken = true;
      return result;
    }
  }
}
