import { JsonWriter } from '../data/json/writer.ts';
import { chunksToString } from '../data/sink.ts';
import type { SettledConfig } from '../data/staging.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { type Warn, Warnings } from '../data/warnings.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { type Archive, type ArchiveChange, entriesIn } from '../store/archive/archive.ts';
import type { Schema } from '../yang/schema.ts';
import type { Contents } from './contents.ts';
import { isId, newId } from './ids.ts';
import { KEYS, partsOf, rangeOf, SNAPSHOTS, type Span } from './keys.ts';
import type { ArchivedSchemas } from './schemas.ts';
import { restoringTree } from './stored-data.ts';

/** What all nodes of one snapshot share. */
export interface SnapshotLabel {
  readonly id: string;
  readonly name?: string | undefined;
  readonly user: string;
  readonly comment?: string | undefined;
}

/** One node's part in a snapshot: a pointer to a configuration. */
export interface Snapshot extends SnapshotLabel {
  readonly node: string;
  readonly turn: string;
  readonly digest: string;
  readonly schema: string;
  /** What the configuration lacks. */
  readonly warnings?: readonly string[] | undefined;
}

/** A device's whole configuration as JSON, read while the gateway was not writing to it. */
export interface Reading {
  readonly schema: Schema;
  readonly json: string;
  readonly turn: string;
  readonly warnings: readonly string[] | undefined;
}

export async function readingOf(config: SettledConfig): Promise<Reading> {
  const [writer, warnings] = [new JsonWriter(config.schema), new Warnings()];
  await config.readAll(writer, warnings.add);
  return { schema: config.schema, json: chunksToString(writer.finish()), turn: newId(), warnings: warnings.texts };
}

export class Snapshots {
  constructor(
    private readonly archive: Archive,
    private readonly contents: Contents,
    private readonly schemas: ArchivedSchemas,
  ) {}

  /** Gives whether the configuration differs from that of the node's last snapshot. A name moves to the new snapshot. */
  async add(label: SnapshotLabel, node: string, { schema, json, turn, warnings }: Reading): Promise<boolean> {
    const { archive, contents } = this;
    const digest = await contents.digestOf(json);
    const snapshot: Snapshot = { ...label, node, turn, digest, schema: await this.schemas.digestOf(schema), warnings };
    const key = KEYS.pointers(node) + turn;
    const last = await this.latest(node);
    const isChanged = last?.digest !== digest;
    const value = Buffer.from(turn);
    const pointer = [
      { key, value: await contents.pack(JSON.stringify(snapshot)) },
      { key: KEYS.snapshot(label.id, node), value },
      ...(label.name === undefined ? [] : [{ key: nameKey(node, label.name), value }]),
    ];
    const expected = last && { key: KEYS.snapshot(last.id, node), value: Buffer.from(last.turn) };
    const isShared = !isChanged && (await archive.write([...pointer, ...contents.using(digest, key)], { expected }));
    if (!isShared) await archive.write([...pointer, ...(await contents.adding(digest, json, key))]);
    return isChanged;
  }

  async latest(node: string, turns: Span = {}): Promise<Snapshot | undefined> {
    const [entry] = await this.archive.scan(rangeOf(KEYS.pointers(node), { isReverse: true, ...turns }), 1);
    return entry && JSON.parse(await this.contents.unpack(entry.value));
  }

  async find(node: string, nameOrId: string): Promise<Snapshot | undefined> {
    const { archive } = this;
    const turn =
      (await archive.get(nameKey(node, nameOrId))) ??
      (isId(nameOrId) ? await archive.get(KEYS.snapshot(nameOrId, node)) : undefined);
    const value = turn && (await archive.get(KEYS.pointers(node) + turn));
    return value && JSON.parse(await this.contents.unpack(value));
  }

  /** A snapshot whose name has moved to a later one comes without it. */
  async *ofNode(node: string, turns: Span): AsyncGenerator<Snapshot> {
    for await (const { value } of entriesIn(this.archive, rangeOf(KEYS.pointers(node), turns), 64)) {
      const snapshot: Snapshot = JSON.parse(await this.contents.unpack(value));
      yield (await this.hasItsName(snapshot)) ? snapshot : { ...snapshot, name: undefined };
    }
  }

  /** The snapshots of all nodes, in the order of their ids. */
  async *entries(ids: Span): AsyncGenerator<{ readonly id: string; readonly node: string }> {
    for await (const { key } of entriesIn(this.archive, rangeOf(SNAPSHOTS, ids))) yield partsOf(key);
  }

  async hasItsName({ node, name, turn }: Snapshot): Promise<boolean> {
    return name !== undefined && String(await this.archive.get(nameKey(node, name))) === turn;
  }

  async treeOf({ digest }: Snapshot, schema: Schema, warn: Warn): Promise<DataNode> {
    return runPaced(restoringTree(await this.contents.get(digest), schema, warn));
  }

  async deleting(snapshot: Snapshot): Promise<ArchiveChange[]> {
    const { id, node, name = '', turn, digest } = snapshot;
    const pointer = KEYS.pointers(node) + turn;
    const keys = [
      pointer,
      KEYS.snapshot(id, node),
      ...((await this.hasItsName(snapshot)) ? [nameKey(node, name)] : []),
    ];
    return [...keys.map((key) => ({ key, value: undefined })), ...this.contents.releasing(digest, pointer)];
  }
}

function nameKey(node: string, name: string): string {
  return KEYS.names(node) + encodeURIComponent(name);
}
