import type { Gateway, ListedNode, ListNodesInput } from '../../src/client/index.ts';
import { quote, suggest } from '../../src/runtime/suggest.ts';
import type { SelectFlags } from '../flags/operator.ts';

/** The nodes that a command works on. */
export interface Selection {
  readonly ids: readonly string[];
  /** The user named one node by its id, and gave no pattern or selector. */
  readonly isSingle: boolean;
}

/** The nodes that match the ids or patterns and the selector. Fails if one of those finds no node. */
async function findNodes(gateway: Gateway, input: ListNodesInput): Promise<ListedNode[]> {
  const unmatched: string[] = [];
  const nodes = await gateway.nodes(input, { onWarning: (text) => unmatched.push(text) });
  const [problem] = unmatched;
  if (problem === undefined) return nodes;
  const ids = (await gateway.nodes({ limit: 10_000 })).map(({ id }) => id);
  const wrong = input.node?.find((name) => !ids.includes(name) && !/[*?[]/.test(name));
  throw new Error(wrong === undefined ? problem : `there is no node ${quote(wrong)}${suggest(wrong, ids)}`);
}

export async function selectNodes(
  gateway: Gateway,
  names: readonly string[],
  { select }: SelectFlags,
): Promise<Selection> {
  if (names.length === 0 && select === undefined)
    throw new Error("name a node, a pattern such as 'sw*', or a selector with -l");
  const ids = (await findNodes(gateway, { node: [...new Set(names)], select })).map(({ id }) => id);
  return { ids, isSingle: select === undefined && names.length === 1 && ids.length === 1 && ids[0] === names[0] };
}

/** Like `selectNodes`, but with no node and no selector it gives all nodes. */
export async function selectOrAll(gateway: Gateway, names: readonly string[], flags: SelectFlags): Promise<string[]> {
  const isAll = names.length === 0 && flags.select === undefined;
  return [...(await selectNodes(gateway, isAll ? ['*'] : names, flags)).ids];
}

/** Splits a command's arguments into the node, which `-l` stands in for, and the rest. */
export function splitNode(words: readonly string[], { select }: SelectFlags): [names: string[], rest: string[]] {
  const count = select === undefined ? 1 : 0;
  return [words.slice(0, count), words.slice(count)];
}

/** The node with exactly this id. */
export async function selectOne(gateway: Gateway, id: string): Promise<ListedNode> {
  const node = (await findNodes(gateway, { node: [id] })).find((each) => each.id === id);
  if (!node) throw new Error(`this command takes one node's id, and ${quote(id)} is a pattern`);
  return node;
}
