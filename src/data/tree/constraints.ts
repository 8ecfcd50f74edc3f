import { type Interruptible, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { isLeaf, isMultiple, type LeafNode, type SchemaNode } from '../../yang/schema.ts';
import { errorAt, type RpcError } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { branchOf, type DataNode, idOf, stepOf, walk } from './tree.ts';

/**
 * Checks mandatory nodes and the sizes of lists (RFC 7950 §8.1), for data that no device will validate. `must` and
 * `when` are not evaluated, so a node with a `when` is never demanded. Subtrees that `data` shares with `unchanged` are
 * skipped.
 */
export function checkRequired(data: DataNode, path: Path, unchanged?: DataNode): void {
  runAtOnce(checkingRequired(data, path, unchanged));
}

export function* checkingRequired(data: DataNode, path: Path, unchanged?: DataNode): Interruptible {
  for (const fault of missingIn(data, path, unchanged)) {
    if (fault) throw fault;
    yield;
  }
}

/**
 * Checks that each leafref's value exists in some instance of its target; the path's predicates are not applied.
 * `isInTree` tells which targets `root` can hold, if not all.
 */
export function checkReferences(root: DataNode, isInTree?: (target: SchemaNode) => boolean): void {
  for (const fault of danglingIn(root, isInTree)) if (fault) throw fault;
}

/** What the two checks above find in the configuration `after`, and did not in `before`. */
export function* faultsBroughtBy(before: DataNode, after: DataNode): Interruptible<RpcError[]> {
  const faults = yield* findingFaults(after, before);
  if (faults.length === 0) return faults;
  const known = new Set((yield* findingFaults(before, after)).map(({ message }) => message));
  return faults.filter(({ message }) => !known.has(message));
}

function* findingFaults(root: DataNode, unchanged: DataNode): Interruptible<RpcError[]> {
  const faults: RpcError[] = [];
  for (const search of [missingIn(root, [], unchanged), danglingIn(root)]) {
    for (const fault of search) {
      if (fault) faults.push(fault);
      else yield;
    }
  }
  return faults;
}

/** Gives each fault, and now and then undefined, where the search may be interrupted. */
type Search = Generator<RpcError | undefined>;

function* missingIn(data: DataNode, path: Path, unchanged?: DataNode): Search {
  if (shouldYield()) yield;
  if (data === unchanged || isLeaf(data.schema)) return;
  const counts = new Map<SchemaNode, number>();
  for (const [id, member] of data.children) {
    for (const node of [member.schema, ...member.schema.cases.map(({ branch }) => branch)]) {
      counts.set(node, (counts.get(node) ?? 0) + 1);
    }
    yield* missingIn(member, [...path, stepOf(member)], unchanged?.children.get(id));
  }
  // A device starts with an empty datastore, so no top-level node is demanded.
  if (data.schema.kind !== 'root') return yield* missingAmong(data.schema, counts, path);
  for (const [node, count] of counts) if (count > node.maxElements) yield wrongSize([{ node }], node, count);
}

function* missingAmong(owner: SchemaNode, counts: ReadonlyMap<SchemaNode, number>, path: Path): Search {
  for (const node of owner.declared) {
    const count = counts.get(node) ?? 0;
    const here = [...path, { node }];
    if (!node.config || (node.conditional && count === 0)) continue;
    if (node.kind === 'choice') {
      const chosen = node.declared.find((branch) => counts.has(branch));
      if (chosen) yield* missingAmong(chosen, counts, path);
      else if (node.mandatory) {
        const cases = node.declared.map(({ name }) => name).join(', ');
        yield errorAt(path, 'data-missing', `needs one of ${cases}`, { type: 'application', appTag: 'missing-choice' });
      }
    } else if (count === 0 && (node.mandatory || node.minElements > 0)) {
      yield errorAt(here, 'data-missing', 'is mandatory', { type: 'application' });
    } else if (isMultiple(node) && (count < node.minElements || count > node.maxElements)) {
      yield wrongSize(here, node, count);
    } else if (count === 0 && node.kind === 'container' && !node.presence) yield* missingIn(branchOf(node), here);
  }
}

function wrongSize(path: Path, { minElements, maxElements }: SchemaNode, count: number): RpcError {
  const few = count < minElements;
  const problem = `has ${count} entries, and needs ${few ? `at least ${minElements}` : `at most ${maxElements}`}`;
  return errorAt(path, 'operation-failed', problem, {
    type: 'application',
    appTag: few ? 'too-few-elements' : 'too-many-elements',
  });
}

function* danglingIn(root: DataNode, isInTree?: (target: SchemaNode) => boolean): Search {
  const known = new Map<LeafNode, Set<string | undefined>>();
  for (const [{ schema, value }, path] of walk(root, [])) {
    if (shouldYield()) yield;
    if (!isLeaf(schema) || schema.type.kind !== 'leafref' || !schema.type.requireInstance) continue;
    const { target, path: where } = schema.type;
    if (!target?.config || isInTree?.(target) === false) continue;
    const values = known.get(target) ?? new Set(instancesOf(root, target).map((leaf) => leaf.value?.text));
    known.set(target, values);
    if (values.has(value?.text)) continue;
    const shown = schema.secret ? 'the value' : quote(value?.text ?? '');
    yield errorAt(path, 'data-missing', `${shown} is not among ${where}`, {
      type: 'application',
      appTag: 'instance-required',
    });
  }
}

function instancesOf(root: DataNode, node: SchemaNode): DataNode[] {
  if (!node.parent) return [root];
  return instancesOf(root, node.parent).flatMap(({ children }) =>
    isMultiple(node)
      ? [...children.values()].filter(({ schema }) => schema === node)
      : (children.get(idOf({ node })) ?? []),
  );
}
