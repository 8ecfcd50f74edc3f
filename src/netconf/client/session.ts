import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Requester } from '../../data/caller.ts';
import type { RpcError } from '../../data/errors.ts';
import type { Warn } from '../../data/warnings.ts';
import { attributeOf, type XmlElement } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import type { XmlHandler } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import type { Meters } from '../../runtime/meters.ts';
import { formatMillis, settlesWithin, startDeadline } from '../../runtime/timer.ts';
import type { Schema } from '../../yang/schema.ts';
import { BASE_1_0, BASE_1_1, formatHello, type Hello, parseHello } from '../hello.ts';
import { maskSecrets, scrubberFor } from '../mask.ts';
import { FrameDecoder, frame } from '../transport/framing.ts';
import type { Link } from '../transport/link.ts';
import { abandoned, UNAVAILABLE, Unanswered } from '../unanswered.ts';
import { CLOSE_SESSION, type Operation } from './operations.ts';
import type { ReplyHabits } from './reply-habits.ts';
import { type LimitedCall, readWithinLimits } from './reply-limits.ts';
import { indistinct, type PartedCall, type PartsOptions, PartTracker } from './reply-parts.ts';
import { type OutputOptions, ReplyReader } from './reply-reader.ts';
import { verdictOn } from './verdict.ts';

export interface SessionOptions {
  /** What our hello says; by default the two base versions and nothing else, which is all that some switches bear. */
  readonly capabilities?: readonly string[] | undefined;
  /** 0 for no limit. */
  readonly requestTimeoutMillis: number;
  /** How many RPCs may await their reply; the rest wait their turn here. 0 for no limit. */
  readonly rpcLimit: number;
  readonly maxReplyBytes: number;
  readonly log: Log;
  readonly meters?: Meters | undefined;
  readonly habits?: ReplyHabits | undefined;
  /** Asked just before each write is sent. If the answer is no, the write fails unsent. */
  readonly mayChange?: (() => boolean) | undefined;
}

/** How to read the reply to one operation. */
export interface ReplyOptions extends OutputOptions, PartsOptions {
  /** Takes what the reply holds but for its errors; for a `get` or a `get-config`, what is inside `<data>`. */
  readonly content?: XmlHandler | undefined;
  /** Is told of the device's warnings, which are logged too. */
  readonly warn?: Warn | undefined;
  /** For reading the paths in errors, and for knowing which elements are secrets. */
  readonly schema?: Schema | undefined;
  /** What to say for an error of each tag, if the device says nothing. */
  readonly explanations?: ReadonlyMap<string, string> | undefined;
}

/** What a listener needs of a session. */
export type SideSession = Pick<
  Session,
  'call' | 'onNotification' | 'closed' | 'drop' | 'setPaused' | 'isOpen' | 'isIdle' | 'lastReplyAt'
>;

interface Call extends LimitedCall, PartedCall {
  /** The `message-id` of the RPC, or of the latest request for a further part of its reply. */
  id: string;
  readonly operation: Operation;
  readonly options: ReplyOptions;
  readonly askedAt: number;
  content: XmlHandler | undefined;
  timer: NodeJS.Timeout | undefined;
  /** Replies that had been read when it was sent; undefined until it is. */
  progressAtSend: number | undefined;
  earlierBytes: number;
  isSettled: boolean;
  readonly resolve: () => void;
}

const OUR_MESSAGE_ID = /^m-\d+$/;
const BYTES_PER_TURN = 128 * 1024;
const CLOSE_GRACE_MILLIS = 2000;

