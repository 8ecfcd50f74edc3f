/** Bytes that are not text in the encoding that they claim. */
export class EncodingError extends Error {
  constructor(
    message: string,
    readonly line = 1,
  ) {
    super(message);
  }
}

/**
 * Reads a file or body as people save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Any other
 * encoding must be `declared`; it is never guessed.
 */
export function decodeText(bytes: Uint8Array, declared?: string): string {
  const encoding = markedEncoding(bytes) ?? (declared && !/^utf-?(16|32)/i.test(declared) ? declared : 'utf-8');
  try {
    if (encoding.startsWith('utf-32')) return decodeUtf32(bytes, encoding === 'utf-32le');
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_ENCODING_NOT_SUPPORTED') {
      throw new EncodingError(`the encoding ${JSON.stringify(encoding)} is not known; use UTF-8`);
    }
    const lenient = encoding.startsWith('utf-32') ? '' : new TextDecoder(encoding).decode(bytes);
    const { line } = positionOf(lenient, Math.max(0, lenient.indexOf('\uFFFD')));
    throw new EncodingError(`line ${line} is not valid ${encoding.toUpperCase()}; save the text as UTF-8`, line);
  }
}

/** By the byte-order mark, or by the zero bytes of a first character, which is ASCII in every format read here. */
function markedEncoding([a, b, c, d]: Uint8Array): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if (a === 0 && b === 0) return 'utf-32be';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b !== undefined)) return 'utf-16be';
  if ((a === 0xff && b === 0xfe) || b === 0) return c === 0 && d === 0 ? 'utf-32le' : 'utf-16le';
  return undefined;
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const units = Buffer.alloc(bytes.length);
  let end = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = view.getUint32(at, littleEndian);
    if (point > 0xffff) end += units.write(String.fromCodePoint(point), end, 'utf16le');
    else {
      units[end++] = point & 0xff;
      units[end++] = point >> 8;
    }
  }
  return units.toString('utf16le', 0, end).replace(/^\uFEFF/, '');
}

/** "line 3, column 14", for the character at `offset`. */
export function describeOffset(text: string, offset: number): string {
  const { line, column } = positionOf(text, offset);
  return `line ${line}, column ${column}`;
}

const [LF, CR] = [0x0a, 0x0d];

/** Counts in place, since splitting a text of millions of lines takes seconds. */
function positionOf(text: string, offset: number): { readonly line: number; readonly column: number } {
  const end = Math.min(offset, text.length);
  let [line, start, previous] = [1, 0, 0];
  for (let at = 0; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code === CR || code === LF) {
      if (code === CR || previous !== CR) line++;
      start = at + 1;
    }
    previous = code;
  }
  return { line, column: end - start + 1 };
}

export const SLICE_LENGTH = 32 * 1024;

/** A long text in pieces, none of which ends in the middle of a character. */
export function* slicesOf(text: string): Generator<string> {
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + SLICE_LENGTH;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}

/** Collects many short pieces. Concatenation would keep each as an object, and flatten them all in one long step. */
export class LongText {
  private joined = '';
  private pieces: string[] = [];

  get text(): string {
    return this.joined + this.pieces.join('');
  }

  add(piece: string): void {
    if (this.pieces.push(piece) < 256) return;
    this.joined = this.text;
    this.pieces = [];
  }
}
