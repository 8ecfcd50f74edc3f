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
    const line = lenient.slice(0, Math.max(0, lenient.indexOf('\uFFFD'))).split('\n').length;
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
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) text += String.fromCodePoint(view.getUint32(at, littleEndian));
  return text.replace(/^\uFEFF/, '');
}

/** "line 3, column 14", for the character at `offset`. */
export function describeOffset(text: string, offset: number): string {
  const before = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${before.length}, column ${(before.at(-1)?.length ?? 0) + 1}`;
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
