import type { Edit } from '../data/edit.ts';
import { errorAt } from '../data/errors.ts';
import { formatPredicates } from '../data/instance-identifier.ts';
import { overlaps, type PathStep } from '../data/path.ts';
import { chunksToString } from '../data/sink.ts';
import { emit, idOf } from '../data/tree.ts';
import { escapeAttribute } from '../data/xml/escape.ts';
import { NETCONF_NAMESPACE, YANG_NAMESPACE } from '../data/xml/namespaces.ts';
import { declarePrefixes, XmlWriter, xmlValue } from '../data/xml/writer.ts';
import { qualifiedName, type Schema } from '../yang/schema.ts';

/** The `<config>` of an `edit-config` that makes the edits, none of which may overlap or be at the root. */
export function formatConfig(schema: Schema, edits: readonly Edit[]): string {
  const writer = new XmlWriter(schema);
  const writeLevel = (group: readonly Edit[], level: number): void => {
    const bySibling = new Map<string, Edit[]>();
    for (const edit of group) {
      const id = idOf(edit.path[level] as PathStep);
      const siblings = bySibling.get(id) ?? [];
      bySibling.set(id, siblings);
      siblings.push(edit);
    }
    const stepOf = (edits: Edit[]): PathStep => edits[0]?.path[level] as PathStep;
    for (const siblings of [...bySibling.values()].sort((a, b) => stepOf(a).node.order - stepOf(b).node.order)) {
      const edit = siblings[0] as Edit;
      const { node, keys } = stepOf(siblings);
      const isTarget = edit.path.length === level + 1;
      if (isTarget) writer.annotate(attributesOf(schema, edit));
      if (isTarget && edit.data) emit(edit.data, writer);
      else if (node.kind === 'leaf-list' && keys?.[0]) writer.leaf(node, keys[0]);
      else if (isTarget && !keys) writer.empty(node);
      else {
        writer.enter(node, keys ?? []);
        if (!isTarget) writeLevel(siblings, level + 1);
        writer.leave();
      }
    }
  };
  writeLevel(edits, 0);
  return `<config>${chunksToString(writer.finish())}</config>`;
}

function attributesOf(schema: Schema, { operation, position, path }: Edit): string {
  const attributes = ` xmlns:nc="${NETCONF_NAMESPACE}" nc:operation="${operation}"`;
  if (!position) return attributes;
  const inserted = `${attributes} xmlns:yang="${YANG_NAMESPACE}" yang:insert="${position.where}"`;
  const { node, keys } = path.at(-1) as PathStep;
  const point = position.point?.map((value) => xmlValue(value, schema));
  if (!point) return inserted;
  const modules = new Set(point.flatMap((value) => [...value.modules]));
  if (node.kind === 'leaf-list') {
    // The entry's own value declares its prefixes on this same element.
    for (const value of keys ?? []) for (const module of xmlValue(value, schema).modules) modules.delete(module);
    return `${inserted}${declarePrefixes(modules)} yang:value="${escapeAttribute(point[0]?.text ?? '')}"`;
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
  return `${inserted}${declarePrefixes(modules.add(node.module))} yang:key="${key}"`;
}

/** Splits edits into as few `edit-config`s as keep their meaning: inside one, the order of operations is not defined. */
export function batchesOf<T extends { readonly edit: Edit }>(steps: readonly T[]): T[][] {
  const batches: T[][] = [];
  for (const step of steps) {
    const { path, position } = step.edit;
    const batch = batches.at(-1);
    const fits = !position && batch?.every(({ edit }) => !edit.position && !overlaps(edit.path, path));
    if (fits) batch?.push(step);
    else batches.push([step]);
  }
  return batches;
}
