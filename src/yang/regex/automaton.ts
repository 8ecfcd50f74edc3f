import { PatternBudget } from './budget.ts';
import type { CharacterSet, PatternExpression } from './syntax.ts';

/** Each text brings a credit of steps, which matching it may spend on building states. */
const CREDIT_PER_TEXT = 200;
const CREDIT_PER_CHARACTER = 4;
const MAX_CREDIT_PER_TEXT = 20_000;
/** A pattern that borrows this many steps from the shared budget, and still has no answer, may not borrow again. */
const BAD_LOAN = 50_000;
/** What allocating a position or a state costs, in steps. */
const POSITION_COST = 4;
const STATE_COST = 16;
/** The cached states are dropped after this many steps of building, which bounds their memory. */
const MAX_KEPT = 400_000;

/** A state of the nondeterministic automaton. Successors are built on first use, so {1,65535} costs nothing. */
interface Position {
  readonly id: number;
  /** The characters that the position consumes; without a set, it is passed through. */
  readonly set: CharacterSet | undefined;
  next: readonly Position[] | (() => readonly Position[]);
  visit: number;
}

/** A state of the deterministic automaton: the positions that the text so far can lead to. */
interface State {
  readonly positions: readonly Position[];
  readonly accepts: boolean;
  readonly next: Map<number, State>;
}

/**
 * Matches whole texts without backtracking. States are built as texts reach them and then reused, so a character
 * usually costs one look-up. Building is limited to the text's own credit and a loan from the `PatternBudget`: however
 * hostile the expression, the total time stays linear in the text, with a small constant.
 */
export class Automaton {
  private readonly states = new Map<string, State>();
  private readonly end: Position = { id: 0, set: undefined, next: [], visit: 0 };
  private start: State | undefined;
  private credit = 0;
  private mayBorrow = true;
  private kept = 0;
  private lastId = 0;
  private lastVisit = 0;

  constructor(
    private readonly expression: PatternExpression,
    private readonly budget = new PatternBudget(),
  ) {}

  /** Undefined if the answer would cost too much. */
  matches(text: string): boolean | undefined {
    const loan = this.mayBorrow ? this.budget.borrow() : 0;
    this.credit = loan + Math.min(MAX_CREDIT_PER_TEXT, CREDIT_PER_TEXT + CREDIT_PER_CHARACTER * text.length);
    const answer = this.run(text);
    this.budget.repay(this.credit);
    if (answer === undefined && loan >= BAD_LOAN) this.mayBorrow = false;
    if (this.kept > MAX_KEPT) {
      this.states.clear();
      this.start = undefined;
      this.kept = 0;
    }
    return answer;
  }

  private run(text: string): boolean | undefined {
    this.start ??= this.stateOf([this.enter(this.expression, this.end)]);
    let state = this.start;
    for (let at = 0; state && at < text.length; at++) {
      if (state.positions.length === 0) return false;
      const code = text.codePointAt(at) as number;
      if (code > 0xffff) at++;
      state = state.next.get(code) ?? this.advance(state, code);
    }
    return state?.accepts;
  }

  private advance(from: State, code: number): State | undefined {
    const reached: Position[] = [];
    for (const position of from.positions) {
      const { cost, has } = position.set as CharacterSet;
      if (!this.spend(cost)) return undefined;
      if (has(code)) reached.push(...successors(position));
    }
    const state = this.stateOf(reached);
    if (state) from.next.set(code, state);
    return state;
  }

  private stateOf(pending: Position[]): State | undefined {
    const visit = ++this.lastVisit;
    const positions: Position[] = [];
    if (!this.spend(STATE_COST)) return undefined;
    for (let position = pending.pop(); position; position = pending.pop()) {
      if (!this.spend(1)) return undefined;
      if (position.visit === visit) continue;
      position.visit = visit;
      if (position.set) positions.push(position);
      else for (const next of successors(position)) pending.push(next);
    }
    const accepts = this.end.visit === visit;
    const key = `${accepts} ${Float64Array.from(positions, ({ id }) => id).sort()}`;
    this.spend(positions.length * POSITION_COST);
    const state = this.states.get(key) ?? { positions, accepts, next: new Map() };
    this.states.set(key, state);
    return state;
  }

  /** The position that matches `expression` and goes on to `after`. */
  private enter(expression: PatternExpression, after: Position): Position {
    switch (expression.kind) {
      case 'set':
        return this.position([after], expression);
      case 'sequence':
        return this.position(() => [expression.parts.reduceRight((next, part) => this.enter(part, next), after)]);
      case 'choice':
        return this.position(() => expression.parts.map((part) => this.enter(part, after)));
      case 'repeat':
        return this.repeat(expression.body, expression.min, expression.max, after);
    }
  }

  private repeat(body: PatternExpression, min: number, max: number, after: Position): Position {
    if (max === 0) return after;
    const position: Position = this.position(() => {
      const rest = min === 0 && max === Infinity ? position : this.repeat(body, Math.max(0, min - 1), max - 1, after);
      return min === 0 ? [this.enter(body, rest), after] : [this.enter(body, rest)];
    });
    return position;
  }

  private position(next: Position['next'], set?: CharacterSet): Position {
    this.spend(POSITION_COST);
    return { id: ++this.lastId, set, next, visit: 0 };
  }

  private spend(steps: number): boolean {
    this.kept += steps;
    this.credit -= steps;
    return this.credit >= 0;
  }
}

function successors(position: Position): readonly Position[] {
  if (typeof position.next === 'function') position.next = position.next();
  return position.next;
}
