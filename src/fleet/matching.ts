import { DEVICE, policyFor } from '../access/rules.ts';
import { errorAt } from '../data/errors.ts';
import { formatPath, type Path, type PathStep } from '../data/path/path.ts';
import { ANY, parsePattern } from '../data/path/pattern.ts';
import { type Query, type Selection, selectionOf, unite } from '../data/query.ts';
import { type Readable, readTree } from '../data/read/readable.ts';
import { isVacant } from '../data/tree/diff.ts';
import { branchOf, type DataNode, idOf, keysOf, stepOf } from '../data/tree/tree.ts';
import { parseValue } from '../data/value-parser.ts';
import { filtering, type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { isLeaf, isMereGrouping, type Schema } from '../yang/schema.ts';
import type { Condition, EntrySearch } from './protocol.ts';

/** An instance that a pattern has found, or the place of one that is absent. */
export interface Found {
  readonly path: Path;
  readonly data: DataNode | undefined;
}

/** Reads all that the patterns can find. */
export function readMatching(source: Readable, patterns: readonly Path[]): Promise<DataNode> {
  const content: Query['content'] = patterns.some((path) => path.at(-1)?.node.config === false) ? 'all' : 'config';
  for (const pattern of patterns) source.checkReadable?.(withoutWildcards(pattern));
  return readTree(source, content, selectionMatching(patterns));
}

export function selectionMatching(patterns: readonly Path[]): Selection[] {
  return unite(patterns.flatMap((pattern) => selectionOf({ path: withoutWildcards(pattern) }) ?? []));
}

function withoutWildcards(pattern: Path): Path {
  return pattern.map((step) => (step.keys?.includes(ANY) ? { node: step.node } : step));
}

/** Follows the steps of a pattern that lie below `from`. Only what exists is followed, but for plain containers. */
export function* finding(from: Found, pattern: Path): Interruptible<Found[]> {
  let found = [from];
  for (const step of pattern.slice(from.path.length)) {
    const next: Found[] = [];
    for (const { path, data } of found) {
      const node = path.at(-1)?.node;
      const parent = data ?? (node && isMereGrouping(node) ? branchOf(node) : undefined);
      if (parent && !step.keys?.includes(ANY) && step.node.kind !== 'list')
        next.push({ path: [...path, step], data: parent.children.get(idOf(step)) });
      else
        for (const entry of parent?.children.values() ?? []) {
          if (isNamedBy(step, entry)) next.push({ path: [...path, stepOf(entry)], data: entry });
          if (shouldYield()) yield;
        }
    }
    found = next;
  }
  return found;
}

function isNamedBy({ node, keys = [] }: PathStep, entry: DataNode): boolean {
  return entry.schema === node && keys.every((key, index) => key === ANY || key.text === keysOf(entry)[index]?.text);
}

/** A condition in the terms of one schema. Values are compared in canonical form, and a leaf that is not set has its default. */
export class ParsedCondition {
  readonly pattern: Path;
  private readonly wanted: string | undefined;

  constructor(
    private readonly schema: Schema,
    base: Path,
    private readonly written: Condition,
  ) {
    const { path, equals, notEquals, exists } = written;
    this.pattern = parsePattern(schema, base, path);
    const [node, text] = [this.pattern.at(-1)?.node, equals ?? notEquals];
    if ([equals, notEquals, exists].filter((each) => each !== undefined).length !== 1)
      throw errorAt(this.pattern, 'invalid-value', 'needs one of equals, not-equals and exists');
    if (text !== undefined && !(node && isLeaf(node)))
      throw errorAt(this.pattern, 'invalid-value', 'is no leaf, so it has no value to compare');
    this.wanted =
      node && isLeaf(node) && text !== undefined ? parseValue(node, text, { schema }, this.pattern).text : undefined;
  }

  /** As a `match`: some instance equals the value, or none does, or any exists. */
  *holdsForSome(from: Found): Interruptible<boolean> {
    const { equals, exists } = this.written;
    const found = yield* finding(from, this.pattern);
    if (exists !== undefined) return found.some(({ data }) => !isVacant(data)) === exists;
    return found.some((each) => textAt(each) === this.wanted) === (equals !== undefined);
  }

  /** As a `verify`: there is an instance, and each one fits. Gives what is wrong, if anything is. */
  *faultBelow(from: Found): Interruptible<string | undefined> {
    const { equals, exists } = this.written;
    const found = yield* finding(from, this.pattern);
    if (found.length === 0) return exists === false ? undefined : matchesNothing(this.pattern);
    const fits = (each: Found): boolean =>
      exists === undefined
        ? textAt(each) !== undefined && (textAt(each) === this.wanted) === (equals !== undefined)
        : isVacant(each.data) !== exists;
    const wrong = found.find((each) => !fits(each));
    return wrong && `/${formatPath(wrong.path)} ${this.describe(wrong)}`;
  }

  /** Every role can read why a rollout has stopped, so this gives no value that some role may not see. */
  private describe(wrong: Found): string {
    const { equals } = this.written;
    const value = textAt(wrong);
    const isHidden = wrong.path.some(({ node }) => policyFor(DEVICE, this.schema).isHidden(node));
    const wanted = equals === undefined || isHidden ? '' : `, not ${quote(equals)}`;
    if (value === undefined) return wrong.data ? 'exists' : `is absent${wanted}`;
    return isHidden ? 'has the wrong value' : `is ${quote(value)}${wanted}`;
  }
}

export function matchesNothing(pattern: Path): string {
  return `/${formatPath(pattern).replaceAll('%2A', '*')} matches nothing`;
}

/** The value of a leaf, or else its default. */
export function textAt({ path, data }: Found): string | undefined {
  return data?.value?.text ?? path.at(-1)?.node.defaults[0];
}

/** `for-each` and its `match`, in the terms of one schema. */
export class ParsedSearch {
  readonly pattern: Path;
  private readonly conditions: readonly ParsedCondition[];

  constructor(schema: Schema, { path, match }: EntrySearch) {
    this.pattern = parsePattern(schema, [], path);
    if (this.pattern.length === 0) throw errorAt([], 'invalid-value', 'for-each needs a path below the root');
    this.conditions = match.map((condition) => new ParsedCondition(schema, this.pattern, condition));
  }

  /** What must be read for `entriesIn`. */
  get patterns(): Path[] {
    return [this.pattern, ...this.conditions.map(({ pattern }) => pattern)];
  }

  *entriesIn(root: DataNode): Interruptible<Found[]> {
    const entries: Found[] = [];
    for (const entry of yield* filtering(
      yield* finding({ path: [], data: root }, this.pattern),
      ({ data }) => !isVacant(data),
    )) {
      let isMatch = true;
      for (const condition of this.conditions) isMatch &&= yield* condition.holdsForSome(entry);
      if (isMatch) entries.push(entry);
    }
    return entries;
  }
}
