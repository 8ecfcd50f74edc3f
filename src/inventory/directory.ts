import { highestRole, onNode } from '../access/grants.ts';
import type { Rights } from '../data/caller.ts';
import type { LabelLookup, Selector } from '../data/selector.ts';
import { firstIndexWhere } from '../runtime/search.ts';
import { type Labelled, labelOf, NO_LABELS } from './listing.ts';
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
  private readonly nodes = new Map<string, Labelled>();
  private readonly sorted: string[] = [];

  /** Make this before the topology starts. */
  constructor(private readonly topology: Pick<Topology, 'listingOf' | 'summaryOf' | 'watch'>) {
    topology.watch((id) => this.refresh(id));
  }

  /** In the order of `compareIds`. */
  get ids(): string[] {
    return [...this.sorted];
  }

  summaryOf(id: string): Labelled | undefined {
    return this.nodes.get(id);
  }

  matches(id: string, selector: Selector): boolean {
    const node = this.nodes.get(id);
    return node !== undefined && selector.matches((name) => labelOf(node, name));
  }

  labelsOf(id: string): LabelLookup | undefined {
    const node = this.nodes.get(id);
    return node && ((name) => labelOf(node, name));
  }

  /** The holder, with the rights that it has on that node now. */
  rightsOn<Holder extends Rights>(id: string, holder: Holder): Holder {
    return holder.grants ? onNode(holder, this.labelsOf(id)) : holder;
  }

  /** A node of which the holder may read nothing must look like one that does not exist. */
  isHidden(id: string, holder: Rights): boolean {
    return holder.role === 'none' && highestRole(this.rightsOn(id, holder)) === 'none';
  }

  /** In the order of `compareIds`. */
  idsFor(holder: Rights | undefined): string[] {
    return holder?.role === 'none' ? this.sorted.filter((id) => !this.isHidden(id, holder)) : this.ids;
  }

  private refresh(id: string): void {
    const [last, now] = [this.nodes.get(id), this.topology.summaryOf(id)];
    if (now && !last) this.sorted.splice(placeAmong(this.sorted, id), 0, id);
    if (last && !now) this.sorted.splice(placeAmong(this.sorted, id), 1);
    if (!now) {
      this.nodes.delete(id);
      return;
    }
    // A node that is down keeps its profile and model, or a change to all nodes of a kind would pass it by in silence.
    const { profile, model } = now.profile ? now : (last ?? now);
    const labels = this.topology.listingOf(id)?.labels ?? NO_LABELS;
    this.nodes.set(id, { status: now.status, message: now.message, profile, model, labels });
  }
}
