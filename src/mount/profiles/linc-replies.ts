import type { Annotations } from '../../data/annotations.ts';
import { type DataSink, NO_KEYS } from '../../data/sink.ts';
import type { Value } from '../../data/value.ts';
import type { XmlElement } from '../../data/xml/element.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import { isLeaf, type LeafNode, type SchemaNode } from '../../yang/schema.ts';

/** How LINC names, in `get-config` alone, a port or a queue of its sys.config that no logical switch has. */
export const OFFLINE = /^OfflineResource-/;

/**
 * Corrects LINC's replies, so that the configuration in them is true and can be written back:
 * - Offline resources, which cannot be edited, are left out.
 * - A connected controller has its socket's own address in `local-ip-address` and `local-port`. That is state.
 * - An empty `controllers` is left out, or it could not be created.
 * - `get-config` omits `enabled`, whose default is false, though a logical switch is always enabled.
 */
export class LincReplies implements DataSink {
  private skipping = 0;
  /** A `controllers` that has been entered, and has held nothing so far. */
  private empty: SchemaNode | undefined;
  /** The socket of the present controller, by the names of the leaves that its `state` has for it. */
  private readonly socket = new Map<string, Value>();

  constructor(private readonly out: DataSink) {}

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    if (this.skipping > 0 || (keys[0] && isResource(node) && OFFLINE.test(keys[0].text))) {
      this.skipping++;
      return;
    }
    if (this.empty) this.out.enter(this.empty, NO_KEYS);
    this.empty = node.name === 'controllers' ? node : undefined;
    if (!this.empty) this.out.enter(node, keys, annotations);
    if (node.name === 'switch') this.add(node, 'enabled', { text: 'true' });
    else if (node.name === 'controller') this.socket.clear();
    else if (node.name === 'state') for (const [name, value] of this.socket) this.add(node, name, value);
  }

  leaf(node: LeafNode, value: Value): void {
    if (this.skipping > 0 || (node.name === 'enabled' && node.parent?.name === 'switch')) return;
    if (node.name === 'local-ip-address' || node.name === 'local-port') this.socket.set(`${node.name}-in-use`, value);
    else this.out.leaf(node, value);
  }

  *any(node: SchemaNode, content: XmlElement): Interruptible {
    if (this.skipping === 0) yield* this.out.any(node, content);
  }

  leave(): void {
    if (this.skipping > 0) this.skipping--;
    else if (this.empty) this.empty = undefined;
    else this.out.leave();
  }

  private add(parent: SchemaNode, name: string, value: Pick<Value, 'text'>): void {
    const node = parent.named.get(name)?.[0];
    if (node && isLeaf(node)) this.out.leaf(node, { type: node.type, ...value } as Value);
  }
}

function isResource({ name }: SchemaNode): boolean {
  return name === 'port' || name === 'queue';
}
