import { type Annotations, withAnnotations, withoutSecretAnnotations } from '../data/annotations.ts';
import { type Caller, hasRole } from '../data/caller.ts';
import type { Readable } from '../data/read/readable.ts';
import { withoutSecrets } from '../data/secrets.ts';
import type { DataSink } from '../data/sink.ts';
import type { Value } from '../data/value.ts';
import type { XmlElement } from '../data/xml/element.ts';
import type { LeafNode, SchemaNode } from '../yang/schema.ts';
import { demand, type Policy } from './rules.ts';

/** What a caller may see of some data. Asking for a hidden node is refused; elsewhere it is left out. */
export function visibleTo(caller: Pick<Caller, 'role'>, policy: Policy, source: Readable): Readable {
  if (hasRole(caller, policy.owner)) return source;
  return {
    schema: source.schema,
    defaultsModes: source.defaultsModes,
    async read(query, sink) {
      if (query.path.some(({ node }) => policy.isHidden(node)))
        demand(caller, policy.owner, 'reading this', query.path);
      await source.read(query, new WithoutHidden(policy, sink));
    },
  };
}

class WithoutHidden implements DataSink {
  /** How many levels deep the sink is inside a hidden node. */
  private inside = 0;

  constructor(
    private readonly policy: Policy,
    private readonly sink: DataSink,
  ) {}

  enter(node: SchemaNode, keys: readonly Value[], annotations?: Annotations): void {
    if (this.isShown(node)) this.sink.enter(node, keys, withoutSecretAnnotations(annotations));
    else this.inside++;
  }

  leaf(node: LeafNode, value: Value): void {
    if (this.isShown(node)) this.sink.leaf(node, withAnnotations(value, withoutSecretAnnotations(value.annotations)));
  }

  any(node: SchemaNode, content: XmlElement): void {
    if (this.isShown(node)) this.sink.any(node, withoutSecrets(content));
  }

  leave(): void {
    if (this.inside > 0) this.inside--;
    else this.sink.leave();
  }

  private isShown(node: SchemaNode): boolean {
    return this.inside === 0 && !this.policy.isHidden(node);
  }
}
