export type Encoding = 'json' | 'xml';

/** Data that has not been read against its schema yet, or has already been written. */
export interface EncodedData {
  readonly encoding: Encoding;
  /** A JSON object, or XML elements that declare their namespaces. */
  readonly text: string;
}
