import type { DataSink } from '../data/sink.ts';
import { joiningParts } from '../data/tree/join-parts.ts';
import { type DataNode, emitting, TreeSink } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { type DecoderOptions, XmlDecoder } from '../data/xml/decoder.ts';
import type { Omission } from '../data/xml/omission.ts';
import { PacedDecoder } from '../data/xml/paced-decoder.ts';
import type { XmlHandler } from '../data/xml/scanner.ts';
import type { ReplyOptions } from '../netconf/client/session.ts';
import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import type { Schema } from '../yang/schema.ts';
import type { Profile } from './profiles/profile.ts';

/** Takes the reply to a `get` or a `get-config`, and gives a sink its data from the root. */
export class DataReply implements ReplyOptions {
  readonly content: PacedDecoder;
  /** Only a reply that comes in parts is held as a tree, since the parts repeat each other's ancestors. */
  private parts: TreeSink | undefined = undefined;

  constructor(
    readonly schema: Schema,
    private readonly profile: Profile,
    private readonly sink: DataSink,
    private readonly onOmit: (omission: Omission) => void,
    readonly warn: Warn | undefined,
  ) {
    this.content = new PacedDecoder(schema, sink, this.options);
  }

  get explanations(): Profile['explanations'] {
    return this.profile.explanations;
  }

  contentInParts(): XmlHandler {
    this.parts = new TreeSink(this.schema.root);
    return new XmlDecoder(this.schema, this.schema.root, this.parts, this.options);
  }

  /** To be called once the reply has ended well. */
  finish(): Promise<void> | undefined {
    if (this.parts) return runPaced(this.joining(this.parts.tree));
    return this.content.busy && this.content.drained();
  }

  private *joining(parts: DataNode): Interruptible {
    yield* emitting(yield* joiningParts(parts), this.sink);
  }

  private get options(): DecoderOptions {
    const { profile, onOmit } = this;
    const shared = profile.sharedNamespace?.namespace;
    return {
      onOmit,
      isAlias: shared === undefined ? undefined : ({ namespace }) => namespace === shared,
    };
  }
}