/** The client's end of a NETCONF session (RFC 6241). The hello is sent at once, and RPCs are pipelined. */
export class Session {
  /** The device's hello. The promise rejects if the session ends first. */
  readonly hello: Promise<Hello>;
  /** Settles with the reason once the session has ended. */
  readonly closed: Promise<string>;
  /** Called with undefined for a notification that is not well-formed. If the result is a promise, the device waits for it. */
  onNotification: ((notification: XmlElement | undefined) => unknown) | undefined;
  /** When the last reply came, by `performance.now()`. */
  lastReplyAt = performance.now();
  private readonly frames = new FrameDecoder({ data: (bytes) => this.read(bytes), end: () => this.finishMessage() });
  private readonly offered: readonly string[];
  private readonly waiting = new Set<Call>();
  /** Oldest first. A call that timed out stays until its reply comes, so that no later call is given that reply. */
  private readonly sent = new Map<string, Call>();
  private reader: ReplyReader<Call> | undefined;
  private greet: ((hello: Hello) => void) | undefined;
  private announceEnd: (reason: string) => void = () => {};
  private endReason: string | undefined;
  private unwritten = '';
  private lastId = 0;
  private progress = 0;
  private readInTurn = 0;
  private isPaused = false;
  private readonly parts: PartTracker;
  /** Resolves once the last notification has been dealt with, if that takes long. */
  private listenerBusy: Promise<unknown> | undefined;
  /** The first call, while it is not known whether the device has swallowed it. */
  private suspect: Call | undefined;
  /** The schema of the device's notifications, for masking them in the trace. */
  private subscriptionSchema: Schema | undefined;

  constructor(
    private readonly link: Link,
    private readonly options: SessionOptions,
  ) {
    this.offered = options.capabilities ?? [BASE_1_0, BASE_1_1];
    this.parts = new PartTracker(options.habits?.parts);
    this.closed = new Promise((resolve) => {
      this.announceEnd = resolve;
    });
    this.hello = new Promise((resolve, reject) => {
      this.greet = resolve;
      void this.closed.then((reason) => reject(new Error(`${reason} before its hello`)));
    });
    void link.closed.then((reason) => this.drop(reason));
    link.stream.on('data', (bytes: Buffer) => {
      try {
        if (this.isOpen) this.frames.write(bytes);
        this.giveWay(bytes.length);
      } catch (error) {
        this.drop(`the device sent something that is not NETCONF (${messageOf(error)})`);
      }
    });
    this.write(formatHello({ capabilities: this.offered, sessionId: undefined }));
  }

  get isOpen(): boolean {
    return this.endReason === undefined;
  }

  get isIdle(): boolean {
    return this.sent.size === 0;
  }

  /**
   * Rejects with the device's errors, or with `Unanswered`. The time limit runs from now, not from its turn. The reply
   * counts against the memory of `request`, and the RPC is not sent if that has been abandoned by its turn.
   */
  call(operation: Operation, options: ReplyOptions = {}, request?: Requester): Promise<void> {
    if (!this.isOpen)
      return Promise.reject(new Unanswered(`the session has ended: ${this.endReason}`, false, UNAVAILABLE));
    if (operation.effect === 'subscribe') this.subscriptionSchema = options.schema;
    return new Promise((resolve, reject) => {
      const id = `m-${++this.lastId}`;
      const call: Call = {
        id,
        operation,
        options,
        request,
        askedAt: performance.now(),
        content: options.content,
        timer: undefined,
        progressAtSend: undefined,
        cursor: undefined,
        earlierBytes: 0,
        isSettled: false,
        resolve,
        reject,
      };
      this.waiting.add(call);
      this.sendWaiting();
      // The timer is started after sending, so that the device is at work meanwhile.
      if (!call.isSettled) call.timer = startDeadline(this.options.requestTimeoutMillis, () => this.expire(call));
    });
  }

  /**
   * Makes a session's first call, which must be harmless to repeat. Some devices swallow an RPC that comes hard on
   * the heels of the hello, so it is sent a second time if nothing has been heard after `patienceMillis`.
   */
  async callFirst(operation: Operation, patienceMillis: number): Promise<void> {
    const first = this.call(operation);
    if (await settlesWithin(first, patienceMillis)) return first;
    this.suspect = this.sent.values().next().value;
    const second = this.call(operation);
    // Both are awaited if both are answered, so that no reply is outstanding when the session is put to use.
    await Promise.allSettled([first, second]);
    return second;
  }

