import { listNames, quote } from '../../../src/runtime/suggest.ts';
import { type Column, columnOf } from './columns.ts';
import { type Cell, emptyRow, type Inventory, put, type Row } from './rows.ts';

/** A variable whose value is a list, a mapping or encrypted has no cell. */
export type Variables = Map<string, Cell | undefined>;

interface Group {
  readonly variables: Variables;
  readonly parents: Set<string>;
}

interface Host {
  readonly place: string;
  readonly variables: Variables;
  readonly groups: Set<string>;
}

const ALL = 'all';
export const UNGROUPED = 'ungrouped';
const IMPLICIT_GROUPS = [ALL, UNGROUPED];
/** Where variables mean the same column, a later prefix wins, whichever group or host has set each. */
const PREFIXES = ['ansible_ssh_', 'ofgate_'];
const RANGE = /\[(\d*|[a-z]):(\d+|[a-z])(?::(\d+))?\]/i;
const MAX_HOSTS_IN_PATTERN = 100_000;
const TEMPLATE = /\{[{%]/;

/** Ansible's hosts and groups, whichever syntax they were written in. */
export class AnsibleInventory {
  readonly faults: string[] = [];
  private readonly groups = new Map<string, Group>();
  private readonly hosts = new Map<string, Host>();

  group(name: string): Group {
    const group = this.groups.get(name) ?? { variables: new Map(), parents: new Set() };
    this.groups.set(name, group);
    return group;
  }

  /** `pattern` may have ranges and a port, as in `sw[01:20].example.net:830`. */
  addHosts({ text: pattern, place }: Cell, group: string, variables: Variables): void {
    this.group(group);
    const [, names = pattern, port] =
      /^\[([\da-f:]*:[\da-f:]*:[\da-f:.]*)\]:(\d+)$/i.exec(pattern) ??
      /^((?:[^:[]|\[[^\]]*\])+):(\d+)$/.exec(pattern) ??
      [];
    const ids = expand(names);
    if (ids.length === 0)
      this.faults.push(`${place}: ${quote(pattern)} has a range that is empty, malformed or too large`);
    for (const id of ids) {
      const host = this.hosts.get(id) ?? { place, variables: new Map(), groups: new Set() };
      this.hosts.set(id, host);
      host.groups.add(group);
      if (port) host.variables.set('ansible_port', { text: port, place });
      for (const [name, cell] of variables) host.variables.set(name, cell);
    }
  }

  resolve(): Inventory {
    const leftOut = new Set<string>();
    const rows = [...this.hosts].map(([id, host]) => this.rowOf(id, host, leftOut));
    const notes = leftOut.size > 0 ? [`these variables are left out: ${listNames([...leftOut])}`] : [];
    return { rows, faults: [...new Set(this.faults)], notes };
  }

  private rowOf(id: string, { place, variables, groups }: Host, leftOut: Set<string>): Row {
    const row = emptyRow({ text: id, place });
    row.settings.set('host', { text: id, place });
    // As in Ansible, a child group wins over its parent, a later name over an earlier one, and the host over them all.
    const ancestry = [...this.ancestorsOf(groups)].map((name) => ({ name, depth: this.depthOf(name, []) }));
    ancestry.sort(
      (a, b) => a.depth - b.depth || this.priorityOf(a.name) - this.priorityOf(b.name) || (a.name < b.name ? -1 : 1),
    );
    const merged = new Map([...ancestry.flatMap(({ name }) => [...this.group(name).variables]), ...variables]);
    const rankOf = (name: string): number => PREFIXES.findIndex((prefix) => name.startsWith(prefix));
    for (const [name, cell] of [...merged].sort(([a], [b]) => rankOf(a) - rankOf(b))) {
      const column = columnOfVariable(name);
      const isPlain = cell !== undefined && !TEMPLATE.test(cell.text);
      if (isPlain && (column.kind === 'setting' || column.kind === 'label')) put(row, column, cell);
      else if (column.kind === 'setting')
        this.faults.push(`${cell?.place ?? place}: ${name} must be a plain value; only Ansible can work this one out`);
      else leftOut.add(name);
    }
    const memberships = new Set(ancestry.map(({ name }) => name));
    for (const name of this.groups.keys())
      if (!IMPLICIT_GROUPS.includes(name))
        row.labels.set(`group/${name}`, { text: memberships.has(name) ? 'true' : '', place });
    return row;
  }

  private ancestorsOf(groups: ReadonlySet<string>): Set<string> {
    const named = [...groups].filter((name) => !IMPLICIT_GROUPS.includes(name));
    const found = new Set([ALL, ...(named.length > 0 ? named : [UNGROUPED])]);
    for (const name of found) for (const parent of this.group(name).parents) found.add(parent);
    return found;
  }

  private depthOf(name: string, below: readonly string[]): number {
    if (below.includes(name)) throw new Error(`the group ${quote(name)} is among its own children`);
    const depths = [...this.group(name).parents].map((parent) => this.depthOf(parent, [...below, name]));
    return name === ALL ? 0 : 1 + Math.max(0, ...depths);
  }

  private priorityOf(name: string): number {
    return Number(this.group(name).variables.get('ansible_group_priority')?.text ?? 1);
  }
}

function columnOfVariable(name: string): Column {
  const [, setting] = /^ansible_(?:ssh_)?(host|port)$/.exec(name) ?? /^ofgate_(.+)$/i.exec(name) ?? [];
  if (setting) return columnOf(setting);
  if (name.startsWith('ansible_')) return { kind: 'ignored' };
  // To Ansible, variables such as `host` and `port` say nothing about the connection.
  return columnOf(name).kind === 'secret' ? { kind: 'secret' } : { kind: 'label', name };
}

/** The names that a pattern stands for; none if a range is wrong. */
function expand(pattern: string): string[] {
  const range = RANGE.exec(pattern);
  if (!range) return /[[\]]/.test(pattern) ? [] : [pattern];
  const [whole, from = '', to = '', stride = '1'] = range;
  const isNumeric = /^\d*$/.test(from);
  const [first = 0, last = 0] = [from, to].map((end) => (isNumeric ? Number(end) : end.charCodeAt(0)));
  const tails = expand(pattern.slice(range.index + whole.length));
  const length = Math.floor((last - first) / Number(stride)) + 1;
  if (isNumeric !== /^\d+$/.test(to) || !(length > 0 && Math.max(1, tails.length) * length <= MAX_HOSTS_IN_PATTERN))
    return [];
  return Array.from({ length }, (_, index) => first + index * Number(stride)).flatMap((value) => {
    const middle = isNumeric
      ? String(value).padStart(from.startsWith('0') ? from.length : 0, '0')
      : String.fromCharCode(value);
    return tails.map((tail) => pattern.slice(0, range.index) + middle + tail);
  });
}
