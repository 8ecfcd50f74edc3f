import type { Annotations } from '../../data/annotations.ts';
import type { DataSink } from '../../data/sink.ts';
import type { Value } from '../../data/value.ts';
import type { XmlElement } from '../../data/xml/element.ts';
import type { LeafNode, SchemaNode } from '../../yang/schema.ts';

/** Passes on all but the list entries whose first key matches. */
export class WithoutEntries implements DataSink {
  private skipping = 0;

  constructor(
    private readonly key: RegExp,
    private readonly out: DataSink,
  ) {}

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    if (this.skipping > 0 || (keys[0] && this.key.test(keys[0].text))) this.skipping++;
    else this.out.enter(node, keys, annotations);
  }

  leaf(node: LeafNode, value: Value): void {
    if (this.skipping === 0) this.out.leaf(node, value);
  }

  any(node: SchemaNode, content: XmlElement): void {
    if (this.skipping === 0) this.out.any(node, content);
  }

  leave(): void {
    if (this.skipping > 0) this.skipping--;
    else this.out.leave();
  }
}
