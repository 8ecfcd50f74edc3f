import { rpcError } from '../data/errors.ts';
import { pacer } from '../runtime/pace.ts';
import { quote } from '../runtime/suggest.ts';
import { Automaton } from '../yang/regex/automaton.ts';
import { PatternBudget } from '../yang/regex/budget.ts';
import { parseExpression } from '../yang/regex/syntax.ts';

/** The most patterns in one request. Each pattern is tried on every node id. */
const MAX_PATTERNS = 1000;
const MAX_PATTERN_LENGTH = 200;
const TOKEN = /\[([!^]?)(\]?[^\]]*)\]|./gsu;

/** Finds nodes by their ids or by glob patterns, for one request. */
export class NodeFinder {
  private readonly known: ReadonlySet<string>;
  private readonly pause = pacer();
  private readonly matched = new Map<string, readonly string[]>();

  constructor(ids: readonly string[]) {
    this.known = new Set(ids);
  }

  async find(written: string): Promise<readonly string[]> {
    if (this.known.has(written)) return [written];
    if (!isPattern(written)) return [];
    const found = this.matched.get(written) ?? (await this.match(written));
    if (this.matched.set(written, found).size > MAX_PATTERNS)
      throw rpcError('protocol', 'too-big', `there are more than the limit of ${MAX_PATTERNS} patterns`);
    return found;
  }

  private async match(glob: string): Promise<string[]> {
    const automaton = compile(glob);
    const found: string[] = [];
    for (const id of this.known) {
      const matches = automaton.matches(id);
      if (matches === undefined) throw invalid(glob, 'is too costly to match');
      if (matches) found.push(id);
      const pause = this.pause();
      if (pause) await pause;
    }
    return found;
  }
}

export function describeUnmatched(written: string): string {
  return isPattern(written) ? `no node matches ${quote(written)}` : `there is no node ${quote(written)}`;
}

/** Sorts the numbers in ids by their value, so that sw2 comes before sw10. */
export function sortIds(ids: Iterable<string>): string[] {
  const { compare } = new Intl.Collator('en', { numeric: true });
  return [...ids].sort((a, b) => compare(a, b) || (a < b ? -1 : 1));
}

function isPattern(written: string): boolean {
  return /[*?[]/.test(written);
}

/** A glob runs on the engine for YANG's patterns, because glob libraries backtrack and give "/" a special meaning. */
function compile(glob: string): Automaton {
  if (glob.length > MAX_PATTERN_LENGTH) throw invalid(glob, `is longer than the limit of ${MAX_PATTERN_LENGTH}`);
  const expression = glob.replace(TOKEN, (token, negation?: string, members?: string) => {
    if (members) return `[${negation ? '^' : ''}${members.replace(/[\\[\]^]|^-|-$/g, '\\$&')}]`;
    if (token.startsWith('[')) throw invalid(glob, 'has a "[" with no set after it; "[[]" stands for the bracket');
    return token === '*' ? '[\\s\\S]*' : token === '?' ? '[\\s\\S]' : token.replace(/[\\|.+(){}\]^]/, '\\$&');
  });
  try {
    return new Automaton(parseExpression(expression), new PatternBudget());
  } catch {
    throw invalid(glob, 'has a set whose range is not in order');
  }
}

function invalid(glob: string, problem: string): Error {
  return rpcError('protocol', 'invalid-value', `the pattern ${quote(glob)} ${problem}`);
}
