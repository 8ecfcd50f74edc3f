import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { STANDARD_ROOT } from '../data/path/url.ts';
import { childNamed, childrenNamed, type DataNode, settingOf, textOf, textsOf } from '../data/tree/tree.ts';
import { formattingElement } from '../data/xml/element.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { applyEverywhere } from './apply.ts';
import type { LocalOwner } from './local-owner.ts';
import { checkNamesNodes, type FleetNodes, resultsInOrder } from './nodes.ts';
import type { NodeFinder } from './patterns.ts';
import type { ReadRequest, RequestedEdit } from './protocol.ts';

/** The most edits in one apply. An edit counts once for each node that it goes to. */
const MAX_EDITS = 1_000_000;

/** The RPCs `ofgate:read` and `ofgate:apply`, in the process that has taken the request. */
export class Fleet {
  private readonly applying = new Set<Promise<unknown>>();

  constructor(
    private readonly schema: Schema,
    private readonly nodes: FleetNodes,
    private readonly local: LocalOwner,
  ) {}

  get procedures(): Procedure[] {
    const { root } = this.schema;
    return [
      { node: descendant(root, 'read'), run: (call) => this.read(call) },
      { node: descendant(root, 'apply'), run: (call) => this.track(this.apply(call)) },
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
    this.local.checkRunning();
    const { input } = call;
    const entries = childrenNamed(input, 'change');
    const changes = await runPaced(
      sequence(entries, (entry, index) => editsIn(entry, entries.length > 1 ? `change ${index + 1}, ` : '')),
    );
    const finder = await this.nodes.finderFor(call);
    const numbers = new Map<string, number[]>();
    let count = 0;
    for (const [number, entry] of entries.entries()) {
      for (const id of await allOf(finder, entry, call)) {
        count += changes[number]?.length ?? 0;
        if (!numbers.get(id)?.push(number)) numbers.set(id, [number]);
      }
      if (count > MAX_EDITS)
        throw rpcError('protocol', 'too-big', `the edits of all nodes come to more than the limit of ${MAX_EDITS}`);
    }
    const isDryRun = settingOf(input, 'dry-run') === 'true';
    const common = {
      ...styleOf(call),
      changes,
      isDryRun,
      confirmSeconds: Number(settingOf(input, 'confirm-timeout')),
      stallMillis: Number(settingOf(input, 'stall-timeout-millis')),
    };
    const assignments = this.nodes.byOwner(numbers.keys()).map(([owner, ids]) => ({
      participant: owner.participant(call.by as Caller),
      request: { ...common, nodes: ids.map((node) => ({ node, changes: numbers.get(node) ?? [] })) },
    }));
    const result = resultsInOrder(await applyEverywhere(assignments, isDryRun, call.by?.request));
    return { ok: result.every(({ status }) => status === (isDryRun ? 'untouched' : 'applied')), result };
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.applying.add(work);
    return work.finally(() => this.applying.delete(work));
  }
}

async function allOf(finder: NodeFinder, change: DataNode, call: Call): Promise<readonly string[]> {
  checkNamesNodes(change, call);
  const { ids, unmatched } = await finder.choose(textsOf(change, 'node'), textOf(change, 'select'));
  const [problem] = unmatched.values();
  if (problem) throw rpcError('protocol', 'invalid-value', `${problem}; nothing was sent to any device`);
  return ids;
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

function styleOf({ encoding = 'xml', baseUrl }: Call): Pick<ReadRequest, 'encoding' | 'root'> {
  return { encoding, root: baseUrl?.root ?? STANDARD_ROOT };
}
