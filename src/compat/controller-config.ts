import type { Call, Datastore, EditOptions, EditResult } from '../data/datastore.ts';
import { errorAt } from '../data/errors.ts';
import { dataOf } from '../data/json/syntax.ts';
import { type Path, startsWith } from '../data/path/path.ts';
import { type Query, selectionOf } from '../data/query.ts';
import { readTree } from '../data/read/readable.ts';
import type { DataSink } from '../data/sink.ts';
import { sameData } from '../data/tree/diff.ts';
import { applyEdits, type Edit, instancesAt, updateAt, withChild, withoutChildren } from '../data/tree/edit.ts';
import { queryingTree } from '../data/tree/query-tree.ts';
import { branchOf, childNamed, childrenNamed, type DataNode, instanceOf, textOf } from '../data/tree/tree.ts';
import { connectionOf, nodePath, OLDER_NAMES, transplant } from '../inventory/model.ts';
import { capabilityOf, withState } from '../inventory/state.ts';
import { mapping, runPaced } from '../runtime/interruptible.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema } from '../yang/schema.ts';

const OVERTAKEN = new Error('a node was written meanwhile');
export const CONNECTOR_MODULE = 'odl-sal-netconf-connector-cfg';

/** A connector's address leaves, with their names in a node. Unlike its other settings, a write that omits them keeps them. */
const ADDRESS: ReadonlyMap<string, string> = new Map([
  ['address', 'host'],
  ['port', 'port'],
]);
const SAME_NAMES = [
  'tcp-only',
  'yang-module-capabilities',
  'reconnect-on-changed-schema',
  'schema-cache-directory',
  'connection-timeout-millis',
  'default-request-timeout-millis',
  'max-connection-attempts',
  'between-attempts-timeout-millis',
  'sleep-factor',
  'keepalive-delay',
];
/** What a write that omits it keeps. A removal of one would be acknowledged and then have no effect. */
const KEPT: ReadonlySet<string> = new Set([...ADDRESS.keys(), 'username', 'password']);
const SETTINGS = [...ADDRESS, ...SAME_NAMES.map((name) => [name, name] as const)];

/** The mount through which OpenDaylight took connectors in 2015: every node, seen as a module of `config:modules`. */
export class ControllerConfig implements Datastore {
  readonly id = 'controller-config';

  constructor(
    readonly schema: Schema,
    private readonly own: Omit<Datastore, 'invoke'>,
  ) {}

  static async over(own: Omit<Datastore, 'invoke'>): Promise<ControllerConfig> {
    return new ControllerConfig(await compileSchema(await withBundled([], [CONNECTOR_MODULE])), own);
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    const tree = await this.view(await this.nodes([query.path]));
    await runPaced(queryingTree(tree, query, sink));
  }

  /** The modules for the nodes in a tree of the gateway's own data. */
  viewOf(tree: DataNode): Promise<DataNode> {
    return this.view(byId(instancesAt(tree, nodePath(this.own.schema))));
  }

  /** Reads the gateway's own data, in which this mount is a connected node for whoever asks for it by name. */
  readWithOwnNode(query: Query, sink: DataSink): Promise<void> | undefined {
    const path = nodePath(this.own.schema, this.id);
    if (query.content === 'config' || !startsWith(query.path, path)) return undefined;
    const available = [...this.schema.modules.values()]
      .filter(({ implemented }) => implemented)
      .map((module) => ({ capability: capabilityOf(module) }));
    const session = { 'available-capabilities': { 'available-capability': available } };
    const tree = updateAt(branchOf(this.own.schema.root), path, (node) =>
      withState(this.own.schema, node, { status: 'connected', session }),
    );
    return runPaced(queryingTree(tree, query, sink));
  }

  /** The nodes are rewritten whole, so the edit starts over if another writer has changed one of them meanwhile. */
  async edit(edits: readonly Edit[], { precondition, by }: EditOptions = {}): Promise<EditResult> {
    for (const { operation, path } of edits) {
      if ((operation === 'delete' || operation === 'remove') && KEPT.has(path[2]?.node.name ?? ''))
        throw errorAt(path, 'invalid-value', 'can be changed here, but not removed; edit the node in network-topology');
    }
    const paths = edits.map(({ path }) => path);
    for (;;) {
      const nodes = await this.nodes(paths);
      const before = await this.view(nodes);
      const checkUnchanged = async (): Promise<void> => {
        const present = await this.nodes(paths);
        if (present.size !== nodes.size || [...present].some(([name, node]) => !sameData(nodes.get(name), node)))
          throw OVERTAKEN;
        await precondition?.(this);
      };
      try {
        const result = await this.own.edit(this.nodeEdits(nodes, before, applyEdits(before, edits)), {
          precondition: checkUnchanged,
          by,
        });
        return { ...result, created: instancesAt(before, paths[0] ?? []).length === 0 };
      } catch (error) {
        if (error !== OVERTAKEN) throw error;
      }
    }
  }

