import {
  type Call,
  type Datastore,
  type EditOptions,
  type EditResult,
  queryTree,
  readTree,
} from '../data/datastore.ts';
import { sameData } from '../data/diff.ts';
import { applyEdits, type Edit, instancesAt, withChild, withoutChildren } from '../data/edit.ts';
import { errorAt } from '../data/errors.ts';
import { dataOf } from '../data/json/syntax.ts';
import type { Path } from '../data/path.ts';
import { type Query, selectionOf } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import { branchOf, childNamed, childrenNamed, type DataNode, instanceOf, textOf } from '../data/tree.ts';
import { SerialQueue } from '../runtime/queue.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { connectionOf, nodePath, transplant } from './model.ts';

const MODULE = 'odl-sal-netconf-connector-cfg';

/** A connector's settings that a node has too. Those of its address are kept if a write leaves them out. */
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
const SETTINGS = [...ADDRESS, ...SAME_NAMES.map((name) => [name, name] as const)];

/** The mount through which OpenDaylight took connectors in 2015: every node, seen as a module of `config:modules`. */
export class ControllerConfig implements Datastore {
  readonly id = 'controller-config';
  private readonly writes = new SerialQueue();

  private constructor(
    readonly schema: Schema,
    private readonly own: Datastore,
  ) {}

  static async over(own: Datastore): Promise<ControllerConfig> {
    return new ControllerConfig(await compileSchema(await withBundled([], [MODULE])), own);
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    queryTree(this.view(await this.nodes([query.path])), query, sink);
  }

  edit(edits: readonly Edit[], { precondition }: EditOptions = {}): Promise<EditResult> {
    return this.writes.run(async () => {
      const nodes = await this.nodes(edits.map(({ path }) => path));
      const before = this.view(nodes);
      const [old, now] = [modulesIn(before), modulesIn(applyEdits(before, edits))];
      const pathOf = (name: string): Path => nodePath(this.own.schema, name);
      const removals = [...old.keys()].filter((name) => !now.has(name));
      const writes = [...now].filter(([name, module]) => !sameData(old.get(name), module));
      await this.own.edit(
        [
          ...removals.map((name): Edit => ({ operation: 'remove', path: pathOf(name) })),
          ...writes.map(([name, module]): Edit => {
            const [path, node] = [pathOf(name), nodes.get(name)];
            const data = this.nodeFor(module, node ?? instanceOf(path.at(-1) as Path[number]));
            return { operation: node ? 'replace' : 'create', path, data };
          }),
        ],
        { precondition: precondition && (() => precondition(this)) },
      );
      return { created: instancesAt(before, edits[0]?.path ?? []).length === 0 };
    });
  }

  async invoke({ path }: Call): Promise<void> {
    throw errorAt(path, 'operation-not-supported', 'is not implemented');
  }

  /** By their id, the nodes that the paths can reach. */
  private async nodes(paths: readonly Path[]): Promise<Map<string, DataNode>> {
    const [name, another] = new Set(paths.map((path) => path[1]?.keys?.[1]?.text));
    const isOne = another === undefined && paths.every((path) => path[1]?.keys);
    const path = nodePath(this.own.schema, isOne ? name : undefined);
    const tree = await readTree(this.own, 'config', selectionOf({ path }));
    return new Map(instancesAt(tree, path).map((node) => [textOf(node, 'node-id') as string, node]));
  }

  /** A password is never shown. */
  private view(nodes: ReadonlyMap<string, DataNode>): DataNode {
    const list = descendant(this.schema.root, 'modules', 'module');
    const modules = [...nodes].map(([name, node]) => {
      const connection = connectionOf(node);
      const username = textOf(connection, 'login-password', 'username');
      const keyed = dataOf(this.schema, list, { type: `${MODULE}:sal-netconf-connector`, name, username });
      const settings = SETTINGS.flatMap(([own, theirs]) =>
        childrenNamed(connection, theirs).map((setting) => transplant(setting, descendant(list, own))),
      );
      return branchOf(list, [...keyed.children.values(), ...settings]);
    });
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

function modulesIn(root: DataNode): Map<string, DataNode> {
  const modules = childrenNamed(childNamed(root, 'modules'), 'module');
  return new Map(modules.map((module) => [textOf(module, 'name') as string, module]));
}
