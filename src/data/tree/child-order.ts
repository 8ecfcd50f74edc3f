/** The order of a node's children while edits move them about. A Map can only append, and this moves one in constant time. */
export class ChildOrder {
  private static readonly END = '';
  private readonly next = new Map([[ChildOrder.END, ChildOrder.END]]);
  private readonly previous = new Map([[ChildOrder.END, ChildOrder.END]]);

  constructor(ids: Iterable<string>) {
    for (const id of ids) this.add(id);
  }

  /** Puts a new id last, and leaves a known one where it is. */
  add(id: string): void {
    if (!this.next.has(id)) this.link(id, ChildOrder.END);
  }

  delete(id: string): void {
    const [previous, next] = [this.previous.get(id), this.next.get(id)];
    if (previous === undefined || next === undefined) return;
    this.next.set(previous, next).delete(id);
    this.previous.set(next, previous).delete(id);
  }

  /** `point` is another id, for `before` and `after`. */
  move(id: string, where: 'first' | 'last' | 'before' | 'after', point = ChildOrder.END): void {
    this.delete(id);
    this.link(id, where === 'before' || where === 'last' ? point : (this.next.get(point) as string));
  }

  *[Symbol.iterator](): Generator<string> {
    for (let id = this.next.get(ChildOrder.END); id; id = this.next.get(id)) yield id;
  }

  private link(id: string, next: string): void {
    const previous = this.previous.get(next) as string;
    this.next.set(previous, id).set(id, next);
    this.previous.set(next, id).set(id, previous);
  }
}
