import { escapeAttribute, textElement } from '../data/xml/escape.ts';
import { splitPrefix } from '../yang/library.ts';
import { argumentOf, child, childrenOf, parseYang, type Statement } from '../yang/parser.ts';
import type { Module, Schema } from '../yang/schema.ts';

/** The name of each keyword's argument where it is not `name` (RFC 7950 §13.1). */
const KEYWORDS_BY_ARGUMENT: Readonly<Record<string, string>> = {
  'target-node': 'augment deviation refine',
  module: 'belongs-to import include',
  date: 'revision revision-date',
  condition: 'must when',
  uri: 'namespace',
  tag: 'unique',
  text: 'contact description organization reference',
  value:
    'config default deviate error-app-tag error-message fraction-digits key length mandatory max-elements min-elements modifier ordered-by path pattern position prefix presence range require-instance status value yang-version yin-element',
  '': 'input output',
};

const ARGUMENTS: ReadonlyMap<string, string> = new Map(
  Object.entries(KEYWORDS_BY_ARGUMENT).flatMap(([name, keywords]) =>
    keywords.split(' ').map((keyword) => [keyword, name] as const),
  ),
);

/** A module or submodule of `schema` in YIN, the XML form of YANG. */
export function formatYin(text: string, schema: Schema): string {
  const root = parseYang(text, '');
  const owner = child(root, 'belongs-to') ?? root;
  const modules = new Map(
    [owner, ...childrenOf(root, 'import')].flatMap((statement): [string, Module][] => {
      const [prefix = '', module] = [argumentOf(statement, 'prefix'), schema.modules.get(statement.argument)];
      return module && /^[A-Za-z_][\w.-]*$/.test(prefix) ? [[prefix, module]] : [];
    }),
  );
  const extensions = new Map(
    [...modules].map(([prefix, module]) => [
      prefix,
      [module, ...module.submodules].flatMap((source) => childrenOf(parseYang(source.text, ''), 'extension')),
    ]),
  );
  const format = ({ keyword, argument, children }: Statement, declarations = ''): string => {
    const [prefix, name] = splitPrefix(keyword);
    // Without its module, an extension has no namespace to stand in.
    if (prefix !== undefined && !modules.has(prefix)) return '';
    const extension = extensions.get(prefix ?? '')?.find((statement) => statement.argument === name);
    const declared = extension && child(extension, 'argument');
    const label = prefix === undefined ? (ARGUMENTS.get(keyword) ?? 'name') : (declared?.argument ?? '');
    const isElement = declared
      ? argumentOf(declared, 'yin-element') === 'true'
      : label === 'text' || keyword === 'error-message';
    const attribute = /^[\w.-]+$/.test(label) && !isElement ? ` ${label}="${escapeAttribute(argument)}"` : '';
    const element = isElement ? textElement(prefix === undefined ? label : `${prefix}:${label}`, argument) : '';
    const content = element + children.map((statement) => format(statement)).join('');
    return `<${keyword}${attribute}${declarations}${content ? `>${content}</${keyword}>` : '/>'}`;
  };
  const prefixes = [...modules].map(([prefix, { namespace }]) => ` xmlns:${prefix}="${escapeAttribute(namespace)}"`);
  return format(root, ` xmlns="urn:ietf:params:xml:ns:yang:yin:1"${prefixes.join('')}`);
}
