import { refuseAnnotations } from '../../data/patch/annotation-checks.ts';
import type { Path } from '../../data/path/path.ts';
import { hasDefaultTags } from '../../data/tree/default-tags.ts';
import { applyingEdits, type Edit } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { Omission } from '../../data/xml/omission.ts';
import { type Interruptible, mapping, runPaced } from '../../runtime/interruptible.ts';
import type { ConfigChange, Profile } from '../profiles/profile.ts';
import type { Editor } from './editor.ts';
import { refusePlaceholders } from './hidden-secrets.ts';
import { placedBy, placedByReplacing } from './ordering.ts';
import { needsSnapshot, type PlannedEdit, planEdits, removesSecret } from './planned-edits.ts';
import { MAX_NAMED_ENTRIES, scopesOf } from './scopes.ts';
import { inDeviceSpelling } from './spellings.ts';
import { checkUnmodelled, unmodelledWarnings } from './unmodelled.ts';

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
  const spelt = await inDeviceSpelling(written, config);
  const edits = profile.rewrite?.(spelt, editor.target === 'candidate' && isExclusive) ?? spelt;
  // A switch whose edits must be reworded would answer ok to an attribute, and drop it.
  if (profile.express) for (const { data, path } of written) refuseAnnotations(data, path, 'this switch');
  const isPlaced = edits.some((edit) => placedBy(edit).length > 0);
  const needsChange =
    needs.needsChange || profile.check !== undefined || profile.readBackMillis !== undefined || isPlaced;
  const mayUndo =
    needsChange ||
    !editor.isAtomic(edits.length) ||
    edits.some((edit) => removesSecret(edit) || hasDefaultTags(edit.data));
  const scopes = profile.check
    ? [[]]
    : mayUndo || edits.length > MAX_NAMED_ENTRIES
      ? await runPaced(scopesOf(edits))
      : edits.map(({ path }) => path);
  const snapshot =
    mayUndo || needs.needsBefore || edits.some((edit) => needsSnapshot(edit) || replacesBranch(edit))
      ? await config.snapshot(scopes)
      : undefined;
  const { tree: before, missesData = false, omissions = [] } = snapshot ?? {};
  const ofUnmodelled = snapshot ? checkUnmodelled(written, snapshot, needsChange) : [];
  const { change, warnings: ofProfile = [] } =
    before && needsChange ? await runPaced(workOut(profile, edits, before)) : {};
  if (change) await profile.checkState?.(change, config);
  // A replacement would drop what we could not read, and undo the work of anyone who is not locked out.
  const withoutInsert =
    change && isPlaced && isExclusive && !missesData ? await runPaced(placedByReplacing(edits, change)) : undefined;
  const planned = await runPaced(inDeviceTerms(profile, edits, before, change, omissions));
  const sent = planned.map(({ edit }) => edit);
  const warnings = [...ofProfile, ...ofUnmodelled, ...unmodelledWarnings(edits, sent, omissions)];
  await runPaced(mapping(planned, ({ edit, index }) => refusePlaceholders(edit, index)));
  return { edits, planned, withoutInsert, scopes, before, change, missesData, warnings };
}

/** Such an edit could erase data that no module describes, which only a read can show. */
function replacesBranch({ operation, data }: Edit): boolean {
  return operation === 'replace' && !data.value && !data.any;
}

/** What the edits would make of `before` on such a device. Throws if the device must not be given them. */
export function* workOut(
  profile: Profile,
  edits: readonly Edit[],
  before: DataNode,
  isUndoing = false,
): Interruptible<{ readonly change: ConfigChange; readonly warnings: readonly string[] }> {
  const asked = yield* applyingEdits(before, edits);
  const { after = asked, warnings = [] } = profile.predict
    ? yield* profile.predict({ before, after: asked, edits, isUndoing })
    : {};
  const change = { before, after };
  return { change, warnings: [...warnings, ...(profile.check ? yield* profile.check(change, isUndoing) : [])] };
}

/** What to send to such a device for those edits. `before` is its configuration, as far as that has been read. */
export function* inDeviceTerms(
  { express }: Profile,
  edits: readonly Edit[],
  before: DataNode | undefined,
  change: ConfigChange | undefined,
  omissions?: readonly Omission[],
): Interruptible<PlannedEdit[]> {
  if (!express || !change) return yield* planEdits(edits, before, omissions);
  const index = edits.length === 1 ? 0 : undefined;
  return (yield* express(change)).flatMap((edits, batch) => edits.map((edit) => ({ edit, index, batch })));
}
