import { firstIndexWhere } from '../runtime/search.ts';
import { lookupIn, NO_LABELS } from './listing.ts';
import type { Selector } from './selector.ts';
import type { NodeSummary } from './state.ts';
import type { Topology } from './topology.ts';

/** Sorts the numbers in ids by their value, so that sw2 comes before sw10. */
const COLLATOR = new Intl.Collator('en', { numeric: true });

export function compareIds(a: string, b: string): number {
  return COLLATOR.compare(a, b) || (a < b ? -1 : Number(a > b));
}

/** The index of the first of the sorted ids that does not come before `id`. */
function placeAmong(sorted: readonly string[], id: string): number {
  return firstIndexWhere(sorted, (other) => compareIds(other, id) >= 0);
}

/** All nodes by their labels, whichever member mounts them. Selecting reads neither the store nor any device. */
export class Directory {
  private readonly summaries = new Map<string, NodeSummary>();
  private readonly sorted: string[] = [];

  /** Make this before the topology starts. */
  constructor(private readonly topology: Pick<Topology, 'listingOf' | 'summaryOf' | 'watch'>) {
    topology.watch((id) => this.refresh(id));
  }

  /** In the order of `compareIds`. */
  get ids(): string[] {
    return [...this.sorted];
  }

  summaryOf(id: string): NodeSummary | undefined {
    return this.summaries.get(id);
  }

  matches(id: string, selector: Selector): boolean {
    const labels = this.topology.listingOf(id)?.labels ?? NO_LABELS;
    return selector.matches(lookupIn(labels, () => this.summaries.get(id)));
  }

  private refresh(id: string): void {
    const [last, now] = [this.summaries.get(id), this.topology.summaryOf(id)];
    if (now && !last) this.sorted.splice(placeAmong(this.sorted, id), 0, id);
    if (last && !now) this.sorted.splice(placeAmong(this.sorted, id), 1);
    if (!now) {
      this.summaries.delete(id);
      return;
    }
    // A node that is down keeps its profile and model, or a change to all nodes of a kind would pass it by in silence.
    const { profile, model } = now.profile ? now : (last ?? now);
    this.summaries.set(id, { status: now.status, message: now.message, profile, model });
  }
}
