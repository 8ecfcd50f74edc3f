import { newKey, SecretBox } from '../access/secret-box.ts';
import { toJsonValue } from '../data/json/parser.ts';
import { jsonSyntax } from '../data/json/syntax.ts';
import { decodeBody } from '../data/patch/body.ts';
import { childByName } from '../data/path/names.ts';
import { type Path, type PathStep, startsWith } from '../data/path/path.ts';
import { parsePath } from '../data/path/url.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { AllowList } from '../inventory/call-home/allow-list.ts';
import { Keystore } from '../inventory/keystore.ts';
import { nodePath } from '../inventory/model.ts';
import { NodePreparer } from '../inventory/prepare.ts';
import type { Collection } from '../store/collection.ts';
import { descendant, isData, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Entry } from './entries.ts';
import { isObject, type JsonObject, localName } from './plain-json.ts';

export interface KnownPart {
  /** The configuration that the gateway's models have. */
  readonly json: JsonObject;
  /** The paths of the other members. */
  readonly unknown: readonly string[];
}

/**
 * Puts entries through the gateway's own models and checks, in this process. So a dry run finds what the gateway would
 * refuse without sending it anything, and an entry can be compared with a stored one.
 */
export class EntryChecker {
  private readonly collections: readonly Collection[];

  constructor(private readonly schema: Schema) {
    const secrets = new SecretBox(newKey());
    const nodes = new NodePreparer(schema, secrets);
    const callHome = new AllowList(schema, secrets, () => {});
    this.collections = [
      ...new Keystore(schema, secrets).collections,
      callHome.ofGlobal,
      callHome.ofDevices,
      { path: nodePath(schema), prepare: ({ entry, path }) => nodes.prepare(entry, undefined, path) },
    ];
  }

  knownPart(entry: Entry): KnownPart {
    const unknown = new Set<string>();
    const keep = (value: unknown, node: SchemaNode, at: string): unknown => {
      if (Array.isArray(value)) return value.map((item) => keep(item, node, at));
      if (!isObject(value)) return value;
      const members = Object.entries(value).flatMap(([name, member]) => {
        const child = childByName(node, name);
        if (child && isData(child)) return child.config ? [[name, keep(member, child, `${at}${name}/`)]] : [];
        unknown.add(at + name);
        return [];
      });
      return Object.fromEntries(members);
    };
    // A bad key is for `prepare` to refuse, so the node is found without keys.
    const names = entry.segments.map((segment) => localName(segment.replace(/=.*/, '')));
    const json = keep(entry.json, descendant(this.schema.root, ...names), '') as JsonObject;
    return { json, unknown: [...unknown] };
  }

  decode(entry: Entry): DataNode {
    const path = this.pathOf(entry);
    return decodeBody(jsonSyntax(this.schema), toJsonValue(entry.json), path.slice(0, -1), path.at(-1) as PathStep);
  }

  /** The entry as a gateway would store it. Throws the `RpcError` with which a gateway would refuse it. */
  async prepare(entry: Entry): Promise<DataNode> {
    const [path, data] = [this.pathOf(entry), this.decode(entry)];
    const collection = this.collections.find((candidate) => startsWith(path, candidate.path));
    return (await collection?.prepare?.({ entry: data, path, stored: undefined, amended: undefined })) ?? data;
  }

  private pathOf({ segments }: Entry): Path {
    return parsePath(this.schema, [], segments, { keysAreSegments: false, missingKey: 'missing-attribute' });
  }
}
