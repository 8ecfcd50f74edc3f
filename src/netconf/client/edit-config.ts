import { errorAt } from '../../data/errors.ts';
import { formatPredicates } from '../../data/path/instance-identifier.ts';
import type { PathStep } from '../../data/path/path.ts';
import { bareKey } from '../../data/prefixes.ts';
import { chunksToString } from '../../data/sink.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { type DataNode, emitting, idOf } from '../../data/tree/tree.ts';
import { spellingOf } from '../../data/value.ts';
import { formatAttributes } from '../../data/xml/attributes.ts';
import { escapeAttribute } from '../../data/xml/escape.ts';
import { NETCONF_NAMESPACE, YANG_NAMESPACE } from '../../data/xml/namespaces.ts';
import { declarePrefixes, xmlValue } from '../../data/xml/values.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** An edit as it is sent. Unlike a user's, a deletion may carry the data that it deletes. */
export interface WireEdit extends Pick<Edit, 'operation' | 'path' | 'position'> {
  readonly data?: DataNode | undefined;
}

/** `sparse` writes no `operation` for a merge, which is the default; `bare` also gives the others no namespace. */
export type AttributeStyle = 'standard' | 'sparse' | 'bare';

/** The `<config>` of an `edit-config` that makes the edits, none of which may overlap or be at the root. */
export function* formattingConfig(
  schema: Schema,
  edits: readonly WireEdit[],
  style: AttributeStyle = 'standard',
): Interruptible<string> {
  const writer = new XmlWriter(schema, spellingOf);
  yield* writingLevel({ schema, writer, style }, edits, 0);
  return `<config>${chunksToString(writer.finish())}</config>`;
}

interface ConfigOutput {
  readonly schema: Schema;
  readonly writer: XmlWriter;
  readonly style: AttributeStyle;
}

/** Writes edits whose paths agree in their first `level` steps. */
function* writingLevel(output: ConfigOutput, group: readonly WireEdit[], level: number): Interruptible {
  const { schema, writer, style } = output;
  const bySibling = new Map<string, WireEdit[]>();
  for (const edit of group) {
    const id = idOf(edit.path[level] as PathStep);
    const siblings = bySibling.get(id) ?? [];
    bySibling.set(id, siblings);
    siblings.push(edit);
    if (shouldYield()) yield;
  }
  const stepOf = (edits: WireEdit[]): PathStep => edits[0]?.path[level] as PathStep;
  for (const siblings of [...bySibling.values()].sort((a, b) => stepOf(a).node.order - stepOf(b).node.order)) {
    if (shouldYield()) yield;
    const edit = siblings[0] as WireEdit;
    const { node, keys } = stepOf(siblings);
    const isTarget = edit.path.length === level + 1;
    const isPlain =
      (edit.operation === 'merge' || (edit.operation === 'replace' && node.kind === 'leaf')) && !edit.position;
    if (isTarget && (style === 'standard' || !isPlain)) {
      writer.addAttributes(style === 'bare' ? ` operation="${edit.operation}"` : attributesOf(schema, edit));
    }
    if (isTarget && edit.data) yield* emitting(edit.data, writer);
    else if (node.kind === 'leaf-list' && keys?.[0]) writer.leaf(node, bareKey(keys[0]));
    else if (isTarget && !keys) writer.empty(node);
    else {
      writer.enter(node, keys?.map(bareKey) ?? []);
      if (!isTarget) yield* writingLevel(output, siblings, level + 1);
      writer.leave();
    }
  }
}

function attributesOf(schema: Schema, { operation, position, path }: WireEdit): string {
  const attributes = ` xmlns:nc="${NETCONF_NAMESPACE}" nc:operation="${operation}"`;
  if (!position) return attributes;
  const inserted = `${attributes} xmlns:yang="${YANG_NAMESPACE}" yang:insert="${position.where}"`;
  const { node, keys } = path.at(-1) as PathStep;
  const point = position.point?.map((value) => xmlValue(value, schema, spellingOf(value)));
  if (!point) return inserted;
  const modules = new Set(point.flatMap((value) => [...value.modules]));
  const foreign = position.point?.flatMap((value) => bareKey(value).annotations ?? []);
  const head = inserted + formatAttributes(foreign, schema, inserted);
  if (node.kind === 'leaf-list') {
    // The entry's own value declares its prefixes on this same element.
    for (const value of keys ?? []) for (const module of xmlValue(value, schema).modules) modules.delete(module);
    return `${head}${declarePrefixes(modules)} yang:value="${escapeAttribute(point[0]?.text ?? '')}"`;
  }
  if (point.some(({ text }) => text.includes("'") && text.includes('"'))) {
    throw errorAt(
      path,
      'operation-not-supported',
      'NETCONF cannot name an insertion point whose key has both kinds of quote',
    );
  }
  const predicates = node.keys.map((key, index) => ({ key, value: point[index]?.text ?? '' }));
  const key = escapeAttribute(formatPredicates(predicates, qualifiedName));
  return `${head}${declarePrefixes(modules.add(node.module))} yang:key="${key}"`;
}

/**
 * Splits edits into as few `edit-config`s as keep their meaning: inside one, the order of operations is not defined.
 * That of insertions is (RFC 7950 §7.8.6), and with `joinsInserts` they share an RPC too.
 */
export function* batchesOf<T extends { readonly edit: WireEdit }>(
  steps: readonly T[],
  joinsInserts: boolean,
): Interruptible<T[][]> {
  const batches: T[][] = [];
  // The paths in the last batch, and all that lies above them.
  let [targets, ancestors, cases] = [new Set<string>(), new Set<string>(), new Map<SchemaNode, SchemaNode>()];
  for (const step of steps) {
    if (shouldYield()) yield;
    const { path, position } = step.edit;
    const ids: string[] = [];
    for (const pathStep of path) ids.push(`${ids.at(-1) ?? ''}\x02${idOf(pathStep)}`);
    const own = ids.at(-1) ?? '';
    const batch = batches.at(-1);
    const overlaps = ancestors.has(own) || ids.some((id) => targets.has(id));
    // Writing one case of a choice deletes the others.
    const ownCases = path.flatMap(({ node }) => node.cases);
    const hasRival = ownCases.some(({ choice, branch }) => (cases.get(choice) ?? branch) !== branch);
    const isAlike = batch?.[0]?.edit.position ? joinsInserts && position : !position;
    if (batch && isAlike && !overlaps && !hasRival) batch.push(step);
    else {
      batches.push([step]);
      [targets, ancestors, cases] = [new Set(), new Set(), new Map()];
    }
    for (const { choice, branch } of ownCases) cases.set(choice, branch);
    targets.add(own);
    for (const id of ids) ancestors.add(id);
  }
  return batches;
}
