/** So many changes within `QUIET_MILLIS` are flapping, which ends once there has been no change for that long. */
const FLAPS = 4;
export const QUIET_MILLIS = 60_000;

interface Trace {
  status: string;
  /** The times of the latest changes. */
  changes: number[];
  isFlapping: boolean;
}

/** Turns a status that keeps changing into `flapping`. Each poll asks again, so the end of flapping needs no timer. */
export class Damper {
  private readonly traces = new Map<string, Trace>();

  /** The status to report for a subject that has been seen with `status`. */
  damp(key: string, status: string, now = performance.now()): string {
    const trace = this.traces.get(key) ?? { status, changes: [], isFlapping: false };
    this.traces.set(key, trace);
    if (trace.changes.length > 0) trace.changes = trace.changes.filter((time) => now - time < QUIET_MILLIS);
    if (status !== trace.status) trace.changes = [...trace.changes.slice(1 - FLAPS), now];
    trace.status = status;
    trace.isFlapping = trace.changes.length >= (trace.isFlapping ? 1 : FLAPS);
    return trace.isFlapping ? 'flapping' : status;
  }

  forget(key: string): void {
    this.traces.delete(key);
  }
}
