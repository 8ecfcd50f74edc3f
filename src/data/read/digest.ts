import { type Interruptible, mapping } from '../../runtime/interruptible.ts';
import { slicesOf } from '../../runtime/text.ts';
import type { LeafNode, SchemaNode } from '../../yang/schema.ts';
import { type Annotations, annotationsText } from '../annotations.ts';
import type { DataSink } from '../sink.ts';
import { shownText, type Value } from '../value.ts';
import { formattingElement, type XmlElement } from '../xml/element.ts';

const SEED_HIGH = 0x811c9dc5 | 0;
const SEED_LOW = 0x2545f491;

/**
 * Passes events on, and sums them into two digests of 64 bits: one of the configuration, and one of the state data.
 * Devices vary in the order of nodes and in whether they send empty containers, so the digests ignore both, except for
 * the order of a list that is `ordered-by user`. They detect change cheaply, and are not proof against forgery.
 */
export class Digest implements DataSink {
  /** The high and low words for configuration, then for state. */
  private readonly sums = new Int32Array(4);
  /** For each open node, the hash of the path to its parent. */
  private readonly outer: number[] = [];
  /** For each open level, how many entries of each user-ordered list have come. */
  private readonly positions: (Map<SchemaNode, number> | undefined)[] = [];
  private high = SEED_HIGH;
  private low = SEED_LOW;

  constructor(private readonly out?: DataSink) {}

  /** The empty string if there was no configuration. */
  get config(): string {
    return this.format(0);
  }

  get state(): string {
    return this.format(2);
  }

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    this.out?.enter(node, keys, annotations);
    const { high, low } = this;
    this.step(node);
    for (const key of keys) this.absorb(textOf(key));
    if (annotations) this.absorb(annotationsText(annotations));
    this.outer.push(high, low);
    if (node.kind === 'list' || node.presence || annotations) this.count(node);
  }

  leaf(node: LeafNode, value: Value): void {
    this.out?.leaf(node, value);
    const { high, low } = this;
    this.step(node);
    this.absorb(textOf(value));
    this.count(node);
    this.high = high;
    this.low = low;
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    if (this.out) yield* this.out.any(node, content);
    const { high, low } = this;
    this.step(node);
    yield* mapping(slicesOf(yield* formattingElement(content)), (slice) => this.absorb(slice));
    this.count(node);
    this.high = high;
    this.low = low;
  }

  leave(): void {
    this.out?.leave();
    this.positions[this.outer.length / 2] = undefined;
    this.low = this.outer.pop() as number;
    this.high = this.outer.pop() as number;
  }

  private step(node: SchemaNode): void {
    this.mix(node.order + 0x10000);
    if (!node.orderedByUser) return;
    const level = this.outer.length / 2;
    const seen = this.positions[level] ?? new Map<SchemaNode, number>();
    const position = (seen.get(node) ?? 0) + 1;
    this.positions[level] = seen.set(node, position);
    this.mix(-position);
  }

  private absorb(text: string): void {
    // This is `mix` for each character, inlined so that the state stays in registers.
    let { high, low } = this;
    for (let index = 0; index < text.length; index++) {
      const product = Math.imul(high ^ text.charCodeAt(index), 0x85ebca6b);
      low = Math.imul(low + product, 0xc2b2ae35);
      high = product ^ (low >>> 15);
      low ^= low >>> 13;
    }
    this.high = high;
    this.low = low;
    this.mix(~text.length);
  }

  private mix(word: number): void {
    const high = Math.imul(this.high ^ word, 0x85ebca6b);
    const low = Math.imul(this.low + high, 0xc2b2ae35);
    this.high = high ^ (low >>> 15);
    this.low = low ^ (low >>> 13);
  }

  /** Adds the hash of the current path to the sum. The hash is mixed first, so that two changes cannot cancel out. */
  private count({ config }: SchemaNode): void {
    this.mix(1);
    this.mix(2);
    const at = config ? 0 : 2;
    this.sums[at] = (this.sums[at] as number) + this.high;
    this.sums[at + 1] = (this.sums[at + 1] as number) + this.low;
  }

  private format(at: number): string {
    const [high, low] = [(this.sums[at] as number) >>> 0, (this.sums[at + 1] as number) >>> 0];
    return high === 0 && low === 0 ? '' : high.toString(32) + low.toString(32).padStart(7, '0');
  }
}

function textOf(value: Value): string {
  return value.annotations ? shownText(value) + annotationsText(value.annotations) : shownText(value);
}
