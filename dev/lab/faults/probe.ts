import { createHook } from 'node:async_hooks';
import { readdirSync } from 'node:fs';
import { getHeapSpaceStatistics } from 'node:v8';

// Preloaded into the gateway, with --expose-gc. On SIGUSR2 it prints what the process holds.

export interface ResourceUsage {
  /** Sockets, and every other file descriptor. */
  readonly descriptors: number;
  readonly timers: number;
  /** Live objects and buffers, without machine code. */
  readonly heapBytes: number;
}

// Node's own list of active resources leaves out the timers that are unreferenced.
const timers = new Set<number>();
createHook({
  init(id: number, type: string): void {
    if (type === 'Timeout') timers.add(id);
  },
  destroy: (id: number): void => void timers.delete(id),
}).enable();

process.on('SIGUSR2', () => {
  globalThis.gc?.();
  globalThis.gc?.();
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('code'));
  const resourceUsage: ResourceUsage = {
    descriptors: readdirSync('/proc/self/fd').length,
    timers: timers.size,
    heapBytes: spaces.reduce((sum, space) => sum + space.space_used_size, process.memoryUsage().arrayBuffers),
  };
  console.log(JSON.stringify(resourceUsage));
});
