import type { ChangeLabel, EditStatus, IntendedRpc } from '../data/recording.ts';
import type { Warn } from '../data/warnings.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { type Archive, type ArchiveChange, entriesIn } from '../store/archive/archive.ts';
import type { Schema } from '../yang/schema.ts';
import type { Contents } from './contents.ts';
import type { Delta } from './delta.ts';
import { CHANGES, KEYS, partsOf, rangeOf, type Span } from './keys.ts';
import { ChangeMarks } from './marks.ts';
import type { ArchivedSchemas } from './schemas.ts';
import { restoringDelta, storingDelta } from './stored-data.ts';

/** One node's part in a change. */
export interface ChangeRecord extends ChangeLabel {
  readonly node: string;
  readonly turn: string;
  /** Undefined for drift. */
  readonly user: string | undefined;
  readonly outcome: EditStatus;
  readonly error?: string | undefined;
  /** For a part of an apply: where the device was. No other device may be finished or undone in its place. */
  readonly address?: string | undefined;
  /** The digest of the device's schema at the time. */
  readonly schema: string;
  /** As in `IntendedEdit`. */
  readonly losses?: readonly string[] | undefined;
  readonly isBlind?: boolean | undefined;
  readonly rpc?: string | undefined;
  /** The delta as JSON, or an RPC's XML. A long one is a content of its own, and `digest` names it. */
  readonly text?: string | undefined;
  readonly digest?: string | undefined;
}

/** What the index by time says of a record. */
export interface ChangeEntry {
  readonly id: string;
  readonly node: string;
  readonly turn: string;
  readonly user: string | undefined;
}

export type NewRecord = Omit<ChangeRecord, 'schema' | 'text' | 'digest'>;

const MAX_INLINE_LENGTH = 2000;

/** The records of all changes: by node in the order of its turns, and for all nodes in the order of their ids. */
export class ChangeLog {
  readonly marks: ChangeMarks;

  constructor(
    private readonly archive: Archive,
    private readonly contents: Contents,
    private readonly schemas: ArchivedSchemas,
  ) {
    this.marks = new ChangeMarks(archive);
  }

  /** Resolves once the record is on disk. */
  async add(given: NewRecord, schema: Schema, content: Delta | IntendedRpc['xml']): Promise<ChangeRecord> {
    const { contents } = this;
    const { id, node, turn, user } = given;
    const text = typeof content === 'string' ? content : await runPaced(storingDelta(content, schema));
    const digest = text.length > MAX_INLINE_LENGTH ? await contents.digestOf(text) : undefined;
    const record = { ...given, schema: await this.schemas.digestOf(schema), ...(digest ? { digest } : { text }) };
    const entry = { key: KEYS.change(id, node), value: Buffer.from(JSON.stringify([turn, user])) };
    const own = await this.writing(record);
    // A rollout tries a node again under the same id, once the earlier attempt is undone.
    const isNew = given.outcome === 'unknown';
    const earlier = isNew && given.kind === 'rollout' ? await this.find(id, node) : undefined;
    const open = given.journal
      ? [{ key: KEYS.open(node) + turn, value: isNew ? Buffer.from(given.journal) : undefined }]
      : [];
    await this.archive.write([
      ...(earlier ? await this.deleting(earlier) : []),
      own,
      entry,
      ...open,
      ...(given.kind === 'drift' ? [] : this.marks.marking(given)),
      ...(digest ? await contents.adding(digest, text, own.key) : []),
    ]);
    return record;
  }

  /** Gives an applied record the delta that its device turned out to make. */
  async correct({ text: _, digest, ...rest }: ChangeRecord, schema: Schema, delta: Delta): Promise<void> {
    const corrected = await this.add({ ...rest, outcome: 'applied' }, schema, delta);
    if (digest && digest !== corrected.digest)
      await this.archive.write(this.contents.releasing(digest, KEYS.records(rest.node) + rest.turn), { isLazy: true });
  }

  /** If this write is lost, the outcome stays `unknown`, which is still true. So it need not wait for the disk. */
  async settle(
    record: ChangeRecord,
    outcome: EditStatus,
    error: string | undefined,
    isLeftOpen: boolean,
  ): Promise<void> {
    const closing =
      record.journal && !isLeftOpen ? [{ key: KEYS.open(record.node) + record.turn, value: undefined }] : [];
    const settled = { ...record, outcome, error };
    await this.archive.write([await this.writing(settled), ...closing, ...this.marks.marking(settled)], {
      isLazy: true,
    });
  }

  async get({ node, turn }: Pick<ChangeEntry, 'node' | 'turn'>): Promise<ChangeRecord | undefined> {
    const value = await this.archive.get(KEYS.records(node) + turn);
    return value && JSON.parse(await this.contents.unpack(value));
  }

  /** The node's part in that change, if it had one. */
  async find(id: string, node: string): Promise<ChangeRecord | undefined> {
    const key = KEYS.change(id, node);
    const value = await this.archive.get(key);
    return value && this.get(entryOf(key, value));
  }

  async *ofNode(node: string, turns: Span): AsyncGenerator<ChangeRecord> {
    for await (const { value } of entriesIn(this.archive, rangeOf(KEYS.records(node), turns), 64))
      yield JSON.parse(await this.contents.unpack(value));
  }

  async *entries(ids: Span, pageSize = 1000): AsyncGenerator<ChangeEntry> {
    for await (const { key, value } of entriesIn(this.archive, rangeOf(CHANGES, ids), pageSize))
      yield entryOf(key, value);
  }

  textOf({ text, digest = '' }: ChangeRecord): Promise<string> | string {
    return text ?? this.contents.get(digest);
  }

  /** The record's edits in the terms of `schema`, which may be a later one than the record's. An RPC has none. */
  async deltaOf(record: ChangeRecord, schema: Schema, warn: Warn): Promise<Delta> {
    if (record.rpc !== undefined) return { redo: [], undo: [] };
    return runPaced(restoringDelta(await this.textOf(record), schema, warn));
  }

  /** What deletes a record, whether or not it can still be read. */
  async deleting(entry: ChangeEntry): Promise<ArchiveChange[]> {
    const key = KEYS.records(entry.node) + entry.turn;
    const { digest } = (await this.get(entry).catch(() => undefined)) ?? {};
    return [
      { key, value: undefined },
      { key: KEYS.change(entry.id, entry.node), value: undefined },
      ...(digest ? this.contents.releasing(digest, key) : []),
    ];
  }

  private async writing(record: ChangeRecord): Promise<ArchiveChange> {
    return { key: KEYS.records(record.node) + record.turn, value: await this.contents.pack(JSON.stringify(record)) };
  }
}

export function hasEdits({ rpc, text }: ChangeRecord): boolean {
  return rpc === undefined && text !== '';
}

function entryOf(key: string, value: Buffer): ChangeEntry {
  const [turn, user] = JSON.parse(String(value));
  return { ...partsOf(key), turn, user: user ?? undefined };
}
