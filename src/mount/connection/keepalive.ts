import { PROBE } from '../../netconf/client/operations.ts';
import type { SideSession } from '../../netconf/client/session.ts';
import { startTimer } from '../../runtime/timer.ts';

/**
 * Probes a session once it has been idle for `delayMillis`. A probe behind a slow RPC would time out on a healthy
 * device, so none is sent while a reply is due. The session ends by itself if a probe goes unanswered.
 */
export function keepAlive(session: SideSession, delayMillis: number): void {
  if (delayMillis === 0) return;
  let timer: NodeJS.Timeout;
  const check = (): void => {
    const remaining = session.lastReplyAt + delayMillis - performance.now();
    if (remaining <= 0 && session.isIdle) session.call(PROBE).catch(() => {});
    timer = startTimer(remaining > 0 ? remaining : delayMillis, check);
  };
  check();
  void session.closed.then(() => clearTimeout(timer));
}
