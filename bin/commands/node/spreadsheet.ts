import { CsvError, type Options, parse } from 'csv-parse/sync';
import { quote } from '../../../src/runtime/suggest.ts';
import { unguarded } from '../../terminal/csv.ts';
import { type Column, columnOf } from './columns.ts';
import { emptyRow, type Inventory, NO_SECRETS, put } from './rows.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** How many rows, such as a title, may stand above the header. */
const MAX_ROWS_ABOVE = 30;

interface Header {
  readonly delimiter: string;
  /** Counted from 0. */
  readonly row: number;
}

/** Reads CSV as spreadsheets save it. Undefined if no row near the top has the heading `id` and another. */
export function readSpreadsheet(content: string): Inventory | undefined {
  // Excel takes this line for an instruction, and does not count it as a row.
  const [hint = '', declared] = /^"?sep=(.)"?[,;\t]*(?:\r\n?|\n)/i.exec(content) ?? [];
  const text = content.slice(hint.length);
  const header = findHeader(text, declared ? [declared] : DELIMITERS);
  if (!header) return undefined;
  const inventory: Inventory = { rows: [], faults: [], notes: [] };
  try {
    readRows(recordsOf(text, header.delimiter), header.row, inventory);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    inventory.faults.push(
      `row ${Number(error.records) + 1}: a cell's quotes do not pair up; a quote within a cell is written twice`,
    );
  }
  return inventory;
}

function recordsOf(text: string, delimiter: string, more: Options = {}): string[][] {
  const lineEnds = ['\r\n', '\n', '\r'];
  return parse(text, {
    delimiter,
    record_delimiter: lineEnds,
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    ...more,
  });
}

function findHeader(text: string, delimiters: readonly string[]): Header | undefined {
  const candidates = delimiters.flatMap((delimiter) =>
    recordsOf(text, delimiter, { to: MAX_ROWS_ABOVE + 1, skip_records_with_error: true }).flatMap((cells, row) => {
      const kinds = cells.filter(Boolean).map((cell) => columnOf(cell).kind);
      const settings = kinds.filter((kind) => kind === 'setting').length;
      return kinds.includes('id') && kinds.length > 1 ? { delimiter, row, settings } : [];
    }),
  );
  // A title may have a cell "ID" too, but hardly one named after a setting as well.
  return candidates.find(({ settings }) => settings > 0) ?? candidates[0];
}

function readRows(records: readonly string[][], headerRow: number, { rows, faults }: Inventory): void {
  const headings = records[headerRow] ?? [];
  const placeOf = (row: number, index: number): string =>
    `row ${row + 1}, column ${letterOf(index)}${headings[index] ? ` (${headings[index]})` : ''}`;
  const seen = new Map<string, number>();
  const columns = headings.map((heading, index): Column | undefined => {
    const column = heading === '' ? undefined : columnOf(heading);
    if (!column || column.kind === 'ignored') return column;
    const earlier = seen.get(JSON.stringify(column));
    if (column.kind === 'secret') faults.push(`${placeOf(headerRow, index)}: ${NO_SECRETS}`);
    else if (earlier !== undefined)
      faults.push(`${placeOf(headerRow, index)}: column ${letterOf(earlier)} has this heading too`);
    seen.set(JSON.stringify(column), index);
    return column;
  });
  const width = headings.findLastIndex(Boolean) + 1;
  for (const [number, cells] of records.entries()) {
    const isHeaderAgain = cells.every((cell, index) => cell === headings[index]) && cells.length === headings.length;
    if (number <= headerRow || isHeaderAgain || cells.every((cell) => cell === '')) continue;
    const row = emptyRow({ text: '', place: placeOf(number, seen.get(JSON.stringify({ kind: 'id' })) ?? 0) });
    // Some programs leave out the empty cells at the end of a row.
    for (let index = 0; index < Math.max(width, cells.length); index++) {
      const [column, text, place] = [columns[index], unguarded(cells[index] ?? ''), placeOf(number, index)];
      if (column) put(row, column, { text, place });
      else if (text !== '') faults.push(`${place}: ${quote(text)} has no heading above it`);
    }
    rows.push(row);
  }
}

/** A column's name in a spreadsheet: A to Z, then AA. */
function letterOf(index: number): string {
  return (index < 26 ? '' : letterOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}
