import { lower } from '../../access/grants.ts';
import { demand } from '../../access/rules.ts';
import { warningsFor } from '../../access/visibility.ts';
import type { Call } from '../../data/datastore.ts';
import { absentAt, rpcError } from '../../data/errors.ts';
import { parsePath, splitPath } from '../../data/path/url.ts';
import { sorting } from '../../data/tree/sort.ts';
import { childNamed, type DataNode, settingOf, textOf } from '../../data/tree/tree.ts';
import { type Warn, Warnings } from '../../data/warnings.ts';
import { printable } from '../../data/xml/escape.ts';
import { itemsOf } from '../../history/delta.ts';
import { idAt, isId, timeOf } from '../../history/ids.ts';
import { justAfter } from '../../history/keys.ts';
import { Shown, type Viewer } from '../../history/shown.ts';
import { restoringTree } from '../../history/stored-data.ts';
import { deltaAsShown } from '../../history/unseen-secrets.ts';
import { type Version, Versions } from '../../history/versions.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Schema } from '../../yang/schema.ts';
import { checkMayCarry, type HistoryContext, type HistoryRpc, millisAt, PATH_RULES, viewerOf } from './context.ts';
import { type LiveConfiguration, READ_CONFIGURATION } from './jobs.ts';
import { snapshotOf } from './snapshots.ts';

export const CONFIGURATION_RPCS: Readonly<Record<string, HistoryRpc>> = { diff, 'list-versions': listVersions };

/** A page of versions ends once it has so many characters. */
const MAX_PAGE_LENGTH = 8 * 1024 * 1024;

/** One side of a diff. */
interface Side {
  readonly schema: Schema;
  in(schema: Schema, warn: Warn): Promise<Pick<Version, 'tree' | 'reading'>>;
}

/** One node's configurations, from the archive and from its device, for a call that any member may have taken. */
class NodeConfigurations {
  readonly viewer: Viewer;
  private reading: Promise<LiveConfiguration> | undefined;

  constructor(
    private readonly context: HistoryContext,
    private readonly call: Call,
    readonly node: string,
  ) {
    this.viewer = viewerOf(context, call, node);
  }

  /** With no `holder`, the node's last snapshot. */
  async side(holder: DataNode | undefined): Promise<Side> {
    const { history } = this.context;
    const [name, time] = [textOf(holder, 'snapshot'), millisAt(holder, 'time')];
    if (time !== undefined) {
      const turn = idAt(time + 1);
      return { schema: await this.newestSchema(), in: (schema, warn) => this.before(turn, schema, warn) };
    }
    if (holder && name === undefined) return this.live();
    const snapshot =
      name === undefined ? await history.snapshots.latest(this.node) : await snapshotOf(history, this.node, name);
    if (!snapshot) throw absentAt([], `${quote(this.node)} has no snapshot; take one, or give from`);
    return {
      schema: await history.schemas.get(snapshot.schema),
      in: (schema, warn) => this.versions(schema, warn).of(snapshot),
    };
  }

  async live(): Promise<Side> {
    const schema = await this.context.history.schemas.get((await this.read()).schema);
    return { schema, in: (wanted, warn) => this.liveTree(wanted, warn).then((tree) => ({ tree, reading: tree })) };
  }

  versions(schema: Schema, warn: Warn): Versions {
    return new Versions(this.context.history, this.node, schema, warn);
  }

  before(turn: string, schema: Schema, warn: Warn): Promise<Version> {
    return this.versions(schema, warn).before(turn, () => this.liveTree(schema, warn));
  }

  async newestSchema(): Promise<Schema> {
    const { changes, snapshots, schemas } = this.context.history;
    const { value: record } = await changes.ofNode(this.node, { isReverse: true }).next();
    const snapshot = await snapshots.latest(this.node);
    const newest = snapshot && !(record?.turn > snapshot.turn) ? snapshot : record;
    return schemas.get((newest ?? (await this.read())).schema);
  }

