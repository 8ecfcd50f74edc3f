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

  /** For a change, which goes to all of the nodes or to none. */
  async groupAll(ids: readonly string[]): Promise<readonly ModelGroup[]> {
    const { groups, failures } = await this.group(ids);
    const [first] = failures.values();
    if (!first) return groups;
    const others = failures.size > 1 ? ` (and ${failures.size - 1} more)` : '';
    const remedy = ids.length > 1 && first.status === 503 ? '; -l ofgate/status=connected leaves such nodes out' : '';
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
