import { errorAt } from '../data/errors.ts';
import { type JsonObject, parsingJson } from '../data/json/parser.ts';
import { jsonSyntax } from '../data/json/syntax.ts';
import { JsonWriter } from '../data/json/writer.ts';
import { decodingBody } from '../data/patch/body.ts';
import { encodePath, formatPath, overlaps, type Path, type PathStep, startsWith } from '../data/path/path.ts';
import { chunksToString } from '../data/sink.ts';
import { type Edit, instancesAt } from '../data/tree/edit.ts';
import { type DataNode, emitting, pathToFirst, stepOf } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { messageOf } from '../runtime/log.ts';
import type { Schema } from '../yang/schema.ts';
import type { Store, StoreChange } from './store.ts';

/** Small enough for one request to etcd even when encrypted, and for the JSON parser's limit on items. */
export const MAX_DOCUMENT_BYTES = 1_000_000;

/** Data that the gateway only keeps. All instances of one node are one record, so that they keep their order. */
export interface Document {
  /** The path of a node, or of a whole list. */
  readonly path: Path;
  /** Whether an entry of the list belongs here; by default all do. */
  holds?(entry: PathStep): boolean;
  /** Gives an instance as it is to be stored. */
  prepare?(instance: DataNode): Interruptible<DataNode>;
  /** What whoever has written an instance should know. */
  warningAbout?(instance: DataNode): string | undefined;
  /** Gives the instances with their state data. */
  withState?(instances: readonly DataNode[]): Promise<readonly DataNode[]>;
}

export interface LoadedDocument {
  readonly document: Document;
  readonly key: string;
  /** Undefined while nothing is stored. */
  readonly revision: number | undefined;
  readonly instances: readonly DataNode[];
}

/** Encrypts a record that holds a secret. */
export interface Cipher {
  seal(text: string): string;
  open(sealed: string): string | undefined;
}

/** The documents of the gateway's own data, to and from their records. */
export class Documents {
  /** Decoding takes longer than the rest of a request, so the newest revision of each is kept. */
  private readonly decoded = new Map<Document, LoadedDocument>();

  /** `check` is given the trees before and after an edit of any document. Both hold all documents. */
  constructor(
    private readonly schema: Schema,
    private readonly store: Store,
    private readonly cipher: Cipher,
    readonly all: readonly Document[],
    private readonly check: (before: DataNode, after: DataNode) => void,
  ) {}

  /** Whether the instance at `path` lies in a document. */
  covers(path: Path): boolean {
    return this.all.some((document) => startsWith(path, document.path) && mayHold(document, path));
  }

  async load(document: Document): Promise<LoadedDocument> {
    const key = `data/${encodePath(document.path)}`;
    const record = await this.store.get(key);
    const known = this.decoded.get(document);
    if (known && known.revision === record?.revision) return known;
    const instances = record ? await this.decode(document, record.value) : [];
    const loaded = { document, key, revision: record?.revision, instances };
    this.decoded.set(document, loaded);
    return loaded;
  }

  /** Documents may refer to each other, so an edit that reaches one needs them all. */
  loadFor(edits: readonly Edit[]): Promise<LoadedDocument[]> {
    const isReached = this.all.some((document) => edits.some((edit) => reaches(edit, document)));
    return Promise.all(isReached ? this.all.map((document) => this.load(document)) : []);
  }

  /** The records that differ between two trees, of which `before` has the loaded documents. */
  async changes(
    loaded: readonly LoadedDocument[],
    before: DataNode,
    after: DataNode,
    warn: Warn,
  ): Promise<StoreChange[]> {
    const changes: StoreChange[] = [];
    for (const { document, key, instances } of loaded) {
      const now = instancesAt(after, document.path).filter((instance) => document.holds?.(stepOf(instance)) ?? true);
      if (now.length === instances.length && now.every((instance, index) => instance === instances[index])) continue;
      const unchanged = new Set(instances);
      for (const text of now.flatMap((each) => (unchanged.has(each) ? [] : (document.warningAbout?.(each) ?? []))))
        warn(text);
      changes.push({ key, value: now.length > 0 ? await this.encode(document, now) : undefined });
    }
    if (changes.length > 0) this.check(before, after);
    return changes;
  }

  private async encode(document: Document, instances: readonly DataNode[]): Promise<string> {
    const writer = new JsonWriter(this.schema);
    const prepared = document.prepare ? await runPaced(sequence(instances, document.prepare)) : instances;
    await runPaced(sequence(prepared, (instance) => emitting(instance, writer)));
    const json = chunksToString(writer.finish());
    if (Buffer.byteLength(json) > MAX_DOCUMENT_BYTES)
      throw errorAt(document.path, 'too-big', `would take more than the limit of ${MAX_DOCUMENT_BYTES} bytes as JSON`);
    const hasSecret = instances.some((instance) => pathToFirst(instance, ({ schema }) => schema.secret !== undefined));
    return hasSecret ? JSON.stringify(this.cipher.seal(json)) : json;
  }

  private async decode({ path }: Document, record: string): Promise<DataNode[]> {
    const step = path.at(-1) as PathStep;
    const syntax = jsonSyntax(this.schema);
    try {
      const json = record.startsWith('"') ? this.cipher.open(JSON.parse(record)) : record;
      if (json === undefined) throw new Error('it is encrypted under another key');
      const members = (await runPaced(parsingJson(json))) as JsonObject;
      const root = await runPaced(decodingBody(syntax, members, [], { node: step.node.parent as DataNode['schema'] }));
      return [...root.children.values()];
    } catch (error) {
      const problem = `what is stored for ${formatPath(path)} does not fit its model: ${messageOf(error)}`;
      throw errorAt([], 'operation-failed', problem);
    }
  }
}

function mayHold({ path: own, holds }: Document, path: Path): boolean {
  const step = path[own.length - 1];
  return !holds || !step?.keys || holds(step);
}

function reaches({ operation, path, data }: Edit, document: Document): boolean {
  if (!overlaps(path, document.path)) return false;
  if (path.length >= document.path.length || operation !== 'merge') return mayHold(document, path);
  return instancesAt(data, document.path.slice(path.length)).some((entry) => document.holds?.(stepOf(entry)) ?? true);
}
