import type { ErrorDetail } from '../../data/errors.ts';

/** Everything that differs between a server that keeps to RFC 6241 and one that stands in for another product. */
export interface ServerManners {
  /** The values of `default-operation`. */
  readonly defaultOperations: readonly string[];
  /** The default operation `replace` also deletes the top-level nodes that the edit does not name (RFC 6241 §7.2). */
  readonly replacesUnnamed: boolean;
  /** The attributes of `<rpc>` are repeated in the order of their names, for clients that compare replies as text. */
  readonly sortsAttributes: boolean;
  /** An error as the client gets it. `operation` is undefined for an error in the `<rpc>` itself. */
  reword(detail: ErrorDetail, operation: string | undefined): ErrorDetail;
}

export const STANDARD_MANNERS: ServerManners = {
  defaultOperations: ['merge', 'replace', 'none'],
  replacesUnnamed: true,
  sortsAttributes: false,
  reword: (detail) => detail,
};
