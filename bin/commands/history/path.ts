import { type Gateway, type ListNodesInput, segmentOf } from '../../../src/client/index.ts';
import { qualifiedName } from '../../../src/yang/schema.ts';
import { Models } from '../../fleet/models.ts';
import { needsModel, readingsOf } from '../../fleet/typed-path.ts';

/**
 * A typed path as in a URL, by the model of the first connected node. Modules' names stay as they were typed, so that
 * the path serves other models too. If that model cannot read the path, the gateway judges it by the archived ones.
 */
export async function searchedPath(
  gateway: Gateway,
  typed: string | undefined,
  { node, select }: ListNodesInput,
): Promise<string | undefined> {
  if (typed === undefined || !needsModel(typed)) return typed;
  const connected = [select, 'ofgate/status=connected'].filter(Boolean).join(',');
  const [first] = await gateway.nodes({ node, select: connected }, { onWarning: () => {} });
  if (!first) return typed;
  try {
    const { all, doubt } = readingsOf(await new Models(gateway).schemaOf(first.id), typed);
    if (doubt) return typed;
    return all[0]
      .map(({ node, keys }) => segmentOf(typed.includes(qualifiedName(node)) ? qualifiedName(node) : node.name, keys))
      .join('/');
  } catch {
    return typed;
  }
}
