import type { Preview } from '../../data/staging.ts';
import { applyingEdits } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { type Editor, isRefusal } from './editor.ts';
import type { EditPlan } from './plan.ts';

export type Validation = Pick<Preview, 'verdict' | 'refusal'>;

const NONE: Validation = { verdict: 'none' };

/**
 * Has a locked device validate a plan, and leaves the device as it was. `test-only` is not used: a device that
 * overlooked the option would make the edit.
 */
export async function validate(editor: Editor, plan: EditPlan): Promise<Validation> {
  if (plan.planned.length === 0) return NONE;
  // In a candidate that others can use, their commit would make our edits, and our discard would wipe theirs.
  if (editor.target !== 'candidate' || !editor.isExclusive)
    return editor.validates ? validateWhole(editor, plan) : NONE;
  const examine = async (): Promise<Validation> => (editor.validates ? verdictOf(editor.validate()) : NONE);
  try {
    return await editor.inserts.attempt(plan, (planned) => editor.tryOut(planned, plan.before, examine));
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { verdict: 'invalid', refusal: error };
  }
}

/** Sends the whole configuration as it would be, inside the `validate`. */
async function validateWhole(editor: Editor, { edits, scopes, before, missesData }: EditPlan): Promise<Validation> {
  const isRead = scopes.some((path) => path.length === 0);
  const whole = isRead ? { tree: before as DataNode, missesData } : await editor.context.config.snapshot([[]]);
  if (whole.missesData) return NONE;
  const validation = await verdictOf(editor.validate(await runPaced(applyingEdits(whole.tree, edits))));
  // A device that refuses its own configuration in this form has said nothing about the edits.
  const isMoot = validation.verdict === 'invalid' && (await verdictOf(editor.validate(whole.tree))).verdict !== 'valid';
  return isMoot ? NONE : validation;
}

async function verdictOf(validation: Promise<void>): Promise<Validation> {
  try {
    await validation;
    return { verdict: 'valid' };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return error.tag === 'operation-not-supported' ? NONE : { verdict: 'invalid', refusal: error };
  }
}
