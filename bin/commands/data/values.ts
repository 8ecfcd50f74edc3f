import { childByName } from '../../../src/data/path/names.ts';
import { isLeaf, qualifiedName, type SchemaNode } from '../../../src/yang/schema.ts';
import type { Target } from '../../fleet/target.ts';
import { isMembers } from '../../input.ts';

/** The JSON for a leaf's typed text. The gateway types a string by the model, so only the type `empty` needs more. */
export function leafValue(node: SchemaNode, text: string): unknown {
  return text === '' && isLeaf(node) && node.scalars.some(({ kind }) => kind === 'empty') ? [null] : text;
}

/** A value inside its target's name, as an edit needs it. The user may have written that name, or only the content. */
export function enveloped({ node }: Pick<Target, 'node'>, value: unknown): object {
  const [name, ...others] = isMembers(value) ? Object.keys(value).filter((member) => !member.startsWith('@')) : [];
  const namesTarget =
    name !== undefined && others.length === 0 && node.parent && childByName(node.parent, name) === node;
  if (namesTarget || node.kind === 'root') return value as object;
  return { [qualifiedName(node)]: typeof value === 'string' ? leafValue(node, value) : value };
}
