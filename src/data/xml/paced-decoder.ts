import { type Interruptible, runPaced } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { DataSink } from '../sink.ts';
import { type DecoderOptions, XmlDecoder } from './decoder.ts';
import type { XmlHandler } from './scanner.ts';
import type { XmlTag } from './tag.ts';

/**
 * Decodes data from the root, and lets other requests run while the sink works on a large anydata node. The scanner
 * cannot stop in the middle of what it was given, so the events that come meanwhile wait here.
 */
export class PacedDecoder implements XmlHandler {
  private readonly decoder: XmlDecoder;
  /** What the decoder has just handed over. */
  private work: Interruptible | undefined = undefined;
  private waiting: (() => void)[] | undefined = undefined;
  private caughtUp: Promise<void> | undefined = undefined;
  private failure: unknown = undefined;

  constructor(schema: Schema, sink: DataSink, { onOmit, isAlias }: DecoderOptions) {
    const runLong = (work: Interruptible): void => {
      this.work = work;
    };
    this.decoder = new XmlDecoder(schema, schema.root, sink, { onOmit, isAlias, runLong });
  }

  get keptNodes(): number {
    return this.decoder.keptNodes;
  }

  get busy(): Promise<void> | undefined {
    return this.waiting && this.caughtUp;
  }

  open(tag: XmlTag): void {
    if (this.waiting) this.hold(this.decoder.open.bind(this.decoder, tag));
    else this.decoder.open(tag);
  }

  text(text: string): void {
    if (this.waiting) this.hold(this.decoder.text.bind(this.decoder, text));
    else this.decoder.text(text);
  }

  close(): void {
    if (this.waiting) this.hold(this.decoder.close.bind(this.decoder));
    else {
      this.decoder.close();
      if (this.work) this.catchUp();
    }
  }

  /** Settles once the sink has had every event, and rejects if the sink has failed. */
  async drained(): Promise<void> {
    await this.busy;
    if (this.failure) throw this.failure;
  }

  private hold(event: () => void): void {
    if (!this.failure) this.waiting?.push(event);
  }

  private catchUp(): void {
    this.waiting = [];
    this.caughtUp = runPaced(this.replaying(this.waiting)).catch((error) => {
      this.failure = error;
    });
  }

  private *replaying(waiting: readonly (() => void)[]): Interruptible {
    for (let next = 0; this.work || next < waiting.length; ) {
      const { work } = this;
      this.work = undefined;
      if (work) yield* work;
      else waiting[next++]?.();
    }
    this.waiting = undefined;
  }
}
