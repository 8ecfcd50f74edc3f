import { errorAt } from '../../../data/errors.ts';
import { type Path, type PathStep, startsWith } from '../../../data/path/path.ts';
import { TreeEditor, withEntries, withTexts } from '../../../data/tree/edit.ts';
import { childNamed, type DataNode, instanceOf, leafOf, textOf } from '../../../data/tree/tree.ts';
import type { Interruptible } from '../../../runtime/interruptible.ts';
import { TEXT } from '../../../yang/schema.ts';
import { type Alteration, alterationsOf } from '../changes.ts';
import { inUse, type Prediction, type RequestedChange, refusal } from '../profile.ts';
import { bridgesOf, type Entry, HELD, onlyIn, pathBelow, referencesOf, resourcesOf, TOP, usersOf } from './entries.ts';

export const WITHOUT_ID = 'Open vSwitch shows no data until capable-switch/id is set; PUT any name there';

/** What the switch shows for a leaf that has been deleted, by the end of the leaf's shape. */
const SHOWN_WHEN_DELETED: readonly (readonly [RegExp, string])[] = [
  [/\/admin-state$/, 'up'],
  [/\/no-(receive|forward|packet-in)$/, 'false'],
  [/\/auto-negotiate$/, 'true'],
  [/\/pause$/, 'unsupported'],
  [/\/flow-table\/name$/, ''],
  [/\/lost-connection-behavior$/, 'failSecureMode'],
  [/\/protocol$/, 'tls'],
];

/** The configuration as OVSDB would have it: the model says several things twice that OVSDB holds once. */
export function* predict(requested: RequestedChange): Interruptible<Prediction> {
  if (!requested.isUndoing) yield* checkId(requested);
  const draft = new Draft(requested);
  yield* draft.showDeletedLeaves();
  for (const kind of HELD) yield* draft.followReferences(kind);
  yield* draft.unlinkQueues();
  yield* draft.deriveReferences();
  return { after: draft.after, warnings: draft.warnings };
}

function* checkId(change: RequestedChange): Interruptible {
  const [before, after] = [childNamed(change.before, TOP), childNamed(change.after, TOP)];
  // Until then nobody can tell what an edit would meet.
  const isBlind = ({ path, shape }: Alteration): boolean => path[0]?.node.name === TOP && shape !== 'id';
  if (!childNamed(before, 'id') && (yield* alterationsOf(change)).some(isBlind)) {
    throw refusal([], `${WITHOUT_ID}, in a request of its own`);
  }
  if (after && childNamed(before, 'id') && !childNamed(after, 'id')) {
    const problem = 'is mandatory, and Open vSwitch shows no data without it';
    throw errorAt(pathBelow([{ node: after.schema }], 'id'), 'missing-element', problem, { type: 'application' });
  }
}

/** The requested configuration, on its way to the predicted one. */
class Draft {
  readonly warnings: string[] = [];
  private readonly before: DataNode;
  private readonly editor: TreeEditor;

  constructor(private readonly requested: RequestedChange) {
    this.before = requested.before;
    this.editor = new TreeEditor(requested.after);
  }

  get after(): DataNode {
    return this.editor.finish();
  }

  *showDeletedLeaves(): Interruptible {
    for (const { path, shape, before, after } of yield* alterationsOf(this.requested)) {
      yield;
      if (after || !before?.value || path[0]?.node.name !== TOP) continue;
      // A bridge that had no fail mode, as ovs-vsctl makes it, was standalone.
      const wasStandalone = this.requested.isUndoing && before.schema.name === 'lost-connection-behavior';
      const text = wasStandalone ? 'failStandaloneMode' : SHOWN_WHEN_DELETED.find(([end]) => end.test(shape))?.[1];
      if (text === undefined) continue;
      this.editor.apply({
        operation: 'merge',
        path,
        data: leafOf(before.schema, { text, type: TEXT }),
      });
    }
  }

