import { errorAt, ofEdit } from '../../data/errors.ts';
import { encodePath, type Path, wholeListOf } from '../../data/path/path.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { rivalChoice } from '../../data/tree/draft-branch.ts';
import { type Edit, instancesAt } from '../../data/tree/edit.ts';
import { rewriting } from '../../data/tree/rewrite.ts';
import { type DataNode, find, leafOf, pathToFirst, walk } from '../../data/tree/tree.ts';
import { type Interruptible, mapping } from '../../runtime/interruptible.ts';
import { isData, isKey, isLeaf, type SchemaNode } from '../../yang/schema.ts';
import { isPlaceholder, mayBePlaceholder } from '../profiles/placeholders.ts';

// Many devices leave a secret out of their replies, or show a placeholder for it. No edit can put such a secret back.
// One that is left out cannot be told from one that is not set, unless the device shows another of its kind. Only
// the mark `known` counts here: a mere guess from a name would make harmless edits look dangerous.

/** What an edit overwrites or deletes: a placeholder that the device has shown, or a secret that it may have left out. */
type Overwritten = DataNode | SchemaNode;

/**
 * Whether the edits overwrite or delete a secret that the device hides. `after` is a reading of the device with all of
 * the edits made, if there is one.
 */
export function* losesSecret(edits: readonly Edit[], before: DataNode, after?: DataNode): Interruptible<boolean> {
  const overwritten: Overwritten[][] = yield* mapping(edits, (edit) => replacedBy(edit, before));
  // The entries of a list in a choice all have the same rivals.
  const inCases = new Map<string, Path>();
  const noteCase = (path: Path): void => {
    if (path.at(-1)?.node.cases.length) inCases.set(encodePath(wholeListOf(path)), path);
  };
  for (const edit of edits) {
    if (!edit.data) continue;
    for (const depth of edit.path.keys()) noteCase(edit.path.slice(0, depth));
    for (const [data, path] of walk(edit.data, edit.path)) {
      noteCase(path);
      const own = data.value || data.any ? at(path, before) : [];
      if (own.length > 0) overwritten.push(own);
      if (
        after &&
        data.schema.secret &&
        hasAncestors(path, before) &&
        isMasked(data, find(before, path), find(after, path))
      )
        return true;
      yield;
    }
  }
  overwritten.push((yield* mapping(inCases.values(), (path) => inOtherCases(path, before))).flat());
  const items = overwritten.flat();
  if (items.some(isInstance)) return true;
  if (after && edits.some(({ path, data }) => hasSecretKey(path) && !find(data ? after : before, path))) return true;
  return isAnyUnseen(items, after ? [before, after] : [before]);
}

/**
 * Whether there may be more at those paths than `tree` shows, so that writing it back could lose a secret. `reading` is
 * what the device itself has shown, if `tree` has edits in it.
 */
export function hidesSecretAt(paths: readonly Path[], tree: DataNode, reading = tree): boolean {
  const found = paths.flatMap((path) => at(path, tree));
  return found.some(isInstance) || isAnyUnseen(found, [reading]);
}

/** Whether one of the items is a secret of which none of the readings has an instance. */
function isAnyUnseen(items: readonly Overwritten[], readings: readonly DataNode[]): boolean {
  return items.some((item) => !isInstance(item) && !readings.some((tree) => showsSecret(tree, item)));
}

/** Whether a reading has a real value of that secret anywhere, which a device that hides it would not give. */
export function showsSecret(reading: DataNode, secret: SchemaNode): boolean {
  return secretsShownIn(reading).has(secret);
}

const SHOWN = new WeakMap<DataNode, Set<SchemaNode>>();

function secretsShownIn(reading: DataNode): ReadonlySet<SchemaNode> {
  const known = SHOWN.get(reading);
  if (known) return known;
  const shown = new Set<SchemaNode>();
  const visit = (data: DataNode): void => {
    if (data.schema.secret && !isVacant(data) && !mayBePlaceholder(data)) shown.add(data.schema);
    data.children.forEach(visit);
  };
  visit(reading);
  SHOWN.set(reading, shown);
  return shown;
}

/** Whether a device could have a secret at that node and show nothing there. */
export function mayBeLeftOut(node: SchemaNode | undefined): boolean {
  return node !== undefined && secretsOfAbsent(node).length > 0;
}

/** Refuses edits that would write a placeholder, as happens when what was read is written back. */
export function refusePlaceholders(
  edit: { readonly path: Path; readonly data?: DataNode | undefined },
  index?: number,
): void {
  if (!edit.data || !(holdsPlaceholder(edit.data) || keysIn(edit.path).some(isPlaceholder))) return;
  const path = [...edit.path, ...(pathToFirst(edit.data, isPlaceholder) ?? [])];
  const problem =
    'is what the device shows in place of a secret, and would become the new secret; give the real value, or PATCH without this leaf';
  throw ofEdit(errorAt(path, 'invalid-value', problem), index);
}