  private async liveTree(schema: Schema, warn: Warn): Promise<DataNode> {
    const { json, warning = [] } = await this.read();
    for (const text of warning) warn(text);
    return runPaced(restoringTree(json, schema, warn));
  }

  private read(): Promise<LiveConfiguration> {
    const choice = { ids: [this.node], unmatched: new Map() };
    this.reading ??= this.context.nodes
      .perform(READ_CONFIGURATION, choice, undefined, this.call.by)
      .then(([result]) => {
        const error = result?.errors?.error[0];
        if (error)
          throw rpcError('application', error['error-tag'] ?? 'operation-failed', error['error-message'] ?? '');
        return result as LiveConfiguration;
      });
    return this.reading;
  }
}

async function diff(context: HistoryContext, call: Call): Promise<object> {
  const { input } = call;
  await context.nodes.finderFor(call);
  const [from, to] = [childNamed(input, 'from'), childNamed(input, 'to')];
  const of = (holder: DataNode | undefined): NodeConfigurations =>
    new NodeConfigurations(context, call, (textOf(holder, 'node') ?? textOf(input, 'node')) as string);
  const [first, second] = [of(from), of(to)];
  const rights =
    first.node === second.node
      ? first.viewer.rights
      : { role: lower(first.viewer.rights.role, second.viewer.rights.role) };
  if (first.node !== second.node) demand(rights, 'read-only', 'comparing two nodes');
  const [old, now] = await Promise.all([first.side(from), to ? second.side(to) : second.live()]);
  const [{ schema }, warnings] = [now, new Warnings()];
  checkMayCarry(rights, old.schema, schema);
  const within = parsePath(schema, [], splitPath(textOf(input, 'path') ?? ''), PATH_RULES);
  const warn = warningsFor(rights, warnings.add);
  const [before, after] = [await old.in(schema, warn), await now.in(schema, warn)];
  const delta = await runPaced(deltaAsShown(before.tree, after.tree, [before.reading, after.reading]));
  const shown = new Shown(schema, { ...first.viewer, rights, warn: warnings.add });
  const change = await runPaced(shown.changes(await runPaced(itemsOf(delta)), within));
  return { same: change.length === 0, change, warning: warnings.texts?.map(printable) };
}

async function listVersions(context: HistoryContext, call: Call): Promise<object> {
  const { input } = call;
  await context.nodes.finderFor(call);
  const [after, limit] = [textOf(input, 'after'), Number(settingOf(input, 'limit'))];
  if (after !== undefined && !isId(after))
    throw rpcError('protocol', 'invalid-value', 'after takes the mark of a version');
  const node = new NodeConfigurations(context, call, textOf(input, 'node') as string);
  const [schema, viewer] = [await node.newestSchema(), node.viewer];
  const shown = new Shown(schema, viewer);
  const start = await node.before(after === undefined ? '' : justAfter(after), schema, viewer.warn);
  const version: object[] = [];
  let length = 0;
  const textOfVersion = async ({ tree }: Version): Promise<string> =>
    runPaced(shown.whole(await runPaced(sorting(tree))));
  const add = (configuration: string, leaves: object): void => {
    length += configuration.length;
    version.push({ ...leaves, configuration });
  };
  const [hasFirst, readsPart] = [
    after === undefined || settingOf(input, 'with-first') === 'true',
    viewer.rights.role === 'none',
  ];
  let last = hasFirst || readsPart ? await textOfVersion(start) : '';
  if (hasFirst) add(last, { kind: 'first' });
  for await (const [event, left] of node.versions(schema, viewer.warn).following(after ?? '', start)) {
    if (version.length > 1 && (version.length >= limit || length > MAX_PAGE_LENGTH)) return { version, more: true };
    const { id, turn: mark, user, comment } = event;
    const configuration = await textOfVersion(left);
    // Whoever may read only some paths learns of no change outside them.
    if (readsPart && 'kind' in event && configuration === last) continue;
    last = configuration;
    add(last, { mark, id, kind: 'kind' in event ? event.kind : 'snapshot', time: timeOf(mark), user, comment });
  }
  return { version, more: false };
}
