import { type Path, startsWith } from '../../data/path/path.ts';
import type { Readable } from '../../data/read/readable.ts';
import { nodePath } from '../../inventory/model.ts';
import type { Topology } from '../../inventory/topology.ts';
import { canNotify } from '../../mount/connection/subscription.ts';
import type { Channel } from '../core/channel.ts';
import type { Notice } from '../core/notice.ts';
import { throttled } from '../core/throttle.ts';

// When watched data is read again. Each function calls `changed` whenever the data may have changed, until the
// function that it returns is called.

export interface TriggerContext {
  readonly own: Readable;
  readonly topology: Topology;
  /** Watches the gateway's data outside topology-netconf. */
  watchOthers(changed: () => void): () => void;
}

/** These notifications never mean that a device's data has changed. */
const SESSION_EVENT = /:netconf-session-(start|end)$/;
const CONFIG_CHANGE = /(^|:)netconf-config-change$/;
/** The least time between reads that other events prompt. A device may send many events, or one for each read. */
export const HINT_SPACING_MILLIS = 500;

export function watchGateway(context: TriggerContext, path: Path, changed: () => void): () => void {
  if (path[0]?.node !== nodePath(context.own.schema)[0]?.node) return context.watchOthers(changed);
  const only = path[2]?.keys?.[0]?.text;
  const stops = [context.topology.watch((id) => (only ?? id) === id && changed())];
  if (!startsWith(path, nodePath(context.own.schema).slice(0, 2))) stops.push(context.watchOthers(changed));
  return () => {
    for (const stop of stops) stop();
  };
}

/** Adds a poll to `watchHints`, for data that is no part of the node's shared poll. */
export function watchPolling(
  pollMillis: number,
  changed: () => void,
  watchHints: (hinted: () => void) => () => void,
): () => void {
  const timer = setInterval(changed, pollMillis);
  const unwatch = watchHints(changed);
  return () => {
    clearInterval(timer);
    unwatch();
  };
}

/** Follows the device's connection and its notifications, which `openEvents` subscribes to. */
export function watchDevice(
  { topology }: Pick<TriggerContext, 'topology'>,
  id: string,
  openEvents: () => Channel,
  changed: () => void,
): () => void {
  const hint = throttled(HINT_SPACING_MILLIS, changed);
  const hear = ({ name }: Notice): void => {
    if (CONFIG_CHANGE.test(name)) changed();
    else if (!SESSION_EVENT.test(name)) hint.ask();
  };
  let detach: (() => void) | undefined;
  const follow = (): void => {
    const state = topology.mountOf(id)?.state;
    if (detach || state?.status !== 'connected' || !canNotify(state.connected)) return;
    const events = openEvents();
    detach = events.attach({ take: ({ notice }) => hear(notice), end() {} }, events.position);
    // A change made before the subscription was in place sends no event, so the data is read once more.
    events.feed.ready().then(hint.ask, () => {});
  };
  const unwatch = topology.watch((changedId) => {
    if (changedId !== id) return;
    follow();
    hint.ask();
  });
  follow();
  return () => {
    hint.cancel();
    unwatch();
    detach?.();
  };
}
