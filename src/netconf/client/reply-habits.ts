import type { XmlElement } from '../../data/xml/element.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import type { Operation } from './operations.ts';

/** Where vendors' replies depart from RFC 6241. The session acts on these, and src/mount/profiles supplies them. */
export interface ReplyHabits {
  readonly verdicts: VendorVerdicts;
  readonly parts: ReplyParts;
}

/** A vendor's own elements for `rpc-error` and `ok`. */
export interface VendorVerdicts {
  /** `outermost` names the element of the reply's content that the tag lies in, if any. */
  isError(tag: XmlTag, outermost: string | undefined): boolean;
  asRpcError(error: XmlElement): XmlElement;
  /** Whether this child of the `rpc-reply` says that the operation succeeded. */
  isOk(element: XmlElement): boolean;
  /** Whether this child of the `rpc-reply` only wraps verdicts, and says nothing more. */
  isWrapper(element: XmlElement): boolean;
}

/** A vendor's way to send a long reply in parts, each of which must be asked for. */
export interface ReplyParts {
  /** Matches a capability of a device that may do so. */
  readonly announces: RegExp;
  /** The id by which to ask for more; undefined if this `rpc-reply` is whole, or is the last part. */
  cursorOf(reply: XmlTag): string | undefined;
  next(cursor: string): Operation;
  /** Lets the device forget the parts that will not be asked for. */
  discard(cursor: string): Operation;
}
