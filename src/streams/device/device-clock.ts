import { childText } from '../../data/xml/element.ts';
import { listStreams, markIn, subscribe } from '../../mount/connection/subscription.ts';
import type { SideSession } from '../../netconf/client/session.ts';
import { settlesWithin } from '../../runtime/timer.ts';

const PATIENCE_MILLIS = 5000;

/**
 * What the device's clock showed at `moment`, a value of `performance.now()`; undefined if the device does not tell.
 * NETCONF has no RPC for the time, but the end of an empty replay is stamped with it. The session cannot be used again
 * afterwards. The answer errs on the early side, so a replay from that time loses nothing.
 */
export async function deviceTimeAt(moment: number, session: SideSession, stream: string): Promise<string | undefined> {
  const log = (await listStreams(session)).find(({ name }) => name === stream);
  const startTime = log?.logCreated ?? '1970-01-02T00:00:00Z';
  let tell: (time: string) => void = () => {};
  const mark = new Promise<string>((resolve) => {
    tell = resolve;
  });
  await subscribe(session, { stream, startTime, stopTime: startTime }, (notification) => {
    if (markIn(notification)) tell(childText(notification, 'eventTime') ?? '');
  });
  const answer = Promise.race([mark, session.closed.then(() => '')]);
  const time = (await settlesWithin(answer, PATIENCE_MILLIS)) ? await answer : '';
  if (!(Date.parse(time) > Date.parse(startTime))) return undefined;
  const then = new Date(Math.floor(Date.parse(time) - (performance.now() - moment))).toISOString();
  // A clock that counts whole seconds stamps an event with the start of its second.
  return time.includes('.') ? then : then.replace(/\.\d+/, '');
}
