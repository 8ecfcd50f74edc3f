import { quote } from '../../runtime/suggest.ts';
import { isData, type Schema } from '../../yang/schema.ts';
import { errorAt } from '../errors.ts';
import { childByName, describeUnknown } from '../path/names.ts';
import type { Path } from '../path/path.ts';
import { type Selection, unite } from '../query.ts';

const NAME = /[\w.:-]+/y;

/** The `fields-expr` of RFC 8040 §4.8.3, as a selection below `target`. A ";" may also follow a ")". */
export function parseFields(schema: Schema, target: Path, text: string): Selection[] {
  let at = 0;
  const eat = (mark: string): boolean => text[at] === mark && ++at > 0;
  const unexpected = (expected: string): Error => {
    const found = at < text.length ? `${quote(text[at] as string)} at character ${at + 1}` : 'the end';
    const hint = text[at] === ',' ? '; fields are separated by ";"' : '';
    return errorAt(target, 'invalid-value', `fields=${quote(text)}: expected ${expected}, found ${found}${hint}`);
  };
  const field = (parent: Path): Selection => {
    NAME.lastIndex = at;
    const name = NAME.exec(text)?.[0];
    if (name === undefined) throw unexpected('a name');
    at += name.length;
    const parentNode = parent.at(-1)?.node ?? schema.root;
    const node = childByName(parentNode, name);
    if (!node || !isData(node))
      throw errorAt(parent, 'invalid-value', `in fields, ${describeUnknown(parentNode, name, schema)}`);
    const here = [...parent, { node }];
    if (eat('/')) return { node, children: [field(here)] };
    if (!eat('(')) return { node };
    const children = list(here);
    if (!eat(')')) throw unexpected('";" or ")"');
    return { node, children };
  };
  const list = (parent: Path): Selection[] => {
    const fields = [field(parent)];
    while (eat(';')) fields.push(field(parent));
    return unite(fields);
  };
  const fields = list(target);
  if (at < text.length) throw unexpected('";"');
  return fields;
}
