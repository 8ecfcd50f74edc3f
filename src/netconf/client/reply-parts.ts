import type { XmlHandler } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import type { Hello } from '../hello.ts';
import { UNAVAILABLE, Unanswered } from '../unanswered.ts';
import type { Operation } from './operations.ts';
import type { ReplyParts } from './reply-habits.ts';
import type { Recipient, ReplyReader } from './reply-reader.ts';

export interface PartsOptions {
  /** Called before any content if the reply comes in parts. Gives what takes all of them, in place of `content`. */
  readonly contentInParts?: (() => XmlHandler) | undefined;
}

/** A call whose reply may come in parts. */
export interface PartedCall extends Recipient {
  readonly options: Recipient['options'] & PartsOptions;
  readonly isSettled: boolean;
  content: XmlHandler | undefined;
  /** What the latest part of the reply gave for asking for the next. */
  cursor: string | undefined;
  /** The size of the parts that have been read. */
  earlierBytes: number;
}

/** The two things that can be done about the parts of a reply that have not come yet. */
export interface FurtherParts {
  readonly next: Operation;
  readonly discard: Operation;
}

/** Follows the replies of one session that come in parts, each of which must be asked for, as by Huawei's `get-next`. */
export class PartTracker {
  /** A device that answers in parts may keep its place in only one reply, so it must get one RPC at a time. */
  answersInParts = false;

  constructor(private readonly habit: ReplyParts | undefined) {}

  noteHello({ capabilities }: Hello): void {
    this.answersInParts = capabilities.some((uri) => this.habit?.announces.test(uri));
  }

  /**
   * Notes the start of a reply or of a part. Returns the calls that must fail with `indistinct`: RPCs that were sent
   * before the device was known to answer in parts can be given one and the same cursor.
   */
  begin<T extends PartedCall>(call: T, reply: XmlTag, sent: ReadonlyMap<string, T>): T[] | undefined {
    call.cursor = this.habit?.cursorOf(reply);
    if (call.cursor === undefined) return undefined;
    this.answersInParts = true;
    if (call.earlierBytes === 0 && !call.isSettled) call.content = call.options.contentInParts?.() ?? call.content;
    const sharing = [...sent.values()].filter(({ cursor }) => cursor === call.cursor);
    return sharing.length > 1 ? sharing : undefined;
  }

  /** Notes the end of what `reader` has read. Returns undefined if that was the last of the reply. */
  end(call: PartedCall, reader: ReplyReader<PartedCall>): FurtherParts | undefined {
    const { habit } = this;
    const { cursor, operation } = call;
    if (!habit || cursor === undefined || operation.expect === 'ok' || (!reader.sawData && reader.rest))
      return undefined;
    call.earlierBytes += reader.bytes;
    return { next: habit.next(cursor), discard: habit.discard(cursor) };
  }
}

export function indistinct(): Unanswered {
  const problem = 'the device sent two replies in parts under one id, so the parts cannot be told apart; try again';
  return new Unanswered(problem, true, UNAVAILABLE);
}
