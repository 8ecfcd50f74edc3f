import { formatPath, type Path } from './path/path.ts';
import type { XmlElement } from './xml/element.ts';

export type ErrorType = 'transport' | 'rpc' | 'protocol' | 'application';

/** One `rpc-error` (RFC 6241 §4.3), which is also one RESTCONF error (RFC 8040 §7.1). */
export interface ErrorDetail {
  readonly type: ErrorType;
  readonly tag: string;
  readonly message: string;
  readonly path?: Path | undefined;
  readonly appTag?: string | undefined;
  readonly info?: readonly XmlElement[] | undefined;
  /** What the NETCONF server names in `error-info` (RFC 6241 appendix A). The element defaults to the end of `path`. */
  readonly bad?: BadNames | undefined;
}

export interface BadNames {
  readonly attribute?: string;
  readonly element?: string | undefined;
  readonly namespace?: string;
}

/** A cause that has its own HTTP status, which the error tag alone does not tell. */
export type Circumstance =
  /** The request's own target does not exist, as opposed to something that the target refers to. */
  | 'absent'
  | 'timeout'
  | 'unauthenticated'
  | 'bad-method'
  | 'bad-media-type'
  | 'not-acceptable'
  | 'precondition-failed'
  | 'throttled';

/** The one error type, from the codecs to the routes. */
export class RpcError extends Error {
  /** Which edit of a list failed, where that is known. */
  editIndex: number | undefined;

  constructor(
    readonly details: readonly [ErrorDetail, ...ErrorDetail[]],
    readonly circumstance?: Circumstance,
  ) {
    super(details.map(({ message }) => message).join('; '));
  }

  get tag(): string {
    return this.details[0].tag;
  }

  /** The same error with each detail changed. */
  map(change: (detail: ErrorDetail) => ErrorDetail, circumstance = this.circumstance): RpcError {
    const [first, ...rest] = this.details;
    const changed = new RpcError([change(first), ...rest.map(change)], circumstance);
    changed.editIndex = this.editIndex;
    return changed;
  }
}

export function rpcError(type: ErrorType, tag: string, message: string, circumstance?: Circumstance): RpcError {
  return new RpcError([{ type, tag, message }], circumstance);
}

/** An error about the data at `path`. The message starts with the path. */
export function errorAt(
  path: Path,
  tag: string,
  problem: string,
  more: Partial<ErrorDetail> = {},
  circumstance?: Circumstance,
): RpcError {
  const placed = path.length > 0 ? { message: `${formatPath(path)}: ${problem}`, path } : { message: problem };
  return new RpcError([{ type: 'protocol', tag, ...placed, ...more }], circumstance);
}

export function missingElement(path: Path, element: string, problem: string): RpcError {
  return errorAt(path, 'missing-element', problem, { bad: { element } });
}

export function absentAt(path: Path, problem = 'does not exist'): RpcError {
  return errorAt(path, 'data-missing', problem, {}, 'absent');
}

/** Records on an error that edit number `index` caused it, and returns the error so that it can be thrown. */
export function ofEdit(error: unknown, index: number | undefined): unknown {
  if (error instanceof RpcError) error.editIndex = index;
  return error;
}
