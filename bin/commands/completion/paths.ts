import type { Gateway } from '../../../src/client/index.ts';
import { childByName } from '../../../src/data/path/names.ts';
import { isData, isOperation, qualifiedName, type SchemaNode } from '../../../src/yang/schema.ts';
import { Models } from '../../fleet/models.ts';
import { encodedPath, type Reading, readingsOf } from '../../fleet/typed-path.ts';
import type { Members } from '../../input.ts';

/** The ways to go on with a path: names from the node's model, and keys from the device. */
export async function pathsAfter(
  gateway: Gateway,
  id: string,
  typed: string,
  wantsOperation: boolean,
): Promise<string[]> {
  const schema = await new Models(gateway).schemaOf(id);
  const stepsOf = (path: string): Reading => readingsOf(schema, path).all[0];

  const [, toList] = /^(.*)=[^=]*$/s.exec(typed) ?? [];
  const entries = toList === undefined ? [] : await keysOf(gateway, id, stepsOf(toList)).catch(() => []);
  const keyed = entries.map((keys) => `${toList}=${keys}/`).filter((path) => path.startsWith(typed) && path !== typed);
  if (keyed.length > 0) return keyed;

  const above = typed.slice(0, typed.lastIndexOf('/') + 1);
  const parent = stepsOf(above).at(-1)?.node ?? schema.root;
  return childrenOf(parent)
    .filter(wantsOperation ? leadsToOperation : isData)
    .map((node) => {
      const name =
        childByName(parent, node.name) === node && !typed.includes(':', above.length) ? node.name : qualifiedName(node);
      return above + name + (node.keys.length > 0 ? '=' : node.kind === 'container' ? '/' : '');
    });
}

function childrenOf(parent: SchemaNode): SchemaNode[] {
  return [...parent.named.values()].flat();
}

function leadsToOperation(node: SchemaNode): boolean {
  return isOperation(node) || (isData(node) && childrenOf(node).some(leadsToOperation));
}

async function keysOf(gateway: Gateway, id: string, list: Reading): Promise<string[]> {
  const names = list.at(-1)?.node.keys.map(({ name }) => name) ?? [];
  const { text } = await gateway.at(encodedPath(list), id).read({ fields: names.join(';'), onWarning: () => {} });
  const [entries = []] = Object.values(JSON.parse(text)) as Members[][];
  return entries.map((entry) =>
    names
      .map((name) => {
        const key = String(entry[name]);
        // A key with one of these marks is written as in a URL, slashes and all.
        return /[%,=:]/.test(key) && (key.includes('/') || /[%,=]/.test(key)) ? encodeURIComponent(key) : key;
      })
      .join(','),
  );
}
