import { type Interruptible, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { formatOf, isKey } from '../../yang/schema.ts';
import { hasHostBits } from '../../yang/string-formats.ts';
import { annotationsText } from '../annotations.ts';
import type { Path } from '../path/path.ts';
import { shownText, spellingOf, type Value } from '../value.ts';
import { formattingElement, type XmlElement } from '../xml/element.ts';
import { type DataNode, stepOf } from './tree.ts';

/** An instance that was created (no `before`), deleted (no `after`) or given another value or other annotations. */
export interface Difference {
  readonly path: Path;
  readonly before: DataNode | undefined;
  readonly after: DataNode | undefined;
}

/** Whether two spellings of one value count as a change of a leaf. */
type SpellingRule = (before: Value, after: Value) => boolean;

/** A device that shows a prefix's host bits gives them a meaning. */
const HOST_BITS: SpellingRule = (before, after) =>
  hasHostBits(formatOf(before.type), spellingOf(before)) && shownText(before) !== shownText(after);

export function differences(
  before: DataNode | undefined,
  after: DataNode | undefined,
  path: Path = [],
  isChange: SpellingRule = HOST_BITS,
): Difference[] {
  return runAtOnce(findingDifferences(before, after, path, isChange));
}

/** The topmost differences between two trees at `path`. If entries were reordered, it is their parent that differs. */
export function* findingDifferences(
  before: DataNode | undefined,
  after: DataNode | undefined,
  path: Path = [],
  isChange: SpellingRule = HOST_BITS,
): Interruptible<Difference[]> {
  const found: Difference[] = [];
  for (const difference of compare(before, after, path, isChange)) {
    if (difference) found.push(difference);
    else yield;
  }
  return found;
}

export function sameData(a: DataNode | undefined, b: DataNode | undefined): boolean {
  return runAtOnce(beingSame(a, b));
}

export function* beingSame(a: DataNode | undefined, b: DataNode | undefined): Interruptible<boolean> {
  for (const difference of compare(a, b, [], HOST_BITS)) {
    if (difference) return false;
    yield;
  }
  return true;
}

/** Gives each difference, and now and then undefined, where the search may be interrupted. */
function* compare(
  before: DataNode | undefined,
  after: DataNode | undefined,
  path: Path,
  isChange: SpellingRule,
): Generator<Difference | undefined> {
  if (shouldYield()) yield;
  if (before === after) return;
  if (!before || !after) {
    if (!isVacant(before ?? after)) yield { path, before, after };
  } else if (before.any && after.any) {
    if ((yield* xmlOf(before.any)) !== (yield* xmlOf(after.any))) yield { path, before, after };
  } else if (differsItself(before, after, isChange)) yield { path, before, after };
  else {
    for (const [id, member] of before.children) {
      const counterpart = after.children.get(id);
      const isSameLeaf = member.value && counterpart && !differsItself(member, counterpart, isChange);
      if (member !== counterpart && !isSameLeaf)
        yield* compare(member, counterpart, [...path, stepOf(member)], isChange);
      else if (shouldYield()) yield;
    }
    for (const [id, member] of after.children) {
      if (!before.children.has(id)) yield* compare(undefined, member, [...path, stepOf(member)], isChange);
      else if (shouldYield()) yield;
    }
  }
}

function differsItself(before: DataNode, after: DataNode, isChange: SpellingRule): boolean {
  return contentOf(before) !== contentOf(after) || isRespelt(before, after, isChange) || isReordered(before, after);
}

function xmlOf(element: XmlElement): Generator<undefined, string> {
  return formattingElement(element) as Generator<undefined, string>;
}

function contentOf({ value, annotations }: DataNode): string {
  return (value?.text ?? '') + annotationsText(value ? value.annotations : annotations);
}

function isRespelt({ schema, value }: DataNode, { value: later }: DataNode, isChange: SpellingRule): boolean {
  if (!value || !later || value.spelling === later.spelling) return false;
  return schema.kind === 'leaf' && !isKey(schema) && isChange(value, later);
}

/** Some devices send a container that holds nothing, and some leave it out. */
export function isVacant(data: DataNode | undefined): boolean {
  return (
    !data ||
    (data.schema.kind === 'container' &&
      !data.schema.presence &&
      !data.annotations &&
      [...data.children.values()].every(isVacant))
  );
}

function isReordered(before: DataNode, after: DataNode): boolean {
  if (!before.schema.children.some(({ orderedByUser }) => orderedByUser)) return false;
  const order = (own: DataNode, other: DataNode): string[] =>
    [...own.children]
      .filter(([id, { schema }]) => schema.orderedByUser && other.children.has(id))
      .sort(([, a], [, b]) => a.schema.order - b.schema.order)
      .map(([id]) => id);
  const later = order(after, before);
  return order(before, after).some((id, index) => id !== later[index]);
}
