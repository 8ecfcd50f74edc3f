import { createHash } from 'node:crypto';
import type { FuzzTarget, Shape } from './target.ts';

const MAX_LENGTH = 64 * 1024;
const WORD = /(?<![\w.:-])[\w.:-]+/g;
const CLAUSE = /(?<=\n).*\n|<([\w:-]+)[^<>]*>.*?<\/\1>|(?<=[,;{])[^,;{}]+[,;]/g;
const ODD_TEXTS: readonly string[] = [
  ...'\0\t\n\r "\'\\%/:\x7f\x85\xa0é\u2028\ufeff\uffff😀',
  ...'\ud800 \udc00 \r\n -1 0 256 4294967296 18446744073709551616 1e999 0x10 __proto__ constructor'.split(' '),
];

/** Makes inputs for a target. One seed always gives one sequence. */
export class Mutator {
  private pool = Buffer.alloc(0);
  private refills = 0;

  constructor(
    private readonly target: Pick<FuzzTarget, 'seeds' | 'tokens'>,
    private readonly seed: number,
  ) {}

  /** One of the target's seed inputs, after one to four changes. */
  input(): string {
    let text = this.pick(this.target.seeds);
    for (let left = this.below(1 + this.below(4)); left >= 0; left--) text = this.change(text);
    return text.slice(0, MAX_LENGTH);
  }

  /** An input in which one piece repeats. */
  shape(): Shape {
    const text = this.below(2) ? this.input() : this.pick(this.target.seeds);
    const [start, end] = this.span(text);
    const piece = this.below(2) ? text.slice(start, end).slice(0, 40) : this.token();
    return (size) => text.slice(0, start) + piece.repeat(size) + text.slice(start);
  }

  private change(text: string): string {
    const [start, end] = this.span(text);
    const piece = text.slice(start, end);
    const replacements: (() => string)[] = [
      () => '',
      () => this.token(),
      () => this.token() + piece,
      () => piece.repeat(2 + this.below(3)),
      () => String.fromCharCode(this.below(128)) + piece.slice(1),
      () => this.pieceOf(text),
      () => this.pieceOf(text) + piece,
      () => this.pieceOf(this.pick(this.target.seeds)),
    ];
    if (this.below(50) === 0) return text.slice(0, start);
    return text.slice(0, start) + this.pick(replacements)() + text.slice(end);
  }

  /** The span to change: mostly a whole word, line or element, which gets deeper into a parser than a changed byte. */
  private span(text: string): [start: number, end: number] {
    const at = this.below(text.length + 1);
    const unit = this.pick([undefined, WORD, WORD, CLAUSE]);
    if (unit) unit.lastIndex = at;
    const match = unit?.exec(text);
    return match ? [match.index, match.index + match[0].length] : [at, at + this.below(1 + this.below(30))];
  }

  private pieceOf(text: string): string {
    return text.slice(...this.span(text));
  }

  private token(): string {
    return this.pick(this.below(4) ? this.target.tokens : ODD_TEXTS);
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  private below(limit: number): number {
    if (this.pool.length === 0)
      this.pool = createHash('shake256', { outputLength: 4096 })
        .update(`${this.seed} ${this.refills++}`)
        .digest();
    const value = this.pool.readUInt32LE();
    this.pool = this.pool.subarray(4);
    return value % limit;
  }
}
