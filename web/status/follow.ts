import { messageOf } from './api.ts';
import { at, isBranch, textAt } from './json.ts';
import { pause } from './pacing.ts';
import { openStream } from './transports.ts';

export interface Notice {
  /** With its module, where that is known. */
  readonly name: string;
  readonly time: string | undefined;
  readonly content: unknown;
}

export interface Follower {
  /** Nothing from now on is missed, until `signal` is aborted. If it fails, the stream is opened anew. */
  opened(signal: AbortSignal): Promise<void> | void;
  /** If it throws, the stream is opened anew. */
  heard(notice: Notice): void;
  lost(reason: string): void;
}

export const GAP = 'ofgate:gap';

const FIRST_WAIT_MILLIS = 250;
const LONGEST_WAIT_MILLIS = 8000;

/** Listens to the stream of that name until `signal` is aborted, and opens it again whenever it ends. */
export async function follow(name: string, follower: Follower, signal: AbortSignal): Promise<void> {
  for (let wait = FIRST_WAIT_MILLIS; !signal.aborted; wait = Math.min(2 * wait, LONGEST_WAIT_MILLIS)) {
    const attempt = new AbortController();
    const start = performance.now();
    const reason = await listen(name, follower, AbortSignal.any([signal, attempt.signal])).catch(messageOf);
    attempt.abort();
    if (signal.aborted) return;
    follower.lost(reason);
    if (performance.now() - start > LONGEST_WAIT_MILLIS) wait = FIRST_WAIT_MILLIS;
    // Spread, so that the pages on a restarted gateway do not all read it at once.
    await pause(wait * (0.5 + Math.random()), signal);
  }
}

function listen(name: string, follower: Follower, signal: AbortSignal): Promise<string> {
  return new Promise((end, fail) => {
    const receive = (text: string): void => {
      try {
        follower.heard(noticeIn(text));
      } catch (error) {
        fail(error);
      }
    };
    openStream(name, receive, signal)
      .then(({ ended }) => {
        void ended.then(end);
        return follower.opened(signal);
      })
      .catch(fail);
  });
}

function noticeIn(text: string): Notice {
  const envelope = at(JSON.parse(text), 'notification');
  const members = isBranch(envelope) ? Object.entries(envelope) : [];
  const [name = '', content] = members.find(([key]) => key !== 'event-time') ?? [];
  return { name, time: textAt(envelope, 'event-time'), content };
}
