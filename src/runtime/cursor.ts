/** A position in a text, which advances over each token that is taken. */
export class Cursor {
  at = 0;

  constructor(private readonly text: string) {}

  /** `token` must be sticky. */
  take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    const match = token.exec(this.text);
    if (match) this.at = token.lastIndex;
    return match;
  }
}