  /** A port or a flow table and the references to it go together, whichever of them was deleted. */
  *followReferences(kind: (typeof HELD)[number]): Interruptible {
    const [entries, bridges] = [resourcesOf(this.after, kind), bridgesOf(this.after)];
    yield;
    const [wasUsedBy, isUsedBy] = [usersOf(this.before, kind), usersOf(this.after, kind)];
    yield;
    const noun = kind.replace('-', ' ');
    for (const { name } of onlyIn(resourcesOf(this.before, kind), entries)) {
      yield;
      for (const { name: bridge } of wasUsedBy.get(name) ?? []) {
        const reference = referencesOf(bridges.get(bridge), kind).get(name);
        if (!reference) continue;
        this.remove(reference.path);
        this.warnings.push(`the ${noun} ${name} is taken out of the bridge ${bridge} too`);
      }
    }
    for (const { name, path } of onlyIn(entries, isUsedBy)) {
      yield;
      if (!wasUsedBy.has(name)) continue;
      this.remove(path);
      this.warnings.push(`Open vSwitch discards the ${noun} ${name}, which no bridge uses now`);
    }
  }

  /** A queue outlives the bridge of its port. Dropping a bridge's reference to a queue takes the queue off its port. */
  *unlinkQueues(): Interruptible {
    const [queuesBefore, bridgeBefore] = [resourcesOf(this.before, 'queue'), usersOf(this.before, 'port')];
    yield;
    const [ports, bridges] = [resourcesOf(this.after, 'port'), bridgesOf(this.after)];
    const bridgeAfter = usersOf(this.after, 'port');
    for (const { name, path, data } of resourcesOf(this.after, 'queue').values()) {
      yield;
      const port = textOf(data, 'port');
      const [bridge] = bridgeBefore.get(port ?? '') ?? [];
      if (port === undefined || !bridge || port !== textOf(queuesBefore.get(name)?.data, 'port')) continue;
      const reference = referencesOf(bridge, 'queue').get(name);
      const staysOnBridge = bridgeAfter.get(port)?.[0]?.name === bridge.name;
      const isDropped = staysOnBridge && !referencesOf(bridges.get(bridge.name), 'queue').has(name);
      if (ports.has(port) && !(isDropped && reference && this.isDeletedOutright(reference.path))) continue;
      if (!ports.has(port) && bridges.has(bridge.name)) {
        const problem = `the queue ${name} needs this port of the bridge ${bridge.name}; delete the queue, or its port leaf, first or in the same request`;
        throw inUse(resourcesOf(this.before, 'port').get(port)?.path ?? [], problem);
      }
      this.remove(pathBelow(path, 'port'));
      this.warnings.push(`the queue ${name} is taken off the port ${port}, and stays without one`);
    }
  }

  /** Each bridge lists the queues of its ports, and the one owned certificate, whatever it is told. */
  *deriveReferences(): Interruptible {
    const [certificate] = resourcesOf(this.after, 'owned-certificate').keys();
    const queues = [...resourcesOf(this.after, 'queue').values()];
    const bridgesBefore = bridgesOf(this.before);
    for (const bridge of bridgesOf(this.after).values()) {
      yield;
      const ports = referencesOf(bridge, 'port');
      const own = queues.filter(({ data }) => ports.has(textOf(data, 'port') ?? '')).map(({ name }) => name);
      const old = bridgesBefore.get(bridge.name);
      for (const { name, path } of onlyIn(referencesOf(bridge, 'queue'), referencesOf(old, 'queue'))) {
        if (own.includes(name)) continue;
        throw refusal(
          path,
          `a bridge of Open vSwitch has the queues of its ports; give the queue a port of ${bridge.name}`,
        );
      }
      this.checkCertificate(bridge, old, certificate);
      const path = pathBelow(bridge.path, 'resources');
      const resources = childNamed(bridge.data, 'resources') ?? instanceOf(path.at(-1) as PathStep);
      const data = withTexts(withEntries(resources, 'queue', own), { certificate });
      this.editor.apply({ operation: 'replace', path, data });
    }
  }

  private checkCertificate(bridge: Entry, old: Entry | undefined, certificate: string | undefined): void {
    const path = pathBelow(bridge.path, 'resources', 'certificate');
    const [was, asked] = [old, bridge].map((entry) => textOf(entry?.data, 'resources', 'certificate'));
    if (asked === was || asked === certificate || (asked === undefined && !this.isDeletedOutright(path))) return;
    throw refusal(path, 'every bridge of Open vSwitch uses the one owned-certificate; write or delete that instead');
  }

  /** As opposed to being left out of a replacement, which says nothing about what the switch derives. */
  private isDeletedOutright(reference: Path): boolean {
    return this.requested.edits.some(
      ({ path, data }) => !data && path.length === reference.length && startsWith(reference, path),
    );
  }

  private remove(path: Path): void {
    this.editor.apply({ operation: 'remove', path });
  }
}
