import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Mount } from '../mount/mount.ts';
import type { Meters } from '../runtime/meters.ts';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];
const STATUSES = ['connecting', 'connected', 'unable-to-connect'] as const;
const METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'PATCH', 'DELETE']);
const SAMPLE_MILLIS = 20;

/** Prometheus figures. None has a label for each node, so their number does not grow with the fleet. */
export class Metrics implements Meters {
  private readonly registry = new Registry();
  private readonly delay = monitorEventLoopDelay({ resolution: SAMPLE_MILLIS });
  private readonly rpcs = new Histogram({
    ...this.named('rpc_duration_seconds', 'NETCONF RPCs that were answered.'),
    buckets: SECONDS,
  });
  private readonly requests = new Histogram({
    ...this.named('request_duration_seconds', 'RESTCONF requests, until the reply is ready.'),
    buckets: SECONDS,
    labelNames: ['method', 'status'],
  });
  private readonly reconnects = new Counter(
    this.named('reconnects_total', 'Attempts to connect after a failure or a lost session.'),
  );
  private readonly listeners = new Gauge(this.named('listeners', 'Open SSE and WebSocket streams.'));
  private readonly mounts = new Gauge({
    ...this.named('mounts', 'Nodes, by connection-status.'),
    labelNames: ['status'],
  });
  private readonly delays = new Gauge({
    ...this.named('event_loop_delay_seconds', 'How late timers have run since the last scrape.'),
    labelNames: ['quantile'],
  });
  private readonly memory = new Gauge(this.named('resident_memory_bytes', "The process's resident memory."));

  rpc(millis: number): void {
    this.rpcs.observe(millis / 1000);
  }

  request(method: string, status: number, millis: number): void {
    this.requests.observe({ method: METHODS.has(method) ? method : 'other', status }, millis / 1000);
  }

  reconnect(): void {
    this.reconnects.inc();
  }

  listener(change: 1 | -1): void {
    this.listeners.inc(change);
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  /** Starts sampling the delay of the event loop. */
  start(): void {
    this.delay.enable();
  }

  stop(): void {
    this.delay.disable();
  }

  /** The figures in Prometheus's text format. */
  scrape(mounts: readonly Mount[]): Promise<string> {
    for (const status of STATUSES)
      this.mounts.set({ status }, mounts.filter(({ state }) => state.status === status).length);
    for (const quantile of [0.5, 0.99, 1])
      this.delays.set({ quantile }, Math.max(0, this.delay.percentile(100 * quantile) / 1e6 - SAMPLE_MILLIS) / 1000);
    this.delay.reset();
    this.memory.set(process.memoryUsage.rss());
    return this.registry.metrics();
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `ofgate_${name}`, help, registers: [this.registry] };
  }
}
