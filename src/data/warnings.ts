/** Takes a note for the user about a reply that is partial, or about an edit that had a side effect. */
export type Warn = (text: string) => void;

/** More than this would overflow the header that HTTP clients accept. */
const MAX_WARNINGS = 20;

/** Collects the warnings of one reply, each once. */
export class Warnings {
  private kept: Set<string> | undefined;
  private hasMore = false;

  readonly add: Warn = (text) => {
    this.kept ??= new Set();
    if (this.kept.size < MAX_WARNINGS) this.kept.add(text);
    else this.hasMore ||= !this.kept.has(text);
  };

  /** Undefined if there are none. */
  get texts(): string[] | undefined {
    return this.kept && [...this.kept, ...(this.hasMore ? [`there are more warnings than these ${MAX_WARNINGS}`] : [])];
  }
}
