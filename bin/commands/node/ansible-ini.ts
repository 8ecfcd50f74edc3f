import { AnsibleInventory, type Variables } from './ansible.ts';
import type { Inventory } from './rows.ts';

const SECTION = /^\[([^\s:\]]+)(?::(\w+))?\]\s*(?:[#;].*)?$/;
const WORD = /(?:[^\s"']|"(?:[^"\\]|\\.)*"|'[^']*')+|["']/g;

export function isAnsibleIni(text: string): boolean {
  return text.split(/\r\n?|\n/).some((line) => SECTION.test(line.trim()) || /^\S+\s.*\bansible_\w+=/.test(line));
}

export function readAnsibleIni(text: string): Inventory {
  const inventory = new AnsibleInventory();
  let [group, part] = ['ungrouped', 'hosts'];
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
      else inventory.group(group).variables.set(name, { text: value.replace(/^(["'])(.*)\1$/, '$2'), place });
    } else {
      const [pattern = '', ...pairs] = wordsOf(line);
      const variables: Variables = new Map();
      for (const [number, pair] of pairs.entries()) {
        const [, name, value = ''] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
        if (name === undefined)
          fault(`word ${number + 2} must be name=value, with quotes around a value that has spaces`);
        else variables.set(name, { text: value, place });
      }
      inventory.addHosts({ text: pattern, place }, group, variables);
    }
  }
  return inventory.resolve();
}

/** The words before any comment, as a shell splits them. */
function wordsOf(line: string): string[] {
  const words = line.match(WORD) ?? [];
  const comment = words.findIndex((word) => word.startsWith('#'));
  return words
    .slice(0, comment < 0 ? undefined : comment)
    .map((word) =>
      word.replace(
        /"((?:[^"\\]|\\.)*)"|'([^']*)'/g,
        (_, double?: string, single = '') => double?.replace(/\\(["\\])/g, '$1') ?? single,
      ),
    );
}
