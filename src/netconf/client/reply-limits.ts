import type { Requester } from '../../data/caller.ts';
import type { RpcError } from '../../data/errors.ts';
import { abandoned, Unanswered } from '../unanswered.ts';
import type { Operation } from './operations.ts';
import type { Recipient, ReplyReader } from './reply-reader.ts';

/** A reply past the limit is read and thrown away, to spare the session; but not for ever. */
const DISCARD_FACTOR = 4;
const MIN_DISCARD_BYTES = 16 * 1024 * 1024;

/** A call whose reply is held to the limits. */
export interface LimitedCall extends Recipient {
  readonly operation: Operation;
  /** Whose memory the reply counts against. */
  readonly request: Requester | undefined;
  /** The size of the reply's earlier parts. */
  readonly earlierBytes: number;
  reject(error: RpcError): void;
}

/**
 * Gives the reader more of its message. A reply that passes a limit fails its call at once, and the rest of it is thrown
 * away. Returns the reason if the session must end.
 */
export function readWithinLimits(
  reader: ReplyReader<LimitedCall>,
  bytes: Buffer,
  maxReplyBytes: number,
): string | undefined {
  const { weight, fault } = reader;
  reader.write(bytes);
  const call = reader.recipient;
  if (call && !reader.fault) count(reader, call, reader.weight - weight);
  if (reader.isTooBig && !fault) call?.reject(tooBig(reader.fault as string));
  if (reader.bytes + (call?.earlierBytes ?? 0) <= maxReplyBytes) return undefined;
  const problem = `is larger than the limit of ${maxReplyBytes} bytes (the setting max-reply-bytes)`;
  reader.fault = problem;
  call?.reject(tooBig(problem));
  const isSpared = call && reader.bytes <= Math.max(DISCARD_FACTOR * maxReplyBytes, MIN_DISCARD_BYTES);
  return isSpared ? undefined : `a message from the device ${problem}`;
}

/** A reply to a read is thrown away if there is no room or no client for it. A write's outcome must be known. */
function count(reader: ReplyReader<LimitedCall>, call: LimitedCall, bytes: number): void {
  const { request, operation } = call;
  const error = request?.isAbandoned ? abandoned() : request?.take(bytes);
  if (!error || operation.effect !== 'read') return;
  // The earlier part of the reply is thrown away too.
  request?.take(bytes - reader.weight);
  reader.fault = 'is not wanted any more';
  call.reject(error);
}

function tooBig(problem: string): Unanswered {
  return new Unanswered(`the device's reply ${problem}; ask for less of it`, true, 'too-big');
}
