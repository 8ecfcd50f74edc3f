import { request } from './api.ts';
import { follow, GAP, type Notice } from './follow.ts';
import { textAt } from './json.ts';
import { conditionOf, type Node, type NodeCondition, readNode, readNodes } from './nodes.ts';
import { byId } from './order.ts';
import { coalesced, pause } from './pacing.ts';

const STATUS_CHANGED = 'ofgate:connection-status-changed';
/** For more nodes than this, one read of the list is cheaper than a read of each. */
const MOST_SINGLE_READS = 50;
const LOOK_UP_REST_MILLIS = 250;
/** While a whole fleet is being mounted, this keeps the page to a small share of the gateway's time. */
const LOOK_UP_REST_FACTOR = 5;
const PROBE_MILLIS = 15_000;

/**
 * Every node, kept current by the gateway's own notifications. A subscription to changes of the topology would tell
 * more, but has the gateway read and compare all nodes whenever one changes.
 */
export class NodeDirectory {
  /** Whether the list has been read at all. */
  isLoaded = false;
  /** Why the nodes may be out of date. */
  staleness: string | undefined;
  private nodes = new Map<string, Node>();
  private ordered: Node[] = [];
  private isOrdered = true;
  /** What was heard while the list is being read. */
  private held: Notice[] | undefined;
  /** The nodes whose address or owner may have changed. */
  private readonly unsure = new Set<string>();
  private lookUp: () => void = () => {};

  constructor(private readonly changed: () => void) {}

  start(): void {
    const lost = (reason: string): void => {
      this.staleness = reason;
      this.changed();
    };
    const heard = (notice: Notice): void => {
      if (notice.name === GAP) throw new Error(textAt(notice.content, 'reason'));
      if (this.held) this.held.push(notice);
      else this.apply(notice);
    };
    const opened = async (signal: AbortSignal): Promise<void> => {
      await Promise.all([this.load(signal), probe(signal)]);
    };
    void follow('NETCONF', { opened, heard, lost }, new AbortController().signal);
  }

  get(id: string): Node | undefined {
    return this.nodes.get(id);
  }

  /** The nodes, sorted by id. */
  get all(): readonly Node[] {
    // What is left is in order already, so sorting costs little.
    if (!this.isOrdered) this.ordered = this.ordered.filter((node) => this.nodes.get(node.id) === node).sort(byId);
    this.isOrdered = true;
    return this.ordered;
  }

  /** Each notification has a node's whole condition, so those that overlap the read can be played over it. */
  private async load(signal: AbortSignal): Promise<void> {
    const held: Notice[] = [];
    this.held = held;
    const nodes = await readNodes(signal);
    signal.throwIfAborted();
    this.nodes = new Map(nodes.map((node) => [node.id, node]));
    [this.ordered, this.isOrdered] = [nodes, false];
    [this.held, this.staleness, this.isLoaded] = [undefined, undefined, true];
    this.unsure.clear();
    this.lookUp = coalesced(() => this.readUnsure(signal), LOOK_UP_REST_MILLIS, LOOK_UP_REST_FACTOR);
    for (const notice of held) this.apply(notice);
    this.changed();
  }

  private apply({ name, content }: Notice): void {
    const [id, status] = [textAt(content, 'node-id'), textAt(content, 'status')];
    if (name !== STATUS_CHANGED || id === undefined) return;
    const known = this.nodes.get(id);
    if (status === 'deleted') {
      this.nodes.delete(id);
      this.unsure.delete(id);
      this.isOrdered = false;
    } else {
      const condition = conditionOf(status, textAt(content, 'message'));
      const isUnsure = !known || isStarting(known.condition) || isStarting(condition);
      if (known) known.condition = condition;
      else this.add({ id, condition, location: undefined });
      if (isUnsure) this.unsure.add(id);
      if (isUnsure) this.lookUp();
    }
    this.changed();
  }

  private add(node: Node): void {
    this.nodes.set(node.id, node);
    this.ordered.push(node);
    this.isOrdered = false;
  }

  /** The conditions in these replies are left aside: a notification may have overtaken them. */
  private async readUnsure(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    const ids = [...this.unsure];
    this.unsure.clear();
    try {
      const reads = ids.length > MOST_SINGLE_READS ? [readNodes(signal)] : ids.map((id) => readNode(id, signal));
      for (const { id, location } of (await Promise.all(reads)).flat()) {
        const node = this.nodes.get(id);
        if (node) node.location = location;
      }
      this.changed();
    } catch {
      if (signal.aborted) return;
      for (const id of ids) this.unsure.add(id);
      await pause(PROBE_MILLIS, signal);
      this.lookUp();
    }
  }
}

/** A node passes through this whenever it is written, calls home or moves to another member. */
function isStarting({ status, reason }: NodeCondition): boolean {
  return status === 'connecting' && reason === undefined;
}

/** A script sees no pings, so a stream over a dead network would look merely quiet. This fails in that case. */
async function probe(signal: AbortSignal): Promise<void> {
  for (await pause(PROBE_MILLIS, signal); !signal.aborted; await pause(PROBE_MILLIS, signal))
    await (await request('health', { signal: AbortSignal.timeout(PROBE_MILLIS) })).text();
}
