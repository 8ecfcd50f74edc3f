import pLimit from 'p-limit';
import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import type { SettledConfig } from '../data/staging.ts';
import type { Devices } from '../inventory/devices.ts';
import type { Topology } from '../inventory/topology.ts';
import { canNotify } from '../mount/connection/subscription.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Channels } from '../streams/channels.ts';
import type { Notice } from '../streams/core/notice.ts';
import { throttled } from '../streams/core/throttle.ts';
import type { Drift } from './drift.ts';
import type { History } from './history.ts';

export interface DriftWatcherContext {
  readonly history: History;
  readonly drift: Drift;
  readonly topology: Pick<Topology, 'mountOf' | 'has' | 'watch'>;
  readonly devices: Devices;
  readonly channels: Pick<Channels, 'device'>;
  /** The setting `watch-drift`. */
  readonly isListening: boolean;
  readonly log: Log;
}

const GATEWAY_ITSELF: Caller = { name: 'ofgate', role: 'admin', address: '' };
const CONFIG_CHANGE = /(^|:)netconf-config-change$/;
/** The least time between two checks of one node. Each reads its whole configuration. */
const SPACING_MILLIS = 2000;
const CHECKS_AT_ONCE = 16;

/** Reads a device for the history, which keeps all of it whoever has asked. What that caller is shown is cut down later. */
export function whileSettled<T>(
  devices: Devices,
  node: string,
  work: (config: SettledConfig) => Promise<T>,
  by = GATEWAY_ITSELF,
): Promise<T> {
  const { betweenWrites, schemaless } = devices.deviceFor(node, { ...by, role: 'admin', grants: undefined });
  if (!betweenWrites || schemaless)
    throw rpcError('protocol', 'invalid-value', 'the node is schemaless, so its configuration cannot be kept');
  return betweenWrites(work);
}

/** Checks a node that has a snapshot when its device tells of a change, and after a change that may end its drift. */
export class DriftWatcher {
  private readonly watched = new Map<string, () => void>();
  private readonly waiting = new Set<string>();
  private readonly limit = pLimit(CHECKS_AT_ONCE);
  private readonly unwatch: () => void;
  private isStopped = false;

  constructor(private readonly context: DriftWatcherContext) {
    this.unwatch = context.topology.watch((node) => this.consider(node));
    context.history.recorder.changed.add((node) => context.drift.hasDrifted(node) && this.check(node));
  }

  /** Call this too once a node has got a snapshot. */
  consider(node: string): void {
    const { topology, history, drift, isListening } = this.context;
    if (!topology.has(node)) drift.forget(node).catch(() => {});
    const state = topology.mountOf(node)?.state;
    if (!isListening || this.watched.has(node) || state?.status !== 'connected' || !canNotify(state.connected)) return;
    history.snapshots
      .latest(node)
      .then((snapshot) => snapshot && this.listen(node))
      .catch(() => {});
  }

  private check(node: string): void {
    if (this.waiting.has(node)) return;
    this.waiting.add(node);
    const { devices, drift, log } = this.context;
    const run = async (): Promise<void> => {
      this.waiting.delete(node);
      if (!this.isStopped) await whileSettled(devices, node, (config) => drift.check(node, config, () => {}));
    };
    this.limit(run).catch((error) => log.debug({ node }, `drift was not checked: ${messageOf(error)}`));
  }

  stop(): void {
    this.isStopped = true;
    this.unwatch();
    for (const stop of this.watched.values()) stop();
  }

  private listen(node: string): void {
    if (this.isStopped || this.watched.has(node)) return;
    const { channels, topology } = this.context;
    const checks = throttled(SPACING_MILLIS, () => this.check(node));
    const hear = (notice: Notice): void => {
      const state = topology.mountOf(node)?.state;
      const own = state?.status === 'connected' && `session-id>${state.connected.hello.sessionId}<`;
      const isOwn = (): boolean => own !== false && notice.xml({ grain: undefined, withData: true }).includes(own);
      // After a gap, a change may have gone unheard.
      if (notice.isControl || (CONFIG_CHANGE.test(notice.name) && !isOwn())) checks.ask();
    };
    const stop = (): void => {
      this.watched.delete(node);
      checks.cancel();
      detach();
    };
    const events = channels.device(node, {});
    const detach = events.attach({ take: ({ notice }) => hear(notice), end: stop }, events.position);
    this.watched.set(node, stop);
    events.feed.ready().then(checks.ask, () => {});
  }
}
