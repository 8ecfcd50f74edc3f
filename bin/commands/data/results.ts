import type { FleetReadResult, RestconfError } from '../../../src/client/index.ts';
import { problemOf } from '../../explain.ts';
import type { OutputFlags } from '../../flags/operator.ts';
import { isMembers } from '../../input.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { inertLines } from '../../terminal/text.ts';

/** What one node has answered: `data` with its envelope, or `errors`. */
export type NodeData = Omit<FleetReadResult, 'data'> & { readonly data?: unknown };

type Cells = Record<string, string | undefined>;

export function failureOf(node: string, { errors, message }: Pick<RestconfError, 'errors' | 'message'>): NodeData {
  const error = errors.map(({ 'error-info': _, ...detail }) => detail);
  return { node, errors: { error: error.length > 0 ? error : [{ 'error-message': message }] } };
}

/** Prints one device's data: by default a leaf as its bare text, and anything else as YAML. */
export async function printData(data: unknown, { output }: OutputFlags): Promise<void> {
  const [, value] = contentOf(data);
  if (output === undefined && typeof value !== 'object') return console.log(inertLines(String(value)));
  await print({ data, element: 'data', table: () => tableOf(rowsOf(data)) }, output ?? 'yaml');
}

/** Prints the data of many devices: by default as a table, unless it has lists within it, which no cell can show. */
export function printResults(results: readonly NodeData[], { output }: OutputFlags): Promise<void> {
  const table = (): ReturnType<typeof tableOf> => {
    const rows = results.flatMap((result) => rowsOf(result.data).map((cells) => ({ result, cells })));
    // A leaf of the data may itself be named `node` or `error`, so the columns are joined by position.
    const inner = tableOf(rows.map(({ cells }) => cells));
    return {
      columns: ['node', ...inner.columns, 'error'],
      rows: rows.map(({ result }, index) => [result.node, ...(inner.rows[index] ?? []), problemOf(result)]),
    };
  };
  const isFlat = results.every(({ data }) => ![contentOf(data)[1]].flat().some(hasLists));
  return print({ data: results, element: 'result', table }, output ?? (isFlat ? 'table' : 'yaml'));
}

/** The name and the value inside an envelope. */
function contentOf(data: unknown): [name: string, value: unknown] {
  const members = membersOf(data);
  return members.length === 1 && members[0] ? members[0] : ['', data];
}

/** Without annotations, and without modules' names, so that the columns of different models line up. */
function membersOf(value: unknown): [string, unknown][] {
  const members = isMembers(value) ? Object.entries(value).filter(([name]) => !name.startsWith('@')) : [];
  const bare = (name: string): string => name.replace(/^.*:/, '');
  const isShared = (name: string): boolean => members.some(([other]) => other !== name && bare(other) === bare(name));
  return members.map(([name, below]) => [name.includes(':') && !isShared(name) ? bare(name) : name, below]);
}

function hasLists(value: unknown): boolean {
  return Array.isArray(value) ? value.some(isMembers) : membersOf(value).some(([, below]) => hasLists(below));
}

/** A row for each entry of a list, or else one row. */
function rowsOf(data: unknown): Cells[] {
  const [name, value] = contentOf(data);
  const entries: unknown[] = Array.isArray(value) && value.some(isMembers) ? value : [value];
  return entries.map((entry) => Object.fromEntries(cellsOf(isMembers(entry) ? '' : name, entry)));
}

function cellsOf(name: string, value: unknown): [string, string][] {
  if (value === undefined) return [];
  if (isMembers(value))
    return membersOf(value).flatMap(([child, below]) => cellsOf(name ? `${name}/${child}` : child, below));
  return [[name, Array.isArray(value) ? JSON.stringify(value) : String(value)]];
}
