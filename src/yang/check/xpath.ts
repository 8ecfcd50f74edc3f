import { quote, suggest } from '../../runtime/suggest.ts';
import { type Statement, YangError } from '../parser.ts';

const ID = String.raw`[\p{L}_][\p{L}\d_.-]*`;
const TOKEN = new RegExp(
  String.raw`\s*(?:(?<value>'[^']*'|"[^"]*"|\d+(?:\.\d*)?|\.\d+|\.\.?)|(?<axis>${ID}\s*::|@)|` +
    String.raw`(?:(?<prefix>${ID}):)?(?<name>${ID}|\*)|(?<sign>//?|[!<>]=|[-+=<>|,()[\]]))`,
  'uy',
);
const WORD_OPERATORS = ['and', 'or', 'div', 'mod', '*'];
/** The functions and node tests of XPath 1.0, then the functions of RFC 7950 §10. */
const FUNCTIONS = `last position count id local-name namespace-uri name string concat starts-with contains
  substring-before substring-after substring string-length normalize-space translate boolean not true false lang number
  sum floor ceiling round node text comment processing-instruction
  current re-match deref derived-from derived-from-or-self enum-value bit-is-set`.split(/\s+/);

/** The prefixes that an XPath expression uses. Throws if its operands, operators and brackets do not fit together. */
export function prefixesInXPath(statement: Statement): string[] {
  const text = statement.argument.trimEnd();
  const fault = (why: string): YangError => new YangError(statement, `this ${statement.keyword} is not XPath: ${why}`);
  const prefixes: string[] = [];
  const closers: string[] = [];
  // After the "/" that starts a path, or the "(" of a call, an operand may come but need not.
  let expects: 'operand' | 'operator' | 'step or operator' | 'argument or end' = 'operand';
  let callee: string | undefined;
  for (let at = 0; at < text.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const unexpected = (): YangError => fault(`unexpected ${quote(text.slice(at).trim())}`);
    const { value, axis, prefix, name, sign } = TOKEN.exec(text)?.groups ?? {};
    const complete: boolean = expects === 'operator' || expects === 'step or operator';
    const called = callee;
    callee = undefined;
    if (name && expects === 'operator' && !prefix && WORD_OPERATORS.includes(name)) expects = 'operand';
    else if (name || value || axis) {
      if (expects === 'operator') throw unexpected();
      if (prefix) prefixes.push(prefix);
      callee = name;
      expects = axis ? 'operand' : 'operator';
    } else if (sign === '(') {
      if (called ? !FUNCTIONS.includes(called) : complete) {
        throw called ? fault(`there is no function ${called}()${suggest(called, FUNCTIONS)}`) : unexpected();
      }
      closers.push(')');
      expects = called ? 'argument or end' : 'operand';
    } else if (sign === ')' || sign === ']') {
      if (expects === 'operand' || closers.pop() !== sign) throw unexpected();
      expects = 'operator';
    } else if (sign === '/' && !complete) expects = 'step or operator';
    else if (sign && (complete || sign === '-' || sign === '//')) {
      if (sign === '[') closers.push(']');
      expects = 'operand';
    } else throw unexpected();
  }
  if (closers.length > 0) throw fault(`a "${closers.at(-1)}" is missing`);
  if (expects === 'operand') throw fault('it ends where an operand should follow');
  return prefixes;
}
