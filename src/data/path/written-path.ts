import { splitPrefix } from '../../yang/library.ts';
import { isData, type LeafNode, qualifiedName, type SchemaNode } from '../../yang/schema.ts';
import { errorAt } from '../errors.ts';
import { spellingOf } from '../value.ts';
import { parseValue } from '../value-parser.ts';
import type { XmlScope } from '../xml/tag.ts';
import type { WrittenStep } from './instance-identifier.ts';
import { childByPrefix, describeUnknown, type NameContext } from './names.ts';
import { keyLeavesOf, MOUNT_STEP, type Path, type PathStep } from './path.ts';

// Paths that select data, as a subscription's does. Unlike the path of a resource, such a path may leave out the keys
// of any list, and then stands for each of the list's entries.

/** In XML, the mount step may have any prefix that `scope` binds to the module `yang-ext`. */
export function isMountStep({ name }: WrittenStep, scope?: XmlScope): boolean {
  const [prefix = '', local] = splitPrefix(name);
  return name === MOUNT_STEP || (local === 'mount' && scope?.resolve(prefix)?.endsWith(':yang-ext') === true);
}

/** Looks the steps up in the schema, and checks their keys against their types. */
export function resolveSteps(steps: readonly WrittenStep[], context: NameContext): Path {
  const path: PathStep[] = [];
  for (const { name, keys } of steps) {
    const parent: SchemaNode = path.at(-1)?.node ?? context.schema.root;
    const node = childByPrefix(parent, name, context);
    if (!node || !isData(node)) throw errorAt(path, 'invalid-value', describeUnknown(parent, name, context.schema));
    const leaves = keyLeavesOf(node);
    const values = keysInOrder(node, keys, path).map((text, index) =>
      parseValue(leaves[index] as LeafNode, text, context, [...path, { node }]),
    );
    path.push(values.length > 0 ? { node, keys: values } : { node });
  }
  return path;
}

/** The reverse of `resolveSteps`. The steps have module names for prefixes, so they can be resolved in another schema. */
export function writtenStepsOf(path: Path): WrittenStep[] {
  return path.map(({ node, keys = [] }) => ({
    name: qualifiedName(node),
    keys: keys.map((key) => ({ name: undefined, value: spellingOf(key) })),
  }));
}

function keysInOrder(node: SchemaNode, keys: WrittenStep['keys'], parent: Path): string[] {
  const leaves = keyLeavesOf(node);
  const given = new Map(keys.map(({ name, value }, index) => [name ? splitPrefix(name)[1] : index, value]));
  const texts = leaves.flatMap((leaf, index) => given.get(index) ?? given.get(leaf === node ? '.' : leaf.name) ?? []);
  if (given.size === 0 || (given.size === leaves.length && texts.length === leaves.length)) return texts;
  const needed =
    leaves.length > 0 ? `the keys ${leaves.map(({ name }) => name).join(', ')}; give all or none` : 'no keys';
  throw errorAt(parent, 'invalid-value', `${node.name} has ${needed}`);
}
