import { AnsibleInventory, UNGROUPED, type Variables } from './ansible.ts';
import type { Cell, Inventory } from './rows.ts';

const SECTION = /^\[([^\s:\]]+)(?::(\w+))?\]\s*(?:[#;].*)?$/;
const WORD = /(?:[^\s"'#\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+|["'#\\]/g;
const LITERAL = /^(?:"([^"]*)"|'([^']*)'|(-?\d+(?:\.\d+)?|True|False)|None)\s*(?:#.*)?$/;
const COLLECTION = /^(?:\[.*\]|\{(?![{%]).*\})\s*(?:#.*)?$/;

export function isAnsibleIni(text: string): boolean {
  return text.split(/\r\n?|\n/).some((line) => SECTION.test(line.trim()) || /^\S+\s.*\bansible_\w+=/.test(line));
}

export function readAnsibleIni(text: string): Inventory {
  const inventory = new AnsibleInventory();
  let [group, part] = [UNGROUPED, 'hosts'];
  for (const [index, written] of text.split(/\r\n?|\n/).entries()) {
    const [line, place] = [written.trim(), `line ${index + 1}`];
    // A fault does not quote its line, which may hold a password.
    const fault = (problem: string): void => void inventory.faults.push(`${place}: ${problem}`);
    const section = SECTION.exec(line);
    if (line === '' || /^[#;]/.test(line)) continue;
    if (section) {
      [group, part] = [section[1] ?? '', section[2] ?? 'hosts'];
      inventory.group(group);
      if (!['hosts', 'vars', 'children'].includes(part))
        fault(`a section is [${group}], [${group}:vars] or [${group}:children]`);
    } else if (part === 'children') inventory.group(wordsOf(line)[0] ?? '').parents.add(group);
    else if (part === 'vars') {
      const [, name, value = ''] = /^([^=\s]+)\s*=\s*(.*)$/.exec(line) ?? [];
      if (name === undefined) fault('a variable is written name=value');
      else inventory.group(group).variables.set(name, cellOf(value, place));
    } else {
      const [pattern = '', ...pairs] = wordsOf(line);
      const variables: Variables = new Map();
      for (const [number, pair] of pairs.entries()) {
        const [, name, value = ''] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
        if (name === undefined)
          fault(`word ${number + 2} must be name=value, with quotes around a value that has spaces`);
        else variables.set(name, cellOf(value, place));
      }
      inventory.addHosts({ text: pattern, place }, group, variables);
    }
  }
  return inventory.resolve();
}

/** Ansible reads a value as Python's literal if it is one, and otherwise as text. */
function cellOf(value: string, place: string): Cell | undefined {
  if (COLLECTION.test(value)) return undefined;
  const literal = LITERAL.exec(value);
  return { text: literal ? (literal[1] ?? literal[2] ?? literal[3] ?? '') : value, place };
}

/** The words before any comment, as Python's shlex splits them. */
function wordsOf(line: string): string[] {
  const words: string[] = line.match(WORD) ?? [];
  const comment = words.indexOf('#');
  return words
    .slice(0, comment < 0 ? undefined : comment)
    .map((word) =>
      word.replace(
        /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/g,
        (_, escaped?: string, double?: string, single = '') => escaped ?? double?.replace(/\\(["\\])/g, '$1') ?? single,
      ),
    );
}
