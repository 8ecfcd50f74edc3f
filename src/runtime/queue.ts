/** Runs tasks one at a time, in the order that they were given. */
export class SerialQueue {
  private tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.tail.then(task);
    this.tail = result.then(nothing, nothing);
    return result;
  }

  /** Resolves once all tasks that were given so far have settled. */
  idle(): Promise<unknown> {
    return this.tail;
  }
}

function nothing(): void {}
