import { inert, paint, type Style } from './text.ts';

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | undefined)[])[];
}

const STYLES: ReadonlyMap<string, Style> = new Map([
  ...['connected', 'applied', 'up', 'ok', 'in-sync'].map((word) => [word, 'green'] as const),
  ...['connecting', 'unknown', 'rolled-back', 'previous', 'no-baseline'].map((word) => [word, 'yellow'] as const),
  ...['unable-to-connect', 'failed', 'down', 'drifted'].map((word) => [word, 'red'] as const),
]);
/** A longer cell pushes the rest of its own row aside, and not every row. */
const MAX_WIDTH = 60;
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

/** A table with a column for each member that any of the records has. */
export function tableOf(records: readonly Readonly<Record<string, string | undefined>>[]): Table {
  const columns = [...new Set(records.flatMap(Object.keys))];
  const cellOf = (record: (typeof records)[number], name: string): string | undefined =>
    Object.hasOwn(record, name) ? record[name] : undefined;
  return { columns, rows: records.map((record) => columns.map((name) => cellOf(record, name))) };
}

/** Aligned columns, without those in which no row has a value. */
export function formatTable({ columns, rows }: Table): string {
  const shown = [...columns.keys()].filter((column) => rows.some((row) => row[column] !== undefined));
  const lines = [columns.map((name) => name.toUpperCase()), ...rows].map((row) =>
    shown.map((column) => inert(row[column] ?? '')),
  );
  const widths = shown.map((_, column) =>
    lines.reduce((most, line) => Math.max(most, Math.min(widthOf(line[column] ?? ''), MAX_WIDTH)), 0),
  );
  const formatLine = (cells: readonly string[], row: number): string =>
    cells
      .map((cell, column) => {
        const padding = ' '.repeat(Math.max(0, (widths[column] ?? 0) - widthOf(cell)));
        return paint(row === 0 ? 'bold' : STYLES.get(cell), cell) + padding;
      })
      .join('  ')
      .trimEnd();
  return lines.map(formatLine).join('\n');
}

function widthOf(text: string): number {
  return [...text.replace(/\p{M}/gu, '').replace(WIDE, '  ')].length;
}
