import { type ModuleLibrary, splitPrefix } from './library.ts';
import { argumentOf, rootOf, type Statement } from './parser.ts';

const TEMPLATES = [
  'ietf-restconf:yang-data',
  'ietf-yang-structure-ext:structure',
  'ietf-yang-structure-ext:augment-structure',
];

/** An extension's keyword, with the name of its module in place of the prefix. */
export function extensionName(statement: Statement, library: ModuleLibrary): string | undefined {
  const [prefix, name] = splitPrefix(statement.keyword);
  if (prefix === undefined) return undefined;
  const root = rootOf(statement);
  const declaration = library.importsOf(root).find((entry) => argumentOf(entry, 'prefix') === prefix);
  return `${declaration?.argument ?? argumentOf(root, 'belongs-to') ?? root.argument}:${name}`;
}

/** The bare keyword of an extension that defines data outside any datastore (RFC 8040 §8, RFC 8791). */
export function templateKind(statement: Statement, library: ModuleLibrary): string | undefined {
  const isTemplate = !statement.parent?.parent && TEMPLATES.includes(extensionName(statement, library) ?? '');
  return isTemplate ? splitPrefix(statement.keyword)[1] : undefined;
}
