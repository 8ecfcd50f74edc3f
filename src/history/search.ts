import { RpcError } from '../data/errors.ts';
import { AnyToJson } from '../data/json/any.ts';
import { childByNamespace } from '../data/path/names.ts';
import type { Path } from '../data/path/path.ts';
import { type PathRules, parsePath, splitPath } from '../data/path/url.ts';
import { formattingContent, parsingXml } from '../data/xml/element.ts';
import { printable } from '../data/xml/escape.ts';
import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import { pacer } from '../runtime/pace.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import type { ChangeRecord } from './changes.ts';
import { itemsOf } from './delta.ts';
import type { History } from './history.ts';
import { idAt, millisOf, timeOf } from './ids.ts';
import type { Span } from './keys.ts';
import { Shown, type Viewer } from './shown.ts';

export interface Search extends Span {
  /** The `next` of an earlier page. */
  readonly after?: string | undefined;
  /** Undefined for all. */
  readonly nodes: ReadonlySet<string> | undefined;
  readonly user: string | undefined;
  readonly path: { readonly text: string; readonly rules: PathRules } | undefined;
  /** Set if the span is that of one change's id. */
  readonly isOneChange: boolean;
  readonly limit: number;
  /** Leave out the data, and keep who changed which nodes. */
  readonly isBrief: boolean;
}

/** The output of `ofgate:history`. */
export interface Page {
  readonly change: readonly object[];
  readonly count: number;
  /** The `after` of the next page. */
  readonly next?: string | undefined;
}

/** A page ends early once it has cost so much, so that no search of a large archive runs for long. */
const MOST = { entries: 200_000, records: 20_000, characters: 8 * 1024 * 1024 } as const;

/** A node's turn comes at most this long after the time of its change. */
const MAX_WAIT_MILLIS = 86_400_000;

interface Candidate {
  readonly id: string;
  /** Where it stands in the order of the search. */
  readonly place: string;
  readonly node: string;
  readonly user: string | undefined;
  load(): Promise<ChangeRecord | undefined> | ChangeRecord;
}

/** The changes that match, newest first. Each has the results of the nodes that match, and that have a viewer. */
export async function searchHistory(
  history: History,
  search: Search,
  viewerOf: (node: string) => Viewer | undefined,
): Promise<Page> {
  const found = new Map<string, { readonly result: object[] }>();
  const spent = { entries: 0, records: 0, characters: 0 };
  const paths = new SearchedPath(search.path);
  const pause = pacer();
  let last: string | undefined;
  for await (const candidate of candidates(history, search)) {
    await pause();
    const { id, place, node, user } = candidate;
    const isSpent =
      spent.entries++ > MOST.entries || spent.records > MOST.records || spent.characters > MOST.characters;
    if (place !== last && (found.size >= search.limit || isSpent))
      return { change: [...found.values()], count: found.size, next: last };
    last = place;
    if (search.nodes?.has(node) === false || (search.user !== undefined && user !== search.user)) continue;
    if (id < (search.from ?? '') || id >= (search.to ?? '~')) continue;
    const viewer = viewerOf(node);
    if (!viewer) continue;
    spent.records++;
    const record = await candidate.load();
    const result = record && (await resultOf(history, record, search, viewer, paths));
    if (!record || !result) continue;
    spent.characters += result.length;
    const { kind, comment } = record;
    // A restore may have loaded the snapshot of a node that is hidden.
    const origin = kind === 'restore' ? / of (.*)/s.exec(record.source ?? '')?.[1] : undefined;
    const source = origin === undefined || viewerOf(origin) ? record.source : undefined;
    const change = found.get(id) ?? { id, time: timeOf(id), user, kind, comment, source, result: [] as object[] };
    found.set(id, change);
    // The search runs backwards, also through the nodes of one change.
    change.result.unshift(result.leaves);
  }
  paths.checkUnderstood();
  return { change: [...found.values()], count: found.size };
}

