import { quote, suggest } from '../../runtime/suggest.ts';
import { isYang11, type Statement } from '../parser.ts';
import type { Diagnostics } from './diagnostics.ts';
import { RULES, type StatementRule } from './grammar-rules.ts';

/** The sections of a module, in their order (RFC 7950 §7.1). Everything else is its body. */
const SECTIONS = [
  ['yang-version', 'namespace', 'prefix', 'belongs-to'],
  ['import', 'include'],
  ['organization', 'contact', 'description', 'reference'],
  ['revision'],
];

export function isExtension({ keyword }: Statement): boolean {
  return keyword.includes(':');
}

/** Checks a statement's argument, and which substatements it has, against YANG's grammar. */
export function checkGrammar(statement: Statement, diagnostics: Diagnostics): void {
  const rule = RULES.get(statement.keyword);
  if (!rule) return;
  checkArgument(statement, rule, diagnostics);
  checkSubstatements(statement, rule, diagnostics);
  if (!statement.parent) checkSectionOrder(statement, diagnostics);
}

function checkArgument(statement: Statement, rule: StatementRule, diagnostics: Diagnostics): void {
  const { keyword, argument, spelling } = statement;
  if (!rule.argument) {
    if (spelling !== 'absent') diagnostics.error(statement, `${keyword} takes no argument`);
  } else if (spelling === 'absent') diagnostics.error(statement, `${keyword} needs an argument`);
  else if (!rule.argument.form.test(argument)) {
    diagnostics.error(statement, `${keyword} must be ${rule.argument.expected}, not ${quote(argument)}`);
  }
  if (spelling !== 'unknown-escape') return;
  const message = 'a backslash in double quotes must be followed by n, t, " or \\; use single quotes';
  // RFC 6020 leaves such an escape undefined; RFC 7950 §6.1.3 forbids it.
  if (isYang11(statement)) diagnostics.error(statement, message);
  else diagnostics.warning(statement, message);
}

function checkSubstatements(statement: Statement, { substatements }: StatementRule, diagnostics: Diagnostics): void {
  const seen = new Set<string>();
  for (const next of statement.children) {
    if (isExtension(next)) continue;
    const { keyword } = next;
    const allowed = substatements.get(keyword);
    if (!RULES.has(keyword)) {
      diagnostics.error(next, `"${keyword}" is not a YANG keyword${suggest(keyword, [...substatements.keys()])}`);
    } else if (!allowed) diagnostics.error(next, `${keyword} is not allowed in ${statement.keyword}`);
    else if (seen.has(keyword) && !allowed.repeats) diagnostics.error(next, `${keyword} is given twice`);
    else if ((allowed.needsYang11 || (keyword === 'base' && seen.has(keyword))) && !isYang11(next)) {
      diagnostics.error(next, `this ${keyword} in ${statement.keyword} needs "yang-version 1.1"`);
    }
    seen.add(keyword);
  }
  for (const [keyword, { required }] of substatements) {
    if (!required || seen.has(keyword)) continue;
    diagnostics.error(statement, `${statement.keyword} ${statement.argument} needs a "${keyword}" statement`);
  }
}

function checkSectionOrder(root: Statement, diagnostics: Diagnostics): void {
  let latest = { section: 0, keyword: '' };
  for (const statement of root.children) {
    const { keyword } = statement;
    if (!RULES.has(keyword)) continue;
    const index = SECTIONS.findIndex((keywords) => keywords.includes(keyword));
    const section = index < 0 ? SECTIONS.length : index;
    if (section < latest.section) diagnostics.error(statement, `${keyword} must come before ${latest.keyword}`);
    else if (section > latest.section) latest = { section, keyword };
  }
}
