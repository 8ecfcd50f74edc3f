import { refuseAnnotations } from '../../data/patch/annotation-checks.ts';
import type { Path } from '../../data/path/path.ts';
import { hasDefaultTags } from '../../data/tree/default-tags.ts';
import { applyEdits, type Edit } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { ConfigChange } from '../profiles/profile.ts';
import type { TransactionContext } from './context.ts';
import type { Editor } from './editor.ts';
import { refusePlaceholders } from './hidden-secrets.ts';
import { placedBy, placedByReplacing } from './ordering.ts';
import { needsSnapshot, type PlannedEdit, planEdits, removesSecret } from './planned-edits.ts';
import { MAX_NAMED_ENTRIES, scopesOf } from './scopes.ts';

/** A user's edits, worked out for a device that is locked. */
export interface EditPlan {
  readonly edits: readonly Edit[];
  /** What to send. */
  readonly planned: readonly PlannedEdit[];
  /** The same change with no `insert`, where that is safe. */
  readonly withoutInsert: readonly PlannedEdit[] | undefined;
  /** What `before` covers. */
  readonly scopes: readonly Path[];
  /** Undefined if nothing had to be read. */
  readonly before: DataNode | undefined;
  /** Undefined unless the result had to be worked out. */
  readonly change: ConfigChange | undefined;
  /** The device has data in the scopes that no loaded module describes. */
  readonly missesData: boolean;
  readonly warnings: readonly string[];
}

/** What a caller needs of a plan, beyond what the edits and the device call for. Each costs a read. */
export interface PlanNeeds {
  readonly needsBefore: boolean;
  readonly needsChange: boolean;
}

export async function makePlan(editor: Editor, written: readonly Edit[], needs: PlanNeeds): Promise<EditPlan> {
  const { context, isExclusive } = editor;
  const { profile, config } = context;
  const edits = profile.rewrite?.(written, editor.target === 'candidate' && isExclusive) ?? written;
  // A switch whose edits must be reworded would answer ok to an attribute, and drop it.
  if (profile.express) for (const { data, path } of written) refuseAnnotations(data, path, 'this switch');
  const isPlaced = edits.some((edit) => placedBy(edit).length > 0);
  const needsChange = needs.needsChange || profile.check !== undefined || isPlaced;
  const mayUndo =
    needsChange ||
    !editor.isAtomic(edits.length) ||
    edits.some((edit) => removesSecret(edit) || hasDefaultTags(edit.data));
  const scopes = profile.check
    ? [[]]
    : mayUndo || edits.length > MAX_NAMED_ENTRIES
      ? scopesOf(edits)
      : edits.map(({ path }) => path);
  const snapshot =
    mayUndo || needs.needsBefore || edits.some(needsSnapshot) ? await config.snapshot(scopes) : undefined;
  const { tree: before, missesData = false } = snapshot ?? {};
  const change = before && needsChange ? { before, after: applyEdits(before, edits) } : undefined;
  const warnings = (change && profile.check?.(change, edits)) ?? [];
  // A replacement would drop what we could not read, and undo the work of anyone who is not locked out.
  const withoutInsert = change && isPlaced && isExclusive && !missesData ? placedByReplacing(edits, change) : undefined;
  const planned = inDeviceTerms(context, edits, before);
  for (const { edit, index } of planned) refusePlaceholders(edit, index);
  return { edits, planned, withoutInsert, scopes, before, change, missesData, warnings };
}

/** What to send to this device for those edits. `before` is its configuration, as far as that has been read. */
export function inDeviceTerms(
  { profile: { express } }: TransactionContext,
  edits: readonly Edit[],
  before: DataNode | undefined,
): PlannedEdit[] {
  if (!express || !before) return planEdits(edits, before);
  const index = edits.length === 1 ? 0 : undefined;
  return express({ before, after: applyEdits(before, edits) }).flatMap((edits, batch) =>
    edits.map((edit) => ({ edit, index, batch })),
  );
}