/** One node has an index of its own, so its last changes come quickly however many others there are. */
async function* candidates({ changes }: History, search: Search): AsyncGenerator<Candidate> {
  const { from, to, after } = search;
  const upTo = (end: string | undefined): Span => ({ from, to: [end, after].sort()[0], isReverse: true });
  const [only, another] = search.nodes ?? [];
  if (only !== undefined && another === undefined && !search.isOneChange) {
    const turns = upTo(to && idAt(millisOf(to) + MAX_WAIT_MILLIS));
    for await (const record of changes.ofNode(only, turns)) yield { ...record, place: record.turn, load: () => record };
  } else
    for await (const entry of changes.entries(upTo(to)))
      yield { ...entry, place: entry.id, load: () => changes.get(entry) };
}

async function resultOf(
  { changes, schemas }: History,
  record: ChangeRecord,
  { isBrief, path }: Search,
  viewer: Viewer,
  paths: SearchedPath,
): Promise<{ readonly leaves: object; readonly length: number } | undefined> {
  const { node, outcome, rpc, error, losses = [], isBlind } = record;
  const head = { node, outcome, rpc };
  // Whoever may read only some paths learns of no change outside them.
  const needsChange = path !== undefined || viewer.rights.role === 'none';
  if (isBrief && !needsChange) return { leaves: head, length: 0 };
  const schema = await schemas.get(record.schema);
  const [shown, within] = [new Shown(schema, viewer), paths.in(schema)];
  if (!within) return undefined;
  const items = await runPaced(itemsOf(await changes.deltaOf(record, schema, viewer.warn)));
  const change = await runPaced(shown.changes(items, within));
  if (needsChange && change.length === 0) return undefined;
  if (isBrief) return { leaves: head, length: 0 };
  // Neither the input of an RPC nor the words of an error can be read from the device.
  const input =
    rpc && shown.seesAll ? await runPaced(inputOf(await changes.textOf(record), schema, viewer)) : undefined;
  const warning = [
    ...(isBlind ? ['the device refused to show what it had before'] : []),
    ...(viewer.rights.role === 'none' ? [] : losses).map((loss) => `a revert cannot put back ${loss}`),
  ];
  const length = change.reduce(
    (sum, each) => sum + each.path.length + (each.before?.length ?? 0) + (each.after?.length ?? 0),
    0,
  );
  const leaves = { ...head, change, input, warning, error: shown.seesAll && error ? printable(error) : undefined };
  return { leaves, length: length + (input?.length ?? 0) };
}

function* inputOf(xml: string, schema: Schema, { encoding }: Viewer): Interruptible<string> {
  const operation = yield* parsingXml(xml);
  if (encoding === 'xml') return yield* formattingContent({ ...operation, namespace: '' });
  const node = childByNamespace(schema.root, operation.name, operation.namespace);
  const input = node?.kind === 'rpc' ? descendant(node, 'input') : undefined;
  return `{${yield* new AnyToJson(schema).members(operation, input)}}`;
}

/** The path of a search, in the terms of each schema. A fleet may have models that lack it. */
class SearchedPath {
  private readonly parsed = new Map<Schema, Path | RpcError>();

  constructor(private readonly written: Search['path']) {}

  in(schema: Schema): Path | undefined {
    const known = this.parsed.get(schema) ?? this.parse(schema);
    this.parsed.set(schema, known);
    return known instanceof RpcError ? undefined : known;
  }

  /** A mistyped path must not pass for one that nobody has changed. */
  checkUnderstood(): void {
    const [first, ...others] = this.parsed.values();
    if (first instanceof RpcError && others.every((each) => each instanceof RpcError))
      throw new RpcError([{ ...first.details[0], tag: 'invalid-value' }]);
  }

  private parse(schema: Schema): Path | RpcError {
    try {
      return this.written ? parsePath(schema, [], splitPath(this.written.text), this.written.rules) : [];
    } catch (error) {
      if (error instanceof RpcError) return error;
      throw error;
    }
  }
}