  private nodeEdits(nodes: ReadonlyMap<string, DataNode>, before: DataNode, after: DataNode): Edit[] {
    const [old, now] = [modulesIn(before), modulesIn(after)];
    return [...new Set([...old.keys(), ...now.keys()])].flatMap((name): Edit[] => {
      const [path, module] = [nodePath(this.own.schema, name), now.get(name)];
      if (!module) return [{ operation: 'remove', path }];
      if (sameData(old.get(name), module)) return [];
      return [
        {
          operation: 'replace',
          path,
          data: this.nodeFor(module, nodes.get(name) ?? instanceOf(path.at(-1) as Path[number])),
        },
      ];
    });
  }

  async invoke({ path }: Call): Promise<void> {
    throw errorAt(path, 'operation-not-supported', 'is not implemented');
  }

  /** The nodes that the paths can reach, by id. */
  private async nodes(paths: readonly Path[]): Promise<Map<string, DataNode>> {
    const [name, another] = new Set(paths.map((path) => path[1]?.keys?.[1]?.text));
    const isOne = another === undefined && paths.every((path) => path[1]?.keys);
    const path = nodePath(this.own.schema, isOne ? name : undefined);
    const tree = await readTree(this.own, 'config', selectionOf({ path }));
    return byId(instancesAt(tree, path));
  }

  /** The nodes as `config:modules`, without their passwords. */
  private async view(nodes: ReadonlyMap<string, DataNode>): Promise<DataNode> {
    const list = descendant(this.schema.root, 'modules', 'module');
    const moduleOf = ([name, node]: [string, DataNode]): DataNode => {
      const connection = connectionOf(node);
      const username = textOf(connection, 'login-password', 'username');
      const keyed = dataOf(this.schema, list, { type: `${CONNECTOR_MODULE}:sal-netconf-connector`, name, username });
      const settings = SETTINGS.flatMap(([own, theirs]) =>
        childrenNamed(connection, theirs).map((setting) => transplant(setting, descendant(list, own))),
      );
      return branchOf(list, [...keyed.children.values(), ...settings]);
    };
    const modules = await runPaced(mapping(nodes, moduleOf));
    return branchOf(this.schema.root, [branchOf(descendant(this.schema.root, 'modules'), modules)]);
  }

  /** The node with the module's settings. What a module cannot say, such as a profile, stays as it is. */
  private nodeFor(module: DataNode, node: DataNode): DataNode {
    const before = connectionOf(node);
    let connection = before;
    for (const [own, theirs] of SETTINGS) {
      const given = childNamed(module, own);
      if (given) connection = withChild(connection, transplant(given, descendant(connection.schema, theirs)));
      else if (!ADDRESS.has(own)) connection = withoutChildren(connection, [childNamed(connection, theirs)]);
    }
    const renamed = [...OLDER_NAMES].filter(([, older]) => textOf(connection, older) !== textOf(before, older));
    connection = withoutChildren(
      connection,
      renamed.map(([name]) => childNamed(connection, name)),
    );
    const password = textOf(module, 'password');
    const kept = childNamed(before, 'login-password');
    const login = {
      username: textOf(module, 'username') ?? textOf(kept, 'username'),
      password: password ?? textOf(kept, 'password'),
    };
    const holder = descendant(
      connection.schema,
      password === undefined ? 'login-password' : 'login-password-unencrypted',
    );
    connection = withChild(connection, dataOf(this.own.schema, holder, login));
    return before === node ? connection : withChild(node, connection);
  }
}

function byId(nodes: readonly DataNode[]): Map<string, DataNode> {
  return new Map(nodes.map((node) => [textOf(node, 'node-id') as string, node]));
}

function modulesIn(root: DataNode): Map<string, DataNode> {
  const modules = childrenNamed(childNamed(root, 'modules'), 'module');
  return new Map(modules.map((module) => [textOf(module, 'name') as string, module]));
}
