import { createHash } from 'node:crypto';

/** Random choices that depend on a name alone, so that each part of a run repeats its own whatever the others do. */
export class SeededRandom {
  private draws = 0;

  constructor(private readonly name: string) {}

  fork(part: string | number): SeededRandom {
    return new SeededRandom(`${this.name}/${part}`);
  }

  /** A whole number from 0 to just under `limit`. */
  below(limit: number): number {
    return (
      createHash('sha256')
        .update(`${this.name}#${this.draws++}`)
        .digest()
        .readUInt32BE() % limit
    );
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }
}
