import { isAscii } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { ElementBuilder, elementOf, TooMuchXml, type XmlElement } from '../../data/xml/element.ts';
import { XmlError, type XmlHandler, XmlScanner } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import { isInEnvelope } from '../rpc-error.ts';
import type { Operation } from './operations.ts';
import type { VendorVerdicts } from './reply-habits.ts';

/** Past so many elements and attributes in a reply's errors, the rest of their `error-info` is left out. */
export const MAX_ERROR_NODES = 10_000;
/** The memory that a kept element or attribute takes, with what is made of it on the way to the client. */
const BYTES_PER_NODE = 600;

/** For whoever judges the output of an RPC by its model. */
export interface OutputOptions {
  /** Whether the model has such an element, which is then no error, whatever its name. */
  readonly isOutput?: ((tag: XmlTag) => boolean) | undefined;
  /** Pass `ok` on as content, since the model may have a leaf of that name. */
  readonly keepsOk?: boolean | undefined;
}

/** What the session says about a reply once its root element has come. */
export interface Recipient {
  /** Takes the `data` or the `output` as it arrives; undefined once nobody waits for it. */
  readonly content: XmlHandler | undefined;
  readonly operation: Pick<Operation, 'expect'>;
  readonly options: OutputOptions;
}

/** Reads one message from a device as it arrives. Envelopes are matched by local name: their namespaces vary. */
export class ReplyReader<T extends Recipient> implements XmlHandler {
  bytes = 0;
  /** Who the `rpc-reply` is for; it stays undefined for any other message. */
  recipient: T | undefined;
  /** The local name of the root element, once that has come. */
  root: string | undefined;
  sawData = false;
  /** Why the rest of the message is being thrown away. */
  fault: string | undefined;
  /** Whether the fault is that the message has more XML than may be kept. */
  isTooBig = false;
  hasCutErrorInfo = false;
  /** Most replies are ASCII throughout, and need none. */
  private decoder: StringDecoder | undefined = undefined;
  private readonly scanner = new XmlScanner(this, true);
  private readonly kept = new ElementBuilder();
  private others: ElementBuilder | undefined = undefined;
  private depth = 0;
  /** The depth of the open `error-info`, and of the element in it that is being left out; 0 for none. */
  private infoDepth = 0;
  private cutDepth = 0;
  private inData = false;
  /** The name of the open element that is directly in the `rpc-reply`, or in its `data`. */
  private outermost: string | undefined = undefined;

  /** `transcript` collects the message's text, for the log. */
  constructor(
    private readonly recipientOf: (reply: XmlTag) => T | undefined,
    private readonly verdicts: VendorVerdicts | undefined,
    readonly transcript: string[] | undefined,
  ) {}

  /** The errors and warnings of a reply, or the root of any other message. */
  get elements(): readonly XmlElement[] {
    return this.kept.elements;
  }

  /** The `rpc-reply` without its errors and without the recipient's content; undefined if that leaves nothing. */
  get rest(): XmlElement | undefined {
    return this.others?.elements[0];
  }

  /** About how much memory the message has taken so far. */
  get weight(): number {
    const nodes = this.kept.keptNodes + (this.others?.keptNodes ?? 0) + (this.recipient?.content?.keptNodes ?? 0);
    return this.bytes + nodes * BYTES_PER_NODE;
  }

  write(bytes: Buffer): void {
    this.bytes += bytes.length;
    if (this.fault !== undefined) return;
    if (!this.decoder && !isAscii(bytes)) this.decoder = new StringDecoder('utf8');
    const text = this.decoder ? this.decoder.write(bytes) : bytes.toString('latin1');
    this.transcript?.push(text);
    this.scan(() => this.scanner.write(text));
  }

  end(): void {
    if (this.fault === undefined) this.scan(() => this.scanner.end());
  }

  open(tag: XmlTag): void {
    const depth = ++this.depth;
    if (depth === 1) this.openRoot(tag);
    else if (this.kept.depth > 0) this.openKept(tag);
    else if (this.inData && depth > 3) this.recipient?.content?.open(tag);
    else if (depth === 2 && tag.name === 'data' && this.recipient?.operation.expect === 'data')
      this.sawData = this.inData = true;
    else {
      const isOutermost = depth === 2 || this.inData;
      if (isOutermost) this.outermost = tag.name;
      (this.isError(tag, isOutermost ? undefined : this.outermost) ? this.kept : this.handler())?.open(tag);
    }
  }

  text(text: string): void {
    if (this.cutDepth > 0) return;
    if (this.kept.depth > 0) this.kept.text(text);
    else if (this.depth > 1 || text.trim() !== '') this.handler()?.text(text);
  }

  close(): void {
    const depth = this.depth--;
    if (this.kept.depth > 0) this.closeKept(depth);
    else if (depth === 2 && this.inData) this.inData = false;
    else if (depth > 1) this.handler()?.close();
  }

  /** An error is cut and not refused, since the device's verdict matters more than its details. */
  private openKept(tag: XmlTag): void {
    if (this.cutDepth > 0) return;
    if (this.infoDepth > 0 && this.kept.keptNodes > MAX_ERROR_NODES) {
      this.cutDepth = this.depth;
      this.hasCutErrorInfo = true;
      return;
    }
    if (this.recipient && this.kept.depth === 1 && tag.name === 'error-info') this.infoDepth = this.depth;
    this.kept.open(tag);
  }

  private closeKept(depth: number): void {
    if (this.cutDepth === 0) this.kept.close();
    if (depth === this.cutDepth) this.cutDepth = 0;
    if (depth === this.infoDepth) this.infoDepth = 0;
  }

  private openRoot(tag: XmlTag): void {
    this.root = tag.name;
    if (tag.name === 'rpc-reply') this.recipient = this.recipientOf(tag);
    else this.kept.open(tag);
  }

  /** An error may lie at any depth, as in Junos's `<commit-results>`; but not among data, which may use any name. */
  private isError(tag: XmlTag, outermost: string | undefined): boolean {
    if (outermost === 'data' && this.depth > 3) return false;
    const isError =
      tag.name === 'rpc-error' ? !this.inData || isInEnvelope(tag) : this.verdicts?.isError(tag, outermost) === true;
    return isError && !this.recipient?.options.isOutput?.(tag);
  }

  /** Where the events go that are no part of an error. */
  private handler(): XmlHandler | undefined {
    const { recipient } = this;
    if (this.inData) return recipient?.content;
    if (recipient?.operation.expect === 'output' && (this.outermost !== 'ok' || recipient.options.keepsOk))
      return recipient.content;
    this.others ??= replyBuilder();
    return this.others;
  }

  private scan(step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
      this.isTooBig = error instanceof TooMuchXml;
      this.fault = this.isTooBig
        ? error.message
        : `is not well-formed XML at character ${error.offset}: ${error.message}`;
    }
  }
}

/** Collects the content of a reply into one element, so that text between the elements is kept too. */
export function replyBuilder(): ElementBuilder {
  const builder = new ElementBuilder();
  builder.open(elementOf('rpc-reply', '', []));
  return builder;
}
