import { isDeepStrictEqual } from 'node:util';
import { childElements } from '../../data/xml/element.ts';
import { findCapability, type Hello } from '../../netconf/hello.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { pause } from '../../runtime/timer.ts';
import { type BackoffPolicy, delayAfter } from '../connection/backoff.ts';
import type { SideConnection } from '../connection/connect.ts';
import { subscribe } from '../connection/subscription.ts';

const EVENTS: ReadonlySet<string> = new Set([
  'netconf-capability-change',
  'yang-library-change',
  'yang-library-update',
]);

export interface SchemaWatch {
  /** The hello of the main session, whose schema is in question. */
  readonly hello: Hello;
  /** Opens another session: a device without `:interleave` takes no RPCs on one that is subscribed. */
  open(signal: AbortSignal): Promise<SideConnection>;
  readonly backoff: BackoffPolicy;
  readonly log: Log;
}

/** Gives true once the device's modules have changed, or false once `signal` is aborted or if it cannot tell. */
export async function schemaChange({ hello, open, backoff, log }: SchemaWatch, signal: AbortSignal): Promise<boolean> {
  if (!findCapability(hello.capabilities, 'notification')) {
    log.warn({}, 'reconnect-on-changed-schema has no effect: the device sends no notifications');
    return false;
  }
  for (let failures = 1; !signal.aborted; failures++) {
    let connection: SideConnection | undefined;
    try {
      connection = await open(signal);
      const { session } = connection;
      // A change while nobody listened shows in the hello.
      let hasChanged = !isDeepStrictEqual(new Set(connection.hello.capabilities), new Set(hello.capabilities));
      if (hasChanged) return true;
      await subscribe(session, {}, (notification) => {
        hasChanged ||= childElements(notification).some(({ name }) => EVENTS.has(name));
        if (hasChanged) session.drop('the modules have changed');
      }).catch((error) => hasChanged || Promise.reject(error));
      failures = 1;
      await session.closed;
      if (hasChanged) return true;
    } catch (error) {
      if (!signal.aborted)
        log[failures > 1 ? 'debug' : 'warn']({}, `cannot listen for changed modules: ${messageOf(error)}`);
    } finally {
      connection?.session.drop('it is not needed now');
    }
    await pause(delayAfter(failures, backoff), signal);
  }
  return false;
}
