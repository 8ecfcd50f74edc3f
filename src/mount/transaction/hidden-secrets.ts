import { errorAt, ofEdit } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { type Edit, instancesAt, rivalChoice } from '../../data/tree/edit.ts';
import { type DataNode, find, walk } from '../../data/tree/tree.ts';
import { isData, isKey, isLeaf, type SchemaNode } from '../../yang/schema.ts';

// Many devices leave a secret out of their replies, or show asterisks for it. One that is left out cannot be told from
// one that is not set, unless the device shows another of its kind.

/** Whether every secret that the edits write, or may delete, can be seen. `after` is a reading since they were made. */
export function showsSecrets(edits: readonly Edit[], before: DataNode, after: DataNode = before): boolean {
  const written = edits.flatMap(({ path, data }) => (data ? [...walk(data, path)] : []));
  if (written.some(([{ schema, value }, path]) => value && schema.secret && !isLegible(find(after, path))))
    return false;
  const reached = [
    ...edits.flatMap((edit) => secretsReplaced(edit, before)),
    ...edits.flatMap(({ path, data }) =>
      data ? path.flatMap((_, depth) => secretsOusted(path.slice(0, depth), before)) : [],
    ),
    ...written.flatMap(([, path]) => secretsOusted(path, before)),
  ];
  if (reached.length === 0) return true;
  const read = [...new Set([before, after])].flatMap((tree) => [...walk(tree, [])].map(([data]) => data));
  const shown = new Set(read.filter(isLegible).map(({ schema }) => schema));
  return reached.every((node) => shown.has(node));
}

/** Whether what `tree` has at those paths can be written back without the loss of a secret. */
export function isWholeAt(paths: readonly Path[], tree: DataNode): boolean {
  return showsSecrets(
    paths.map((path): Edit => ({ operation: 'delete', path })),
    tree,
  );
}

/** A `remove` of what the device does not show sends nothing, so nobody could say that the secret is gone. */
export function refuseBlindRemovals(edits: readonly Edit[], before: DataNode): void {
  for (const [index, { operation, path }] of edits.entries()) {
    if (operation !== 'remove' || !instancesAt(before, path).every(isVacant) || isWholeAt([path], before)) continue;
    const problem = 'may have a secret that the device does not show, so it cannot be removed; replace what holds it';
    throw ofEdit(errorAt(path, 'operation-not-supported', problem), index);
  }
}

/** The edits without the asterisks that stand for a secret, which a device would take as the new one. */
export function withoutPlaceholders(edits: readonly Edit[]): Edit[] {
  const isReal = (data: DataNode): boolean =>
    !data.value || !data.schema.secret || isKey(data.schema) || isLegible(data);
  const real = (data: DataNode): DataNode => ({
    ...data,
    children: new Map([...data.children].flatMap(([id, member]) => (isReal(member) ? [[id, real(member)]] : []))),
  });
  return edits.flatMap((edit) => (!edit.data ? edit : isReal(edit.data) ? { ...edit, data: real(edit.data) } : []));
}

function secretsReplaced({ operation, path, position }: Edit, before: DataNode): SchemaNode[] {
  if (operation === 'create' || (operation === 'merge' && !position)) return [];
  // A move is undone by replacing what holds the list.
  const target = position ? path.slice(0, -1) : path;
  const instances = instancesAt(before, target);
  return instances.length > 0 ? instances.flatMap(secretsIn) : secretsIfHidden(target, before);
}

/** Writing one case of a choice deletes the others. */
function secretsOusted(path: Path, before: DataNode): SchemaNode[] {
  const node = path.at(-1)?.node;
  if (!node?.parent || node.cases.length === 0 || !hasHolders(path, before)) return [];
  const rivals = node.parent.children.filter((sibling) => rivalChoice(node, sibling));
  return secretsAmong(rivals, find(before, path.slice(0, -1)));
}

/** The secrets that may be at a path where the device shows nothing. */
function secretsIfHidden(path: Path, tree: DataNode): SchemaNode[] {
  const node = path.at(-1)?.node;
  return node && hasHolders(path, tree) ? secretsOfAbsent(node) : [];
}

/** Whether all that is above the path exists, but for containers that mean nothing by themselves. */
function hasHolders(path: Path, tree: DataNode): boolean {
  return path
    .slice(0, -1)
    .every(
      ({ node }, depth) =>
        (isPlainContainer(node) && node.cases.length === 0) || !isVacant(find(tree, path.slice(0, depth + 1))),
    );
}

function secretsIn(data: DataNode): SchemaNode[] {
  if (!data.value) return secretsAmong(data.schema.children, data);
  return data.schema.secret && !isKey(data.schema) ? [data.schema] : [];
}

function secretsAmong(nodes: readonly SchemaNode[], holder: DataNode | undefined): SchemaNode[] {
  const members = [...(holder?.children.values() ?? [])];
  const present = [...new Set(members.map(({ schema }) => schema))];
  const absent = nodes.filter((node) => !present.some((other) => other === node || rivalChoice(node, other)));
  return [
    ...members.filter(({ schema }) => nodes.includes(schema)).flatMap(secretsIn),
    ...absent.flatMap(secretsOfAbsent),
  ];
}

function secretsOfAbsent(node: SchemaNode): SchemaNode[] {
  if (!isData(node) || !node.config) return [];
  // A number or a flag, such as a tunnel's `key`, is not what devices hide.
  if (isLeaf(node) && !node.scalars.some(({ kind }) => kind === 'string' || kind === 'binary')) return [];
  if ((node.secret && !node.parent?.secret) || node.secret === 'known') return [node];
  return isPlainContainer(node) ? node.children.flatMap(secretsOfAbsent) : [];
}

function isLegible(data: DataNode | undefined): boolean {
  return !isVacant(data) && !/^\*+$/.test(data?.value?.text ?? '');
}

function isPlainContainer({ kind, presence }: SchemaNode): boolean {
  return kind === 'container' && !presence;
}
