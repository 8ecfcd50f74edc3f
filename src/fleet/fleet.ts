import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { STANDARD_ROOT } from '../data/path/url.ts';
import type { ChangeLabel } from '../data/recording.ts';
import { childNamed, childrenNamed, type DataNode, settingOf, textOf } from '../data/tree/tree.ts';
import { formattingElement } from '../data/xml/element.ts';
import type { History } from '../history/history.ts';
import { newId } from '../history/ids.ts';
import { justAfter } from '../history/keys.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { applyEverywhere } from './apply.ts';
import type { LocalOwner } from './local-owner.ts';
import { allNamed, type FleetNodes, resultsInOrder } from './nodes.ts';
import type { ApplyRequest, ReadRequest, RequestedEdit } from './protocol.ts';

/** The most edits in one apply. An edit counts once for each node that it goes to. */
const MAX_EDITS = 1_000_000;

export interface FleetChange
  extends Pick<ChangeLabel, 'kind' | 'source'>,
    Partial<Pick<ApplyRequest, 'changes' | 'derive'>> {
  /** The nodes, each with its indexes into `changes`. */
  readonly numbers: ReadonlyMap<string, readonly number[]>;
}

/** The RPCs `ofgate:read` and `ofgate:apply`, in the process that has taken the request. */
export class Fleet {
  private readonly applying = new Set<Promise<unknown>>();

  constructor(
    private readonly schema: Schema,
    private readonly nodes: FleetNodes,
    private readonly local: LocalOwner,
    private readonly history: History | undefined,
  ) {}

  get procedures(): Procedure[] {
    const { root } = this.schema;
    return [
      { node: descendant(root, 'read'), run: (call) => this.read(call) },
      { node: descendant(root, 'apply'), run: (call) => this.apply(call) },
    ];
  }

  /** Refuses new applies, and lets those under way finish. */
  async stop(): Promise<void> {
    await Promise.allSettled([this.local.stop(), ...this.applying]);
  }

  private async read(call: Call): Promise<object> {
    const { input } = call;
    const { ids, unmatched } = await this.nodes.choose(call);
    const request = {
      ...styleOf(call),
      path: settingOf(input, 'path'),
      content: settingOf(input, 'content') as ReadRequest['content'],
      fields: textOf(input, 'fields'),
      timeoutMillis: Number(settingOf(input, 'timeout-millis')),
    };
    const reads = this.nodes.byOwner(ids).map(([owner, nodes]) => owner.read({ ...request, nodes }, call.by as Caller));
    return { result: resultsInOrder((await Promise.all(reads)).flat(), unmatched) };
  }

  private async apply(call: Call): Promise<object> {
    const { input } = call;
    const entries = childrenNamed(input, 'change');
    const changes = await runPaced(
      sequence(entries, (entry, index) => editsIn(entry, entries.length > 1 ? `change ${index + 1}, ` : '')),
    );
    const finder = await this.nodes.finderFor(call);
    const numbers = new Map<string, number[]>();
    let count = 0;
    for (const [number, entry] of entries.entries()) {
      for (const id of await allNamed(finder, entry, call)) {
        count += changes[number]?.length ?? 0;
        if (!numbers.get(id)?.push(number)) numbers.set(id, [number]);
      }
      if (count > MAX_EDITS)
        throw rpcError('protocol', 'too-big', `the edits of all nodes come to more than the limit of ${MAX_EDITS}`);
    }
    return this.change(call, { kind: 'apply', changes, numbers });
  }

  /** Makes a change on all of its nodes or on none. The input must use the grouping `apply-settings`. */
  change(call: Call, plan: FleetChange): Promise<object> {
    this.local.checkRunning();
    return this.track(this.run(call, plan));
  }

  private async run(call: Call, { kind, source, changes = [], numbers, derive }: FleetChange): Promise<object> {
    const { input, by } = call;
    const isDryRun = settingOf(input, 'dry-run') === 'true';
    const label = { id: newId(), kind, source, comment: textOf(input, 'comment') ?? by?.comment };
    const common = {
      ...styleOf(call),
      changes,
      isDryRun,
      confirmSeconds: Number(settingOf(input, 'confirm-timeout')),
      stallMillis: Number(settingOf(input, 'stall-timeout-millis')),
      label,
      derive,
    };
    const assignments = this.nodes.byOwner(numbers.keys()).map(([owner, ids]) => ({
      participant: owner.participant(by as Caller),
      request: { ...common, nodes: ids.map((node) => ({ node, changes: numbers.get(node) ?? [] })) },
    }));
    const result = resultsInOrder(await applyEverywhere(assignments, isDryRun, by?.request));
    const ok = result.every(({ status }) => status === (isDryRun ? 'untouched' : 'applied'));
    const id = !isDryRun && (await this.isRecorded(label.id)) ? label.id : undefined;
    if (id) by?.onChange?.(id);
    return { ok, changed: ok ? result.some(({ changed }) => changed !== false) : undefined, 'change-id': id, result };
  }

  /** A change that stopped before any device's edits were worked out has no record. */
  private async isRecorded(id: string): Promise<boolean> {
    const entries = this.history?.changes.entries({ from: id, to: justAfter(id) }, 1);
    return (await entries?.next().catch(() => undefined))?.done === false;
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.applying.add(work);
    return work.finally(() => this.applying.delete(work));
  }
}

function editsIn(change: DataNode, place: string): Interruptible<RequestedEdit[]> {
  return sequence(childrenNamed(change, 'edit'), function* (edit, index): Interruptible<RequestedEdit> {
    const [id, value] = [textOf(edit, 'edit-id'), childNamed(edit, 'value')?.any];
    return {
      name: `${place}edit ${id === undefined ? index + 1 : quote(id)}`,
      operation: textOf(edit, 'operation') as string,
      target: textOf(edit, 'target') as string,
      where: textOf(edit, 'where'),
      point: textOf(edit, 'point'),
      value: value && (value.embedded ?? { encoding: 'xml', text: yield* formattingElement(value) }),
    };
  });
}

export function styleOf({ encoding = 'xml', baseUrl }: Call): Pick<ReadRequest, 'encoding' | 'root'> {
  return { encoding, root: baseUrl?.root ?? STANDARD_ROOT };
}
