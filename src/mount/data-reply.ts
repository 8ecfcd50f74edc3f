import type { DataSink } from '../data/sink.ts';
import { joinParts } from '../data/tree/join-parts.ts';
import { emitChildren, TreeSink } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { XmlDecoder } from '../data/xml/decoder.ts';
import type { Omission } from '../data/xml/omission.ts';
import type { XmlHandler } from '../data/xml/scanner.ts';
import type { ReplyOptions } from '../netconf/client/session.ts';
import type { Schema } from '../yang/schema.ts';
import type { Profile } from './profiles/profile.ts';

/** Takes the reply to a `get` or a `get-config`, and gives a sink its data from the root. */
export class DataReply implements ReplyOptions {
  readonly content: XmlHandler;
  /** Only a reply that comes in parts is held as a tree, since the parts repeat each other's ancestors. */
  private parts: TreeSink | undefined = undefined;

  constructor(
    readonly schema: Schema,
    private readonly profile: Profile,
    private readonly sink: DataSink,
    private readonly onOmit: (omission: Omission) => void,
    readonly warn: Warn | undefined,
  ) {
    this.content = this.decoderInto(sink);
  }

  get explanations(): Profile['explanations'] {
    return this.profile.explanations;
  }

  contentInParts(): XmlHandler {
    this.parts = new TreeSink(this.schema.root);
    return this.decoderInto(this.parts);
  }

  /** To be called once the reply has ended well. */
  finish(): void {
    if (this.parts) emitChildren(joinParts(this.parts.tree), this.sink);
  }

  private decoderInto(sink: DataSink): XmlDecoder {
    const { schema, profile, onOmit } = this;
    const shared = profile.sharedNamespace?.namespace;
    return new XmlDecoder(schema, schema.root, sink, {
      onOmit,
      isAlias: shared === undefined ? undefined : ({ namespace }) => namespace === shared,
    });
  }
}