  /** While the session is paused nothing is read, not even replies, and the transport makes the device wait. */
  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (isPaused) this.link.stream.pause();
    else this.link.stream.resume();
  }

  /** Ends the session politely, after the replies that are due, but without waiting long. */
  async close(reason: string): Promise<void> {
    await settlesWithin(this.call(CLOSE_SESSION), CLOSE_GRACE_MILLIS);
    this.drop(reason);
  }

  /** Ends the session at once, which also makes the device release its locks. */
  drop(reason: string): void {
    if (!this.isOpen) return;
    this.endReason = reason;
    this.link.destroy();
    for (const call of [...this.sent.values(), ...this.waiting]) {
      const wasSent = call.progressAtSend !== undefined;
      this.settle(
        call,
        new Unanswered(`the session ended before the device answered: ${reason}`, wasSent, UNAVAILABLE),
      );
    }
    this.sent.clear();
    this.waiting.clear();
    this.announceEnd(reason);
  }

  /**
   * Lets other sockets have a turn, since Node reads megabytes from one before it turns to the next. The device also
   * waits while a listener or a reply's recipient is behind.
   */
  private giveWay(bytes: number): void {
    this.readInTurn += bytes;
    const busy = this.listenerBusy ?? this.reader?.recipient?.content?.busy;
    this.listenerBusy = undefined;
    if (this.readInTurn < BYTES_PER_TURN && !busy) return;
    this.readInTurn = 0;
    this.link.stream.pause();
    void (busy ?? nextTurn()).then(() => this.setPaused(this.isPaused));
  }

  private sendWaiting(): void {
    const limit = this.parts.answersInParts ? 1 : this.options.rpcLimit || Number.POSITIVE_INFINITY;
    for (const call of this.waiting) {
      if (this.sent.size - Number(this.suspect !== undefined) >= limit) return;
      this.waiting.delete(call);
      if (call.request?.isAbandoned) {
        this.settle(call, abandoned());
        continue;
      }
      if (call.operation.effect === 'write' && this.options.mayChange?.() === false) {
        this.settle(
          call,
          new Unanswered(
            'this member is not sure that it still owns the device, since etcd has not renewed its lease',
            false,
            UNAVAILABLE,
          ),
        );
        continue;
      }
      call.progressAtSend = this.progress;
      this.send(call, call.operation);
    }
  }

  private send(call: Call, { xml }: Operation): void {
    this.sent.set(call.id, call);
    this.write(`<rpc message-id="${call.id}" xmlns="${NETCONF_NAMESPACE}">${xml}</rpc>`, call.options.schema);
  }

  private write(message: string, schema?: Schema): void {
    const { log } = this.options;
    if (log.isLevelEnabled('trace')) log.trace({ xml: maskSecrets(message, schema) }, 'netconf sent');
    const framed = frame(message, this.frames.chunked);
    // Behind another RPC nothing is lost by waiting for the end of this turn, and one SSH packet then carries many.
    if (this.sent.size <= 1 && this.unwritten === '') this.link.stream.write(framed);
    else {
      if (this.unwritten === '') setImmediate(() => this.flush());
      this.unwritten += framed;
    }
  }

  private flush(): void {
    if (this.isOpen) this.link.stream.write(this.unwritten);
    this.unwritten = '';
  }

  private expire(call: Call): void {
    const limit = formatMillis(this.options.requestTimeoutMillis);
    const wasSent = !this.waiting.delete(call);
    const problem = wasSent
      ? `the device did not ${call.earlierBytes > 0 ? 'send all parts of its reply' : 'answer'} within ${limit}`
      : `the device was busy with earlier requests for ${limit}`;
    this.settle(call, new Unanswered(problem, wasSent, 'operation-failed', 'timeout'));
    // A device that is working through a backlog is slow, not dead: it keeps its session while it makes progress.
    if (wasSent) this.dropIfSilent(call, problem);
  }

  private dropIfSilent(call: Call, problem: string): void {
    if (call.progressAtSend === this.progress) this.drop(problem);
    else {
      call.progressAtSend = this.progress;
      call.timer = startDeadline(this.options.requestTimeoutMillis, () => this.dropIfSilent(call, problem));
    }
  }

  private settle(call: Call, error?: RpcError): void {
    clearTimeout(call.timer);
    call.content = undefined;
    call.isSettled = true;
    if (error) call.reject(error);
    else call.resolve();
  }

  private read(bytes: Buffer): void {
    const { maxReplyBytes, log, habits } = this.options;
    this.reader ??= new ReplyReader(
      (reply) => this.receive(reply),
      habits?.verdicts,
      log.isLevelEnabled('trace') ? [] : undefined,
    );
    const { reader } = this;
    const excess = readWithinLimits(reader, bytes, maxReplyBytes);
    if (excess) this.drop(excess);
    // What is broken before its root element could be anyone's reply, so later replies could not be trusted.
    else if (reader.fault && reader.root === undefined) throw new Error(`a message ${reader.fault}`);
  }

  private receive(reply: XmlTag): Call {
    const call = this.claim(attributeOf(reply, 'message-id'));
    const confused = this.parts.begin(call, reply, this.sent);
    if (confused) for (const each of confused) this.settle(each, indistinct());
    return call;
  }

  /** Devices answer in order, so a reply with no `message-id` of ours belongs to the oldest call. */
  private claim(id: string | undefined): Call {
    const named = id !== undefined && OUR_MESSAGE_ID.test(id);
    const call = named ? this.sent.get(id) : this.sent.values().next().value;
    if (!call) throw new Error('a reply answers no request');
    const { suspect } = this;
    if (suspect && !named) throw new Error('its first reply is late and has no message-id');
    this.suspect = undefined;
    if (suspect && suspect !== call) {
      this.sent.delete(suspect.id);
      this.settle(suspect);
    }
    return call;
  }

  private finishMessage(): void {
    const { reader } = this;
    this.reader = undefined;
    if (!reader || !this.isOpen) return;
    reader.end();
    const call = reader.recipient;
    if (reader.transcript) {
      const xml = maskSecrets(reader.transcript.join(''), call?.options.schema ?? this.subscriptionSchema);
      this.options.log.trace(
        { xml: call ? scrubberFor(call.operation.xml, call.options.schema)(xml) : xml },
        'netconf received',
      );
    }
    const [root] = reader.elements;
    if (call) this.finishReply(call, reader);
    else if (root?.name === 'notification' && !this.greet) {
      const work = this.onNotification?.(reader.fault ? undefined : root);
      if (work instanceof Promise) this.listenerBusy = work;
    } else if (!root || reader.fault) throw new Error(`a message ${reader.fault}`);
    else if (this.greet) this.acceptHello(parseHello(root), this.greet);
    else throw new Error('a message is neither a reply nor a notification');
  }

  private acceptHello(hello: Hello, greet: (hello: Hello) => void): void {
    const shared = [BASE_1_1, BASE_1_0].find(
      (base) => this.offered.includes(base) && hello.capabilities.includes(base),
    );
    if (!shared) throw new Error('its hello names no NETCONF version that ours does');
    this.frames.chunked = shared === BASE_1_1;
    this.parts.noteHello(hello);
    this.greet = undefined;
    greet(hello);
  }

  private finishReply(call: Call, reader: ReplyReader<Call>): void {
    this.progress++;
    this.lastReplyAt = performance.now();
    this.sent.delete(call.id);
    const { habits, meters, log } = this.options;
    const { operation, options } = call;
    const { schema, explanations } = options;
    const warn: Warn = (text) => {
      log.warn({}, text);
      options.warn?.(text);
    };
    const error = verdictOn(reader, { operation, schema, explanations, verdicts: habits?.verdicts, warn });
    const further = this.parts.end(call, reader);
    if (further && !error && !call.isSettled) {
      call.id = `m-${++this.lastId}`;
      this.send(call, further.next);
      return;
    }
    meters?.rpc(this.lastReplyAt - call.askedAt);
    this.settle(call, error);
    if (further) this.discard(further.discard);
    this.sendWaiting();
  }

  /** Goes ahead of the waiting calls, since the device may by then have given the same cursor to one of them. */
  private discard(operation: Operation): void {
    const later = [...this.waiting];
    this.waiting.clear();
    this.call(operation).catch(() => {});
    for (const call of later) this.waiting.add(call);
  }
}
