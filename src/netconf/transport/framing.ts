const END_OF_MESSAGE = Buffer.from(']]>]]>');
const NOTHING = Buffer.alloc(0);
const CHUNK_HEADER = /^\s*\n#(#|\d{1,10})\n/;
const HEADER_SO_FAR = /^\s*(?:\n#(?:#|\d{0,10}))?$/;
const LONGEST_HEADER = 64;

export class FramingError extends Error {}

export interface MessageHandler {
  /** Part of a message, which may end in the middle of a character. */
  data(bytes: Buffer): void;
  end(): void;
}

/** One message as bytes on the wire (RFC 6242 §4), with nothing after it: a stray newline upsets some devices. */
export function frame(message: string, chunked: boolean): string {
  return chunked ? `\n#${Buffer.byteLength(message)}\n${message}\n##\n` : `${message}]]>]]>`;
}

/** Splits a byte stream into messages, passing their bytes on as they come. */
export class FrameDecoder {
  /** The handler's `end` may set this, and the change applies from the very next byte. */
  chunked = false;
  private held: Buffer = NOTHING;
  private chunkLeft = 0;

  constructor(private readonly handler: MessageHandler) {}

  write(bytes: Buffer): void {
    const input = this.held.length > 0 ? Buffer.concat([this.held, bytes]) : bytes;
    let at = 0;
    while (at < input.length) {
      const next = this.chunked ? this.readChunked(input, at) : this.readDelimited(input, at);
      if (next === at) break;
      at = next;
    }
    this.held = at < input.length ? Buffer.from(input.subarray(at)) : NOTHING;
  }

  private readDelimited(input: Buffer, at: number): number {
    const found = input.indexOf(END_OF_MESSAGE, at);
    const end = found < 0 ? Math.max(at, input.length - END_OF_MESSAGE.length + 1) : found;
    if (end > at) this.handler.data(input.subarray(at, end));
    if (found < 0) return end;
    this.handler.end();
    return found + END_OF_MESSAGE.length;
  }

  private readChunked(input: Buffer, at: number): number {
    if (this.chunkLeft > 0) {
      const end = Math.min(input.length, at + this.chunkLeft);
      this.chunkLeft -= end - at;
      this.handler.data(input.subarray(at, end));
      return end;
    }
    const head = input.toString('latin1', at, at + LONGEST_HEADER);
    const header = CHUNK_HEADER.exec(head);
    if (!header) {
      if (head.length < LONGEST_HEADER && HEADER_SO_FAR.test(head)) return at;
      throw new FramingError('a chunk header is malformed');
    }
    // A chunk of size 0 is illegal, but LINC sends one.
    if (header[1] === '#') this.handler.end();
    else this.chunkLeft = Number(header[1]);
    return at + header[0].length;
  }
}