/** The edits without their placeholders, and without the entries that a placeholder names. */
export function* withoutPlaceholders(edits: readonly Edit[]): Interruptible<Edit[]> {
  const isReal = (data: DataNode): boolean =>
    !mayBePlaceholder(data) &&
    !data.schema.keys.some((node) => {
      const key = find(data, [{ node }]);
      return key && mayBePlaceholder(key);
    });
  const real: Edit[] = [];
  for (const edit of edits) {
    yield;
    if (keysIn(edit.path).some(mayBePlaceholder)) continue;
    if (!edit.data) real.push(edit);
    else {
      const data = yield* rewriting(edit.data, (member) => (isReal(member) ? member : undefined));
      if (data) real.push({ ...edit, data });
    }
  }
  return real;
}

/** Whether a device that hides the keys of a list could have the instance at `path` and seem not to. */
export function hasSecretKey(path: Path): boolean {
  return keysIn(path).some(({ schema }) => schema.secret === 'known');
}

function keysIn(path: Path): DataNode[] {
  return path.flatMap(({ node, keys = [] }) => keys.map((value, index) => leafOf(node.keys[index] ?? node, value)));
}

function holdsPlaceholder(data: DataNode): boolean {
  if (data.value || data.any) return isPlaceholder(data);
  for (const member of data.children.values()) if (holdsPlaceholder(member)) return true;
  return false;
}

/** A secret that looks the same, or is as absent, after it was given another value is one that the device hides. */
function isMasked({ schema, value }: DataNode, before: DataNode | undefined, after: DataNode | undefined): boolean {
  const shown = before?.value?.text;
  if (!schema.secret || !value || schema.defaults.includes(value.text)) return false;
  return shown !== value.text && shown === after?.value?.text;
}

function replacedBy({ operation, path }: Edit, before: DataNode): Overwritten[] {
  return operation === 'create' || operation === 'merge' ? [] : at(path, before);
}

function at(path: Path, tree: DataNode): Overwritten[] {
  const instances = instancesAt(tree, path);
  if (instances.length > 0) return instances.flatMap(within);
  const node = path.at(-1)?.node;
  return node && hasAncestors(path, tree) ? secretsOfAbsent(node) : [];
}

/** Writing one case of a choice deletes the others. */
function inOtherCases(path: Path, before: DataNode): Overwritten[] {
  const node = path.at(-1)?.node;
  if (!node?.parent || node.cases.length === 0 || !hasAncestors(path, before)) return [];
  const rivals = node.parent.children.filter((sibling) => rivalChoice(node, sibling));
  return among(rivals, find(before, path.slice(0, -1)));
}

/** Whether all that is above the path exists, but for containers that mean nothing by themselves. */
export function hasAncestors(path: Path, tree: DataNode): boolean {
  return path
    .slice(0, -1)
    .every(
      ({ node }, depth) =>
        (isPlainContainer(node) && node.cases.length === 0) || !isVacant(find(tree, path.slice(0, depth + 1))),
    );
}

function within(data: DataNode): Overwritten[] {
  if (data.value || data.any) return mayBePlaceholder(data) ? [data] : [];
  return among(data.schema.children, data);
}

function among(nodes: readonly SchemaNode[], parent: DataNode | undefined): Overwritten[] {
  const [found, present]: [Overwritten[], SchemaNode[]] = [[], []];
  for (const member of parent?.children.values() ?? []) {
    if (!present.includes(member.schema)) present.push(member.schema);
    if (nodes.includes(member.schema)) for (const item of within(member)) found.push(item);
  }
  for (const node of nodes)
    if (!present.some((other) => other === node || rivalChoice(node, other))) found.push(...secretsOfAbsent(node));
  return found;
}

function secretsOfAbsent(node: SchemaNode): SchemaNode[] {
  if (!isData(node) || !node.config || isKey(node)) return [];
  // A number or a flag, such as `password-length`, is not what devices hide.
  if (isLeaf(node) && !node.scalars.some(({ kind }) => kind === 'string' || kind === 'binary')) return [];
  if (node.secret === 'known') return [node];
  return isPlainContainer(node) ? node.children.flatMap(secretsOfAbsent) : [];
}

function isInstance(item: Overwritten): item is DataNode {
  return 'schema' in item;
}

function isPlainContainer({ kind, presence }: SchemaNode): boolean {
  return kind === 'container' && !presence;
}
