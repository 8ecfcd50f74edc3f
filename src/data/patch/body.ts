import { type Interruptible, oneStep, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { quote } from '../../runtime/suggest.ts';
import { isAny, isLeaf, isMultiple, type LeafNode, type SchemaNode } from '../../yang/schema.ts';
import { type Annotations, annotated, DEFAULT_TAG, filterAnnotations, isTaggedDefault } from '../annotations.ts';
import { errorAt, missingElement } from '../errors.ts';
import type { Path, PathStep } from '../path/path.ts';
import { rivalChoice } from '../tree/draft-branch.ts';
import { addChild, anyOf, type DataNode, idOf, leafOf, stepOf } from '../tree/tree.ts';
import type { Value } from '../value.ts';
import type { XmlElement } from '../xml/element.ts';

/** With more members than this, an RPC's lists are counted before they are decoded, so that a refusal comes soon. */
const MANY_MEMBERS = 10_000;

export type Members<Item> = readonly (readonly [SchemaNode, Item])[];

/** How to read data in one encoding. `Item` is one instance as that encoding's parser gives it. */
export interface BodySyntax<Item> {
  /** The instances inside a container or list entry, one for each entry of a list. */
  members(item: Item, node: SchemaNode, path: Path): Interruptible<Members<Item>>;
  value(item: Item, leaf: LeafNode, path: Path): Value;
  any(item: Item, node: SchemaNode, path: Path): Interruptible<XmlElement>;
  annotations(item: Item, path: Path): Annotations;
  /**
   * Is called for each instance once its path is known. The result, if any, takes the instance's place in its parent.
   */
  intercept?(item: Item, path: Path, decoding: Interruptible<DataNode>): Interruptible<DataNode | undefined>;
}

export function decodeBody<Item>(syntax: BodySyntax<Item>, item: Item, parent: Path, step: PathStep): DataNode {
  return runAtOnce(decodingBody(syntax, item, parent, step));
}

/**
 * Reads what a user wrote as the instance `step` below `parent`, checking structure and types. If `step` has keys,
 * those in the body must agree with them, and may be left out.
 */
export function decodingBody<Item>(
  syntax: BodySyntax<Item>,
  item: Item,
  parent: Path,
  step: PathStep,
): Interruptible<DataNode> {
  return decodingInstance(syntax, item, parent, step) as Interruptible<DataNode>;
}

function decodingInstance<Item>(
  syntax: BodySyntax<Item>,
  item: Item,
  parent: Path,
  step: PathStep,
): Interruptible<DataNode | undefined> {
  const { node } = step;
  const unkeyed = node.kind === 'root' ? parent : [...parent, step];
  const finish = (path: Path, decoding: Interruptible<DataNode>): Interruptible<DataNode | undefined> =>
    syntax.intercept?.(item, path, decoding) ?? decoding;
  if (isAny(node)) return finish(unkeyed, decodingAny(syntax, item, node, unkeyed));
  if (isLeaf(node)) {
    if (node.kind === 'leaf')
      return finish(
        unkeyed,
        oneStep(() => leafOf(node, decodeValue(syntax, item, node, unkeyed))),
      );
    const value = agreed(node, decodeValue(syntax, item, node, unkeyed), step.keys?.[0], unkeyed);
    return finish(
      [...parent, { node, keys: [value] }],
      oneStep(() => leafOf(node, value)),
    );
  }
  return decodingWithKeys(syntax, item, parent, step, unkeyed);
}

function* decodingWithKeys<Item>(
  syntax: BodySyntax<Item>,
  item: Item,
  parent: Path,
  step: PathStep,
  unkeyed: Path,
): Interruptible<DataNode | undefined> {
  const { node } = step;
  const members = yield* syntax.members(item, node, unkeyed);
  const keys = node.keys.map((key, index) => {
    const given = members.find(([member]) => member === key);
    const expected = step.keys?.[index];
    const at = [...unkeyed, { node: key }];
    if (given) return agreed(key, decodeValue(syntax, given[1], key, at), expected, at);
    if (!expected) throw missingElement(unkeyed, key.name, `an entry needs its key "${key.name}"`);
    return expected;
  });
  const path = keys.length > 0 ? [...parent, { node, keys }] : unkeyed;
  const decoding = decodingBranch(syntax, item, { node, keys }, members, path);
  return yield* syntax.intercept?.(item, path, decoding) ?? decoding;
}

function* decodingAny<Item>(
  syntax: BodySyntax<Item>,
  item: Item,
  node: SchemaNode,
  path: Path,
): Interruptible<DataNode> {
  return anyOf(node, yield* syntax.any(item, node, path));
}

function* decodingBranch<Item>(
  syntax: BodySyntax<Item>,
  item: Item,
  { node, keys }: { readonly node: SchemaNode; readonly keys: readonly Value[] },
  members: Members<Item>,
  path: Path,
): Interruptible<DataNode> {
  if (shouldYield()) yield;
  if (members.length > MANY_MEMBERS && !isInDatastore(node)) checkMaxElements(members, path);
  const children = yield* decodingMembers(syntax, members, path);
  for (const [index, key] of node.keys.entries()) addChild(children, leafOf(key, keys[index] as Value));
  // Some servers tag a container that holds only defaults. The tags of its leaves say the same.
  const annotations = filterAnnotations(syntax.annotations(item, path), (annotation) => annotation !== DEFAULT_TAG);
  return annotations ? { schema: node, children, annotations } : { schema: node, children };
}

function checkMaxElements(members: Members<unknown>, path: Path): void {
  const counts = new Map<SchemaNode, number>();
  for (const [node] of members) {
    const count = (counts.get(node) ?? 0) + 1;
    if (count > node.maxElements)
      throw errorAt([...path, { node }], 'too-big', `has more than the limit of ${node.maxElements} entries`);
    counts.set(node, count);
  }
}

function decodeValue<Item>(syntax: BodySyntax<Item>, item: Item, leaf: LeafNode, path: Path): Value {
  const value = annotated(syntax.value(item, leaf, path), syntax.annotations(item, path));
  if (!isTaggedDefault(value) || leaf.defaults.some((text) => text === value.text || text === value.spelling))
    return value;
  // RFC 6243 §4.5.2. Someone may have changed the value and left the tag, and one of the two would be lost.
  const problem = leaf.defaults.length > 0 ? 'but has another value' : 'but has none';
  throw errorAt(path, 'invalid-value', `is tagged as its default, ${problem}; leave the tag out to set the value`);
}

function* decodingMembers<Item>(
  syntax: BodySyntax<Item>,
  members: Members<Item>,
  path: Path,
): Interruptible<Map<string, DataNode>> {
  const children = new Map<string, DataNode>();
  let inCases: Set<SchemaNode> | undefined;
  for (const [node, item] of members) {
    const member = yield* decodingInstance(syntax, item, path, { node });
    if (!member) continue;
    const step = stepOf(member);
    const mayRepeat = isMultiple(node) && (!node.config || step.keys?.length === 0 || !isInDatastore(node));
    if (!mayRepeat && children.has(idOf(step))) throw errorAt([...path, step], 'malformed-message', 'is given twice');
    if (node.cases.length > 0 && !inCases?.has(node)) {
      inCases ??= new Set();
      for (const other of inCases) {
        const choice = rivalChoice(node, other);
        const problem = `"${other.name}" and "${node.name}" are different cases of the choice ${choice?.name}; give one`;
        if (choice) throw errorAt(path, 'bad-element', problem, { bad: { element: node.name } });
      }
      inCases.add(node);
    }
    addChild(children, member);
  }
  return children;
}

function isInDatastore({ kind, parent }: SchemaNode): boolean {
  return kind !== 'input' && kind !== 'output' && (!parent || isInDatastore(parent));
}

function agreed(leaf: LeafNode, given: Value, expected: Value | undefined, path: Path): Value {
  if (!expected || expected.text === given.text) return given;
  const [inBody, inUrl] = leaf.secret ? ['one value', 'another'] : [quote(given.text), quote(expected.text)];
  throw errorAt(path, 'malformed-message', `the body has ${inBody} for this key, but the URL has ${inUrl}`);
}
