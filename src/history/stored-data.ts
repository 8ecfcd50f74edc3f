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
import { type Interruptible, sequence } from '../runtime/interruptible.ts';
import { memberName, type Schema, type SchemaNode } from '../yang/schema.ts';

// Data is archived as RFC 7951 JSON. It is read back as leniently as a device's reply, since it may break its model,
// and since the model may have changed.

/** A removal, unless it has `json` or `isMove`. */
export interface StoredEdit {
  /** Each step is a member's name and its keys. */
  readonly path: readonly (readonly [name: string, ...keys: string[]])[];
  /** The instance that replaces what is at the path. */
  readonly json?: string | undefined;
  readonly isMove?: true | undefined;
  /** The keys of the entry that this one follows, and none for the first. Undefined if it has no place to keep. */
  readonly follows?: readonly string[] | undefined;
}

export function storingEdits(edits: readonly Edit[], schema: Schema): Interruptible<StoredEdit[]> {
  return sequence(edits, function* (edit): Interruptible<StoredEdit> {
    const { path, data, position } = edit;
    return {
      path: path.map(({ node, keys = [] }) => [memberName(node), ...keys.map(spellingOf)]),
      json: data && !isMove(edit) ? yield* formattingData(data, schema, 'json') : undefined,
      isMove: isMove(edit) || undefined,
      follows: position && (position.point ?? []).map(spellingOf),
    };
  });
}

/** `warn` is told of whatever the schema has no place for, which is left out. */
export function* restoringEdits(stored: readonly StoredEdit[], schema: Schema, warn: Warn): Interruptible<Edit[]> {
  const edits = yield* sequence(stored, function* ({ path: steps, json, isMove, follows }): Interruptible<Edit[]> {
    const path = pathOf(steps, schema);
    const step = path?.at(-1);
    if (!path || !step) {
      warn(`/${steps.map(([name]) => name).join('/')} is not in the device's present model`);
      return [];
    }
    const point = follows?.length ? keysOf(step.node, follows, schema) : undefined;
    const position = follows && { where: point ? ('after' as const) : ('first' as const), point };
    if (isMove) return [{ operation: 'merge', path, data: instanceOf(step), position }];
    if (json === undefined) return [{ operation: 'remove', path }];
    const [data] = (yield* restoringTree(json, schema, warn, step.node.parent)).children.values();
    return data ? [{ operation: 'replace', path, data, position }] : [];
  });
  return edits.flat();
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
