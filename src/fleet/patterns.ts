import { rpcError } from '../data/errors.ts';
import { parseSelector } from '../data/selector.ts';
import { compareIds, type Directory } from '../inventory/directory.ts';
import { filtering, runPaced } from '../runtime/interruptible.ts';
import { pacer } from '../runtime/pace.ts';
import { quote } from '../runtime/suggest.ts';
import { Automaton } from '../yang/regex/automaton.ts';
import { PatternBudget } from '../yang/regex/budget.ts';
import { parseExpression } from '../yang/regex/syntax.ts';

/** The most patterns in one request. Each pattern is tried on every node id. */
const MAX_PATTERNS = 1000;
const MAX_PATTERN_LENGTH = 200;
const TOKEN = /\[([!^]?)(\]?[^\]]*)\]|./gsu;

/** The most ids and patterns in one request that find no node. Each costs an error in the reply. */
const MAX_UNMATCHED = 10_000;

/** The nodes that a request names. */
export interface Choice {
  /** In the order of `compareIds`. */
  readonly ids: readonly string[];
  /** Each id, pattern or selector that has found no node, with the words for that. */
  readonly unmatched: ReadonlyMap<string, string>;
}

/** Finds nodes by their ids, by glob patterns and by selectors, for one request. */
export class NodeFinder {
  private known: ReadonlySet<string> | undefined;
  private readonly pause = pacer();
  private readonly matched = new Map<string, readonly string[]>();

  /** `ids` are those of all nodes, in order. */
  constructor(
    private readonly ids: readonly string[],
    private readonly directory: Pick<Directory, 'matches'>,
  ) {}

  /** The nodes that have one of the names, if there are any, and also match the selector, if there is one. */
  async choose(names: readonly string[], select: string | undefined): Promise<Choice> {
    const selector = select === undefined ? undefined : parseSelector(select);
    const [named, unmatched] = [new Set<string>(), new Map<string, string>()];
    for (const written of new Set(names)) {
      const found = await this.find(written);
      if (found.length === 0 && unmatched.set(written, describeUnmatched(written)).size > MAX_UNMATCHED)
        throw rpcError('protocol', 'too-big', `more than the limit of ${MAX_UNMATCHED} ids and patterns find no node`);
      for (const id of found) named.add(id);
      await this.pause();
    }
    const among = names.length > 0 ? [...named].sort(compareIds) : this.ids;
    if (!selector) return { ids: among, unmatched };
    const ids = await runPaced(filtering(among, (id) => this.directory.matches(id, selector)));
    if (ids.length === 0 && unmatched.size === 0)
      unmatched.set(
        selector.text,
        `no node ${names.length > 0 ? 'of those named ' : ''}matches the selector ${quote(selector.text)}`,
      );
    return { ids, unmatched };
  }

  async find(written: string): Promise<readonly string[]> {
    this.known ??= new Set(this.ids);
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
    for (const id of this.ids) {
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

export function isPattern(written: string): boolean {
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
