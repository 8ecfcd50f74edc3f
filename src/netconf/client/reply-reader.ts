import { isAscii } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { attributeOf, ElementBuilder, type XmlElement } from '../../data/xml/element.ts';
import { XmlError, type XmlHandler, XmlScanner } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';

/** What the session says about a reply once its `message-id` is known. */
export interface Recipient {
  /** Takes the reply's content as it arrives; undefined once nobody waits for it. */
  readonly content: XmlHandler | undefined;
  /** Give `content` only what is inside `<data>`, as for `get`. */
  readonly insideData: boolean;
}

/** Reads one message from a device as it arrives. Envelopes are matched by local name: their namespaces vary. */
export class ReplyReader<T extends Recipient> implements XmlHandler {
  bytes = 0;
  /** Who the `rpc-reply` is for; it stays undefined for any other message. */
  recipient: T | undefined;
  /** The local name of the root element, once that has come. */
  root: string | undefined;
  sawOk = false;
  sawData = false;
  /** Why the rest of the message is being thrown away. */
  fault: string | undefined;
  /** Most replies are ASCII throughout, and need none. */
  private decoder: StringDecoder | undefined = undefined;
  private readonly scanner = new XmlScanner(this, true);
  private readonly kept = new ElementBuilder();
  private depth = 0;
  private inData = false;
  /** The depth of the element whose events go to the recipient. */
  private passingFrom = 0;

  /** `transcript` collects the message's text, for the log. */
  constructor(
    private readonly recipientOf: (messageId: string | undefined) => T | undefined,
    readonly transcript: string[] | undefined,
  ) {}

  /** The `rpc-error` elements of a reply, or the root of any other message. */
  get elements(): readonly XmlElement[] {
    return this.kept.elements;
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
    else if (this.kept.depth > 0) this.kept.open(tag);
    else if (this.passingFrom > 0 && (this.inData || depth > 3 || tag.name !== 'rpc-error'))
      this.recipient?.content?.open(tag);
    // Junos wraps its verdict in an element such as <commit-results>.
    else if (tag.name === 'rpc-error' && !this.inData) this.kept.open(tag);
    else if (tag.name === 'ok' && !this.inData) this.sawOk = true;
    else if (depth === 2 && tag.name === 'data' && this.recipient?.insideData) this.sawData = this.inData = true;
    else if (this.inData || (depth === 2 && this.recipient?.content && !this.recipient.insideData)) {
      this.passingFrom = depth;
      this.recipient?.content?.open(tag);
    }
  }

  text(text: string): void {
    if (this.kept.depth > 0) this.kept.text(text);
    else if (this.passingFrom > 0) this.recipient?.content?.text(text);
  }

  close(): void {
    const depth = this.depth--;
    if (this.kept.depth > 0) this.kept.close();
    else if (this.passingFrom > 0) {
      this.recipient?.content?.close();
      if (depth === this.passingFrom) this.passingFrom = 0;
    } else if (depth === 2) this.inData = false;
  }

  private openRoot(tag: XmlTag): void {
    this.root = tag.name;
    if (tag.name === 'rpc-reply') this.recipient = this.recipientOf(attributeOf(tag, 'message-id'));
    else this.kept.open(tag);
  }

  private scan(step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
      this.fault = `is not well-formed XML at character ${error.offset}: ${error.message}`;
    }
  }
}
