import type { SchemaNode } from '../../yang/schema.ts';
import { readValue } from '../value-parser.ts';
import { parseIdentifier } from './instance-identifier.ts';
import { childByName, type NameContext } from './names.ts';
import type { Path, PathStep } from './path.ts';
import { keyLeavesOf } from './path.ts';

/** The path that an instance-identifier names, if all of it is in the schema. A list may come without its keys. */
export function resolveIdentifier(text: string, context: NameContext): Path | undefined {
  const path: PathStep[] = [];
  for (const { module, name, predicates } of parseIdentifier(text, context) ?? []) {
    const parent: SchemaNode = path.at(-1)?.node ?? context.schema.root;
    const node = childByName(parent, `${module.name}:${name}`) ?? childByName(parent, name);
    if (!node) return undefined;
    const keys = keyLeavesOf(node).flatMap((leaf) => {
      const given = predicates.find(({ key }) => (key === '.' ? leaf === node : key?.name === leaf.name));
      return given ? [readValue(leaf, given.value, { schema: context.schema })] : [];
    });
    if (keys.length !== predicates.length || (keys.length > 0 && keys.length < node.keys.length)) return undefined;
    path.push(keys.length > 0 ? { node, keys } : { node });
  }
  return path.length > 0 ? path : undefined;
}
