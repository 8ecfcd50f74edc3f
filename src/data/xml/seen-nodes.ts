import type { SchemaNode } from '../../yang/schema.ts';

/**
 * Notices a second instance of a node that may have only one. Nothing is searched while siblings come in the model's
 * order. A container may come twice, so its children are remembered until the list entry around it ends.
 */
export class SeenNodes {
  private readonly nodes: SchemaNode[] = [];
  private readonly texts: (string | undefined)[] = [];
  private count = 0;
  /** Where the nodes of the innermost list entry start. */
  private start = 0;
  /** The highest `order` among the children of the open instance. */
  private highest = -1;
  /** `start` and `highest` of each instance around the open one. */
  private readonly outer: number[] = [];

  /** Notes a node with its text, which is undefined for content that cannot be compared. */
  add(node: SchemaNode, text: string | undefined): 'first' | 'same' | 'differs' {
    if (node.order > this.highest) this.highest = node.order;
    else {
      for (let index = this.start; index < this.count; index++) {
        if (this.nodes[index] === node) return text !== undefined && text === this.texts[index] ? 'same' : 'differs';
      }
    }
    this.nodes[this.count] = node;
    this.texts[this.count++] = text;
    return 'first';
  }

  enter(node: SchemaNode): void {
    const isList = node.kind === 'list';
    const isNew = isList || this.add(node, undefined) === 'first';
    this.outer.push(this.start, this.highest);
    this.highest = isNew ? -1 : ANY_ORDER;
    if (isList) this.start = this.count;
  }

  leave(node: SchemaNode): void {
    if (node.kind === 'list') this.count = this.start;
    this.highest = this.outer.pop() as number;
    this.start = this.outer.pop() as number;
  }
}

/** Above the order of any node, and still a small integer to V8. */
const ANY_ORDER = 2 ** 30 - 1;
