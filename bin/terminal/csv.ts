import type { Table } from './table.ts';

/** A spreadsheet would run such a cell as a formula. Apostrophes before it count too, so that `unguarded` is exact. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@])/;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?$/;

/** CSV (RFC 4180) in which no cell is a formula. */
export function formatCsv({ columns, rows }: Table): string {
  return [columns, ...rows].map((row) => row.map((cell = '') => quoted(guarded(cell))).join(',')).join('\n');
}

/** A cell's text without the apostrophe that `formatCsv` puts before a formula. */
export function unguarded(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}

function guarded(cell: string): string {
  return FORMULA.test(cell) && !NEGATIVE_NUMBER.test(cell) ? `'${cell}` : cell;
}

/** Some spreadsheets split at semicolons and tabs too, which would start a new cell. */
function quoted(cell: string): string {
  return /[",;\t\r\n]|^\s|\s$/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}
