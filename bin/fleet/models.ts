import pLimit from 'p-limit';
import { modulesOfMount } from '../../src/bindings/mount-modules.ts';
import { type Gateway, mountPath, RestconfError } from '../../src/client/index.ts';
import { compileSchema } from '../../src/yang/compile.ts';
import type { Schema } from '../../src/yang/schema.ts';
import { withProgress } from '../terminal/progress.ts';

/** Nodes that have the same modules. */
export interface ModelGroup {
  readonly ids: readonly string[];
  readonly schema: Schema;
}

export interface ChangeGroup extends ModelGroup {
  /** The nodes that get this group's edits: its own, and any that are down and to be skipped. */
  readonly recipients: readonly string[];
}

export interface Grouping {
  readonly groups: readonly ModelGroup[];
  /** Why the gateway has no model for a node, by its id. Most often the node is not connected. */
  readonly failures: ReadonlyMap<string, RestconfError>;
}

interface ModuleList {
  readonly module?: readonly { readonly name: string; readonly revision: string; readonly feature?: unknown }[];
}

const REQUESTS_AT_ONCE = 16;

/** The models of a gateway's nodes. Each set of modules is downloaded and compiled once. */
export class Models {
  private readonly schemas = new Map<string, Promise<Schema>>();
  private readonly byNode = new Map<string, Promise<Schema>>();

  constructor(private readonly gateway: Gateway) {}

  schemaOf(id: string): Promise<Schema> {
    const schema = this.byNode.get(id) ?? this.load(id);
    this.byNode.set(id, schema);
    return schema;
  }

  async group(ids: readonly string[]): Promise<Grouping> {
    const found = await withProgress('finding the models of', ids.length, (advance) =>
      pLimit(REQUESTS_AT_ONCE).map(ids, async (id) => {
        const schema = await this.schemaOf(id).catch((error: unknown) =>
          error instanceof RestconfError ? error : Promise.reject(error),
        );
        advance();
        return [id, schema] as const;
      }),
    );
    const members = new Map<Schema, string[]>();
    const failures = new Map<string, RestconfError>();
    for (const [id, schema] of found) {
      if (schema instanceof RestconfError) failures.set(id, schema);
      else if (!members.get(schema)?.push(id)) members.set(schema, [id]);
    }
    return { groups: [...members].map(([schema, ids]) => ({ schema, ids })), failures };
  }

  /**
   * For a change, which goes to all of the nodes or to none. A node that is down has no model. With `skipsUnreachable`
   * it gets the edits of the largest group, so that the gateway lists it as skipped, and can run a rollout on it later.
   * A command that cannot skip nodes leaves the parameter out.
   */
  async groupAll(ids: readonly string[], skipsUnreachable?: boolean): Promise<readonly ChangeGroup[]> {
    const { groups, failures } = await this.group(ids);
    const [largest] = groups.toSorted((a, b) => b.ids.length - a.ids.length);
    const [first, ...rest] = [...failures.values()].filter(
      ({ status }) => !(skipsUnreachable && largest && status === 503),
    );
    if (!first)
      return groups.map((group) => ({
        ...group,
        recipients: group === largest ? [...group.ids, ...failures.keys()] : group.ids,
      }));
    const others = rest.length > 0 ? ` (and ${rest.length} more)` : '';
    const flag = skipsUnreachable === undefined ? '-l ofgate/status=connected' : '--skip-unreachable';
    const remedy = largest && first.status === 503 ? `; ${flag} leaves such nodes out` : '';
    throw new Error(`${first.message}${others}; nothing was changed${remedy}`);
  }

  private async load(id: string): Promise<Schema> {
    const { restconf } = this.gateway;
    const listed = (await restconf.member<ModuleList>('GET', `modules/${mountPath(id)}`))?.module ?? [];
    if (listed.length === 0) {
      const message = `${id} has no YANG modules`;
      throw new RestconfError(501, [
        { 'error-type': 'application', 'error-tag': 'operation-not-supported', 'error-message': message },
      ]);
    }
    const key = JSON.stringify(listed.map(({ name, revision, feature }) => [name, revision, feature]));
    const schema =
      this.schemas.get(key) ??
      modulesOfMount(restconf, id).then(({ sources, modules }) => compileSchema(sources, modules));
    this.schemas.set(key, schema);
    return schema;
  }
}
