import type { Format } from '../flags/operator.ts';
import { formatCsv } from './csv.ts';
import { formatTable, type Table } from './table.ts';
import { inertJson, inertLines, inertXml } from './text.ts';

/** A result in the two shapes that the formats need. */
export interface Output {
  /** For JSON, YAML and XML. */
  readonly data: unknown;
  /** For a table and for CSV. */
  table(): Table;
  /** The name of the XML element that holds the data, or each of its entries. */
  readonly element: string;
}

export async function print(output: Output, format: Format = 'table'): Promise<void> {
  const text = await FORMATTERS[format](output);
  if (text !== '') console.log(text);
}

/** Strings such as `no` and `007` are quoted, so that a reader of any version of YAML takes them as text. */
export async function formatYaml(data: unknown): Promise<string> {
  const { stringify } = await import('yaml');
  return inertJson(stringify(data, { compat: 'yaml-1.1', lineWidth: 0, aliasDuplicateObjects: false })).replace(
    /\n$/,
    '',
  );
}

const FORMATTERS: Readonly<Record<Format, (output: Output) => string | Promise<string>>> = {
  table(output) {
    const table = output.table();
    return table.rows.length === 0 ? '' : formatTable(table);
  },
  csv(output) {
    const text = formatCsv(output.table());
    return process.stdout.isTTY ? inertLines(text) : text;
  },
  json: ({ data }) => inertJson(JSON.stringify(data, undefined, 2)),
  yaml: ({ data }) => formatYaml(data),
  xml: ({ data, element }) => inertXml(`<output>${elementsOf(element, data)}</output>`),
};

/** A module's name before a member is left out, since it is no declared prefix. */
function elementsOf(member: string, value: unknown): string {
  if (value === undefined || member.startsWith('@')) return '';
  if (Array.isArray(value)) return value.map((entry) => elementsOf(member, entry)).join('');
  const name = member.replace(/^.*:/s, '').replace(/[^\w.-]|^(?![A-Za-z_])/g, '_');
  const content =
    typeof value === 'object'
      ? Object.entries(value ?? {})
          .map(([child, below]) => elementsOf(child, below))
          .join('')
      : String(value).replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return `<${name}>${content}</${name}>`;
}
