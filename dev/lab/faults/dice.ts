import { createHash } from 'node:crypto';

/** Random choices that depend on a name alone, so that each part of a run repeats its own whatever the others do. */
export class Dice {
  private throws = 0;

  constructor(private readonly name: string) {}

  fork(part: string | number): Dice {
    return new Dice(`${this.name}/${part}`);
  }

  /** A whole number from 0 to just under `limit`. */
  below(limit: number): number {
    return (
      createHash('sha256')
        .update(`${this.name}#${this.throws++}`)
        .digest()
        .readUInt32BE() % limit
    );
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }
}
