import type { Column, Setting } from './columns.ts';

/** A value in an inventory file. Empty text means that the node is to have no such setting or label. */
export interface Cell {
  readonly text: string;
  /** Such as `row 7, column C (port)`. */
  readonly place: string;
}

/** What a file says of one node. Whatever it does not mention stays as it is. */
export interface Row {
  id: Cell;
  readonly settings: Map<Setting, Cell>;
  readonly labels: Map<string, Cell>;
}

/** What a reader has found in a file. */
export interface Inventory {
  readonly rows: Row[];
  /** Each starts with its place. */
  readonly faults: string[];
  readonly notes: string[];
}

export const NO_SECRETS =
  'this would become a label, which every user can read; take it out, and use "ofgate credential set"';

export function emptyRow(id: Cell): Row {
  return { id, settings: new Map(), labels: new Map() };
}

export function put(row: Row, column: Column, cell: Cell): void {
  if (column.kind === 'id') row.id = cell;
  else if (column.kind === 'setting') row.settings.set(column.name, cell);
  else if (column.kind === 'label') row.labels.set(column.name, cell);
}
