import { type Circumstance, RpcError } from '../data/errors.ts';

/** An RPC that got no usable verdict from the device. If it was `sent`, the device may have carried it out. */
export class Unanswered extends RpcError {
  constructor(
    message: string,
    readonly sent: boolean,
    tag = 'operation-failed',
    circumstance?: Circumstance,
  ) {
    super([{ type: circumstance === 'timeout' ? 'application' : 'transport', tag, message }], circumstance);
  }
}

/** The tag of a request that could not be put to the device, and may be tried again. */
export const UNAVAILABLE = 'resource-denied-transport';

/** The error for work that is dropped since its client has gone. Only the audit log and the metrics see it. */
export function abandoned(): Unanswered {
  return new Unanswered('the client has gone, so its request was dropped', false, UNAVAILABLE);
}

/** The error for a change that got no answer. Such a change is never sent again: doing it twice could be worse than not at all. */
export function outcomeUnknown(error: RpcError, what: string, toRead = 'the device'): RpcError {
  return error.map((detail) => ({
    ...detail,
    tag: detail.tag === UNAVAILABLE ? 'operation-failed' : detail.tag,
    appTag: 'outcome-unknown',
    message: `${detail.message}; it is unknown whether ${what}, so read ${toRead} before you try again`,
  }));
}

export function isOutcomeUnknown(error: unknown): boolean {
  return error instanceof RpcError && error.details[0].appTag === 'outcome-unknown';
}
