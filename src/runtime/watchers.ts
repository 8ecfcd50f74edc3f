/** The listeners to one kind of event. */
export class Watchers<Event extends unknown[] = []> {
  private readonly listeners = new Set<(...event: Event) => void>();

  /** The listener is called until the returned function is. */
  add(listener: (...event: Event) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  notify(...event: Event): void {
    for (const listener of this.listeners) listener(...event);
  }
}
