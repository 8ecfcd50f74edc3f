import type { DraftNode } from '../draft.ts';
import { childrenOf, type Statement } from '../parser.ts';
import type { Diagnostics } from './diagnostics.ts';
import { RULES } from './grammar-rules.ts';

/** RFC 7950 §7.20.3.2. */
const DEVIATES: Readonly<Record<string, readonly string[]>> = {
  'not-supported': [],
  add: ['units', 'must', 'unique', 'default', 'config', 'mandatory', 'min-elements', 'max-elements'],
  replace: ['type', 'units', 'default', 'config', 'mandatory', 'min-elements', 'max-elements'],
  delete: ['units', 'must', 'unique', 'default'],
};

/** Checks a `refine` or `deviate` against its target, before the target is changed. */
export function checkAmendment(target: DraftNode, statement: Statement, diagnostics: Diagnostics): void {
  const { kind, name } = target;
  const how = statement.keyword === 'deviate' ? statement.argument : undefined;
  for (const property of statement.children) {
    const { keyword } = property;
    if (!RULES.get(statement.keyword)?.substatements.has(keyword)) continue;
    const allowed = RULES.get(kind)?.substatements.get(keyword);
    if (how && DEVIATES[how]?.includes(keyword) === false) {
      diagnostics.error(property, `deviate ${how} cannot have ${keyword}`);
    } else if (!allowed) diagnostics.error(property, `${keyword} does not apply to the ${kind} ${name}`);
    else if (!allowed.repeats && childrenOf(statement, keyword)[0] !== property) {
      diagnostics.error(property, `${keyword} is given twice`);
    } else if (how) {
      const problem = problemWithDeviate(target, how, property, allowed.repeats);
      if (problem) diagnostics.error(property, `${name} ${problem}`);
    }
  }
}

function problemWithDeviate(target: DraftNode, how: string, property: Statement, repeats: boolean): string | undefined {
  const { keyword, argument } = property;
  const present = valuesOf(target, keyword);
  if (!present) return undefined;
  if (how === 'add') return present.length > 0 && !repeats ? `already has ${keyword}; use deviate replace` : undefined;
  if (how === 'delete') return present.includes(argument) ? undefined : `has no ${keyword} "${argument}" to delete`;
  return present.length === 0 ? `has no ${keyword} to replace; use deviate add` : undefined;
}

/** The values written for `keyword` on the target; undefined for a keyword that drafts keep no record of. */
function valuesOf(target: DraftNode, keyword: string): string[] | undefined {
  if (keyword === 'default') return target.ownDefaults.map(({ argument }) => argument);
  if (keyword === 'units') return target.hasOwnUnits ? [target.units ?? ''] : [];
  if (keyword === 'config') return target.ownConfig ? [target.ownConfig.argument] : [];
  return undefined;
}
