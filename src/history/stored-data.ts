import { AnyFromJson } from '../data/json/any.ts';
import { parsingJson } from '../data/json/parser.ts';
import { formattingData } from '../data/output/writers.ts';
import { childByName } from '../data/path/names.ts';
import { keyLeavesOf, type Path, type PathStep } from '../data/path/path.ts';
import type { Edit } from '../data/tree/edit.ts';
import { isMove } from '../data/tree/replay.ts';
import { type DataNode, instanceOf, TreeSink } from '../data/tree/tree.ts';
import { spellingOf, type Value } from '../data/value.ts';
import { readValue } from '../data/value-parser.ts';
import type { Warn } from '../data/warnings.ts';
import { XmlDecoder } from '../data/xml/decoder.ts';
import { replayingContent } from '../data/xml/element.ts';
import { describeOmission } from '../data/xml/omission.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { LongText } from '../runtime/text.ts';
import { memberName, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Delta } from './delta.ts';

// Data is archived as RFC 7951 JSON. It is read back as leniently as a device's reply, since it may break its model,
// and since the model may have changed.

/** A removal, unless it has `json` or `isMove`. */
interface StoredEdit {
  /** Set for an edit of the way back. */
  readonly undoes?: true | undefined;
  /** Each step is a member's name and its keys. */
  readonly path: readonly (readonly [name: string, ...keys: string[]])[];
  /** The instance that replaces what is at the path. */
  readonly json?: string | undefined;
  readonly isMove?: true | undefined;
  /** The keys of the entry that this one follows, and none for the first. Undefined if it has no place to keep. */
  readonly follows?: readonly string[] | undefined;
}

/** One edit on each line, so that no step has to write or read all of a large change. */
export function* storingDelta({ redo, undo }: Delta, schema: Schema): Interruptible<string> {
  const lines = new LongText();
  for (const edits of [redo, undo])
    for (const edit of edits) {
      const { path, data, position } = edit;
      const stored: StoredEdit = {
        undoes: edits === undo || undefined,
        path: path.map(({ node, keys = [] }) => [memberName(node), ...keys.map(spellingOf)]),
        json: data && !isMove(edit) ? yield* formattingData(data, schema, 'json') : undefined,
        isMove: isMove(edit) || undefined,
        follows: position && (position.point ?? []).map(spellingOf),
      };
      lines.add(`${JSON.stringify(stored)}\n`);
      if (shouldYield()) yield;
    }
  return lines.text;
}

/** `warn` is told of whatever the schema has no place for, which is left out. */
export function* restoringDelta(text: string, schema: Schema, warn: Warn): Interruptible<Delta> {
  const [redo, undo]: [Edit[], Edit[]] = [[], []];
  for (const [line] of text.matchAll(/[^\n]+/g)) {
    const stored: StoredEdit = JSON.parse(line);
    const edit = yield* restoringEdit(stored, schema, warn);
    if (edit) (stored.undoes ? undo : redo).push(edit);
    if (shouldYield()) yield;
  }
  return { redo, undo };
}

function* restoringEdit(stored: StoredEdit, schema: Schema, warn: Warn): Interruptible<Edit | undefined> {
  const { path: steps, json, isMove, follows } = stored;
  const path = pathOf(steps, schema);
  const step = path?.at(-1);
  if (!path || !step) {
    warn(`/${steps.map(([name]) => name).join('/')} is not in the device's present model`);
    return undefined;
  }
  const point = follows?.length ? keysOf(step.node, follows, schema) : undefined;
  const position = follows && { where: point ? ('after' as const) : ('first' as const), point };
  if (isMove) return { operation: 'merge', path, data: instanceOf(step), position };
  if (json === undefined) return { operation: 'remove', path };
  const [data] = (yield* restoringTree(json, schema, warn, step.node.parent)).children.values();
  return data && { operation: 'replace', path, data, position };
}

/** The children of `parent` from a JSON object. */
export function* restoringTree(
  json: string,
  schema: Schema,
  warn: Warn,
  parent: SchemaNode = schema.root,
): Interruptible<DataNode> {
  const sink = new TreeSink(parent);
  const decoder = new XmlDecoder(schema, parent, sink, { onOmit: (omission) => warn(describeOmission(omission)) });
  const members = yield* parsingJson(json, Number.POSITIVE_INFINITY);
  const reader = new AnyFromJson(schema, [], (name) =>
    warn(`the data of ${name} is left out: the module is not loaded`),
  );
  yield* replayingContent(yield* reader.element('data', '', members, () => parent), decoder);
  return sink.tree;
}

function pathOf(steps: StoredEdit['path'], schema: Schema): Path | undefined {
  const path: PathStep[] = [];
  for (const [name, ...keys] of steps) {
    const node = childByName(path.at(-1)?.node ?? schema.root, name);
    if (!node || keyLeavesOf(node).length !== keys.length) return undefined;
    path.push(keys.length > 0 ? { node, keys: keysOf(node, keys, schema) } : { node });
  }
  return path;
}

function keysOf(node: SchemaNode, texts: readonly string[], schema: Schema): Value[] {
  return keyLeavesOf(node).map((leaf, index) => readValue(leaf, texts[index] ?? '', { schema }));
}
