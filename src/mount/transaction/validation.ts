import type { RpcError } from '../../data/errors.ts';
import type { Preview } from '../../data/staging.ts';
import { applyEdits } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { isRefusal } from './editor.ts';
import type { Step } from './plan.ts';
import type { Plan, Transactions } from './transactions.ts';

export type Judgement = Pick<Preview, 'verdict' | 'refusal'>;

const NONE: Judgement = { verdict: 'none' };

/**
 * Has a locked device judge a plan, and leaves it as it was. A refusal of an edit itself is thrown. `test-only` is not
 * used: a device that overlooked the option would make the edit.
 */
export async function judge(transactions: Transactions, plan: Plan): Promise<Judgement> {
  const { editor, isAlone } = transactions;
  if (plan.steps.length === 0) return NONE;
  // In a candidate that others can use, their commit would make our edits, and our discard would wipe theirs.
  if (editor.target !== 'candidate' || !isAlone) return editor.validates ? judgeWhole(transactions, plan) : NONE;
  const validate = async (): Promise<Judgement> => (editor.validates ? verdictOf(editor.validate()) : NONE);
  return transactions.placing(plan, (steps: readonly Step[]) => editor.tryOut(steps, plan.before, validate));
}

/** By the whole configuration as it would be, sent inside the `validate`. */
async function judgeWhole(transactions: Transactions, { edits, scopes, before, missesData }: Plan): Promise<Judgement> {
  const { editor } = transactions;
  const isRead = scopes.some((path) => path.length === 0);
  const whole = isRead ? { tree: before as DataNode, missesData } : await transactions.readAll();
  if (whole.missesData) return NONE;
  const judgement = await verdictOf(editor.validate(applyEdits(whole.tree, edits)));
  // A device that refuses its own configuration in this form has said nothing about the edits.
  const isMoot = judgement.verdict === 'invalid' && (await verdictOf(editor.validate(whole.tree))).verdict !== 'valid';
  return isMoot ? NONE : judgement;
}

async function verdictOf(validation: Promise<void>): Promise<Judgement> {
  try {
    await validation;
    return { verdict: 'valid' };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const refusal: RpcError = error;
    return refusal.tag === 'operation-not-supported' ? NONE : { verdict: 'invalid', refusal };
  }
}
