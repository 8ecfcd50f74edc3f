import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter } from 'yaml';
import { yamlDocument } from '../../input.ts';
import { AnsibleInventory, type Variables } from './ansible.ts';
import { columnOf } from './columns.ts';
import { type Cell, emptyRow, type Inventory, NO_SECRETS, put, type Row } from './rows.ts';

const GROUP_MEMBERS = ['hosts', 'vars', 'children'];

type Member = readonly [name: Cell, value: unknown];

/** Reads a list of nodes, a mapping of nodes by id, or Ansible's groups. Undefined if the text is none of those. */
export function readYamlInventory(text: string): Inventory | undefined {
  const lines = new LineCounter();
  return new YamlInventory(yamlDocument(text, lines), lines).read();
}

class YamlInventory {
  private readonly inventory: Inventory = { rows: [], faults: [], notes: [] };

  constructor(
    private readonly document: Document,
    private readonly lines: LineCounter,
  ) {}

  read(): Inventory | undefined {
    const top = this.membersOf(this.document.contents);
    if (
      top.some(([, group]) =>
        this.membersOf(group).some(([{ text }, below]) => GROUP_MEMBERS.includes(text) && isMap(below)),
      )
    ) {
      const ansible = new AnsibleInventory();
      for (const [name, group] of top) this.readGroup(ansible, name.text, group, []);
      return ansible.resolve();
    }
    const nodes = top.length === 1 && top[0]?.[0].text === 'nodes' ? top[0][1] : this.document.contents;
    if (isSeq(nodes)) for (const node of nodes.items) this.readNode({ text: '', place: this.placeOf(node) }, node);
    else if (isMap(nodes)) for (const [id, node] of this.membersOf(nodes)) this.readNode(id, node);
    else return undefined;
    return this.inventory;
  }

  private readNode(id: Cell, node: unknown): void {
    const row = emptyRow(id);
    if (!isMap(this.resolved(node)))
      return void this.inventory.faults.push(`${id.place}: a node must be a mapping, with members such as host`);
    for (const [name, value] of this.membersOf(node)) {
      if (name.text !== 'labels') this.readValue(row, name.text, value);
      else if (!isMap(value)) this.inventory.faults.push(`${name.place}: labels must be a mapping of names to values`);
      else for (const [label, text] of this.membersOf(value)) this.readValue(row, `label:${label.text}`, text);
    }
    this.inventory.rows.push(row);
  }

  private readValue(row: Row, heading: string, value: unknown): void {
    const [column, cell] = [columnOf(heading), this.cellOf(value)];
    const place = `${this.placeOf(value)} (${heading})`;
    if (column.kind === 'secret') this.inventory.faults.push(`${place}: ${NO_SECRETS}`);
    else if (!cell) this.inventory.faults.push(`${place}: this must be one plain value`);
    else put(row, column, { text: cell.text, place });
  }

  private readGroup(ansible: AnsibleInventory, name: string, group: unknown, above: readonly unknown[]): void {
    if (above.includes(group)) return;
    const { variables } = ansible.group(name);
    for (const [{ text: part, place }, content] of this.membersOf(group)) {
      if (!GROUP_MEMBERS.includes(part)) ansible.faults.push(`${place}: a group has only hosts, vars and children`);
      else if (!isMap(content) && (part === 'vars' ? this.cellOf(content)?.text !== '' : !this.cellOf(content)))
        ansible.faults.push(`${place}: ${part} must be a mapping`);
      else if (part === 'vars') for (const [variable, cell] of this.variablesOf(content)) variables.set(variable, cell);
      else
        for (const [key, value] of this.namesIn(content)) {
          if (part === 'hosts') ansible.addHosts(key, name, this.variablesOf(value));
          else {
            ansible.group(key.text).parents.add(name);
            this.readGroup(ansible, key.text, value, [...above, group]);
          }
        }
    }
  }

  /** Ansible takes one bare name in place of a mapping of hosts or children. */
  private namesIn(content: unknown): Member[] {
    const name = this.cellOf(content);
    return name?.text ? [[name, null]] : this.membersOf(content);
  }

  private variablesOf(mapping: unknown): Variables {
    return new Map(this.membersOf(mapping).map(([name, value]) => [name.text, this.cellOf(value)]));
  }

  /** With aliases resolved, and with the members of `<<` first so that the mapping's own win. */
  private membersOf(node: unknown): Member[] {
    const mapping = this.resolved(node);
    const [merged, own]: [Member[][], Member[]] = [[], []];
    for (const { key, value } of isMap(mapping) ? mapping.items : []) {
      const text = isScalar(key) ? (key.source ?? '') : '';
      if (text === '<<')
        merged.unshift(...(isSeq(value) ? value.items.toReversed() : [value]).map((each) => this.membersOf(each)));
      else own.push([{ text, place: this.placeOf(key) }, this.resolved(value)]);
    }
    return [...merged.flat(), ...own];
  }

  /** Undefined unless the value is plain. A tag such as `!vault` means that it is not. */
  private cellOf(value: unknown): Cell | undefined {
    if (value === null) return { text: '', place: this.placeOf(value) };
    if (!isScalar(value) || value.tag?.startsWith('!')) return undefined;
    const isNull = value.type === 'PLAIN' && /^(~|null)$/.test(value.source ?? '');
    return { text: isNull ? '' : String(value.value ?? ''), place: this.placeOf(value) };
  }

  private resolved(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.document) : node;
  }

  private placeOf(node: unknown): string {
    const { line, col } = this.lines.linePos((isNode(node) && node.range?.[0]) || 0);
    return `line ${line}, column ${col}`;
  }
}
