import { sealedSecretsIn } from '../access/secret-box.ts';
import { type DataNode, keysOf } from '../data/tree/tree.ts';
import { OLDER_NAMES } from '../inventory/model.ts';
import { isLeaf, MASK } from '../yang/schema.ts';

export interface Comparison {
  /** The paths of the leaves whose values differ. */
  readonly differing: readonly string[];
  /** Whether there are passwords, which a gateway shows only as ciphertext, and so cannot be compared. */
  readonly hasPasswords: boolean;
}

const PASSWORD = /passwords?$/;
const PRESENT_NAMES = new Map([...OLDER_NAMES].map(([name, older]) => [older, name]));

/** Compares two stored forms of an entry. A node's shape, defaults and the settings that only ofgate has do not count. */
export function compareEntries(a: DataNode, b: DataNode): Comparison {
  const [left, right] = [leavesOf(a), leavesOf(b)];
  const paths = [...new Set([...left.keys(), ...right.keys()])];
  return {
    differing: paths.filter((path) => left.get(path) !== right.get(path)),
    hasPasswords: paths.some((path) => PASSWORD.test(path)),
  };
}

/** The text of each leaf and leaf-list, by its path. */
function leavesOf(data: DataNode, at = '', leaves = new Map<string, string>()): Map<string, string> {
  for (const child of data.children.values()) {
    const { schema, value } = child;
    if (schema.module.name === 'ofgate') continue;
    const path = at + (PRESENT_NAMES.get(schema.name) ?? schema.name);
    if (!isLeaf(schema)) {
      const keys = keysOf(child).map(({ text }) => `=${text}`);
      leavesOf(child, schema.name === 'netconf-node' ? at : `${path}${keys.join('')}/`, leaves);
    } else if (value && !schema.defaults.includes(value.text)) {
      const text = PASSWORD.test(path) || sealedSecretsIn(value.text)[0] === value.text ? MASK : value.text;
      leaves.set(path, `${leaves.get(path) ?? ''}${text}\0`);
    }
  }
  return leaves;
}
