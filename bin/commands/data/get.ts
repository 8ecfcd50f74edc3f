import { type FleetReadInput, type Gateway, RestconfError } from '../../../src/client/index.ts';
import { messageOf } from '../../../src/runtime/log.ts';
import { exitByFailures } from '../../exit.ts';
import type { OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { inBatches } from '../../fleet/batches.ts';
import { Models } from '../../fleet/models.ts';
import { selectNodes, splitNode } from '../../fleet/selection.ts';
import { isAbsence } from '../../fleet/target.ts';
import { encodedPath, needsModel, readingsOf } from '../../fleet/typed-path.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { inertXml, warn } from '../../terminal/text.ts';
import { failureOf, type NodeData, printData, printResults } from './results.ts';

export interface GetFlags extends RemoteFlags, SelectFlags, OutputFlags {
  readonly config?: boolean;
  readonly fields?: string;
  readonly timeout?: number;
}

/** Nodes on which the typed path means the same. */
interface Reach {
  readonly ids: readonly string[];
  readonly path: string;
  readonly doubt?: string | undefined;
}

export async function get(words: readonly string[], flags: GetFlags): Promise<void> {
  const [names, [path = '', ...extra]] = splitNode(words, flags);
  if (extra.length > 0) throw new Error('with -l, give only a path');
  const gateway = connect(flags);
  const { ids, isSingle } = await selectNodes(gateway, names, flags);
  const { reaches, failures } = await resolve(gateway, ids, path);
  const [first] = reaches;
  if (!first) throw new Error(failures[0]?.errors?.error?.[0]?.['error-message']);
  if (isSingle) return getOne(gateway, first, flags);
  if (flags.output === 'xml') return getManyInXml(gateway, reaches, failures, flags);

  const read = await readAll(reaches, flags, async (input, { doubt }) =>
    (await gateway.read(input)).map((result) =>
      doubt && isAbsence(result.errors?.error?.[0]) ? misfit(result.node, doubt) : result,
    ),
  );
  const byNode = new Map([...read.flat(), ...failures].map((result) => [result.node, result]));
  const results = ids.flatMap((id) => byNode.get(id) ?? []);
  for (const { node, warning = [] } of results) for (const text of warning) warn(`${node}: ${text}`);
  await printResults(results, flags);
  exitByFailures(results.filter(({ errors }) => errors).length, results.length);
}

async function resolve(
  gateway: Gateway,
  ids: readonly string[],
  path: string,
): Promise<{ reaches: Reach[]; failures: NodeData[] }> {
  if (!needsModel(path)) {
    const steps = path.split('/').filter(Boolean);
    return { reaches: [{ ids, path: `/${steps.map(encodeURIComponent).join('/')}` }], failures: [] };
  }
  const grouping = await new Models(gateway).group(ids);
  const failures = [...grouping.failures].map(([id, error]) => failureOf(id, error));
  const reaches: Reach[] = [];
  for (const group of grouping.groups) {
    try {
      const { all, doubt } = readingsOf(group.schema, path);
      reaches.push({ ids: group.ids, path: encodedPath(all[0]), doubt });
    } catch (error) {
      failures.unshift(...group.ids.map((id) => misfit(id, messageOf(error))));
    }
  }
  return { reaches, failures };
}

function misfit(node: string, problem: string): NodeData {
  return { node, errors: { error: [{ 'error-tag': 'unknown-element', 'error-message': problem }] } };
}

async function getOne(gateway: Gateway, { ids: [id], path, doubt }: Reach, flags: GetFlags): Promise<void> {
  const { config, fields, output, timeout } = flags;
  const signal = timeout === undefined ? undefined : AbortSignal.timeout(timeout * 1000);
  const { text } = await gateway
    .at(path, id)
    .read({ content: config ? 'config' : undefined, fields, encoding: output === 'xml' ? 'xml' : 'json', signal })
    .catch((error: unknown) => {
      if (signal?.aborted) throw new Error(`${id} did not answer within ${timeout} s`);
      throw doubt && error instanceof RestconfError && isAbsence(error.errors[0]) ? new Error(doubt) : error;
    });
  if (output === 'xml') console.log(inertXml(text));
  else await printData(JSON.parse(text), flags);
}

/** Only the gateway can write a device's data as XML, with its namespaces, so its replies are joined as they are. */
async function getManyInXml(
  gateway: Gateway,
  reaches: readonly Reach[],
  failures: readonly NodeData[],
  flags: GetFlags,
): Promise<void> {
  const replies = await readAll(reaches, flags, (input) =>
    gateway.restconf.request('POST', 'operations/ofgate:read', { input }, { encoding: 'xml' }),
  );
  const results = replies.map(({ text }) => text.replace(/^.*?<output[^>]*>|<\/output>\s*$/gs, '')).join('');
  console.log(inertXml(`<output xmlns="urn:ofgate:yang:ofgate">${results}</output>`));
  for (const { node, errors } of failures) warn(`${node} is left out: ${errors?.error?.[0]?.['error-message']}`);
  const failed = results.split('</errors></result>').length - 1 + failures.length;
  exitByFailures(failed, reaches.flatMap(({ ids }) => ids).length + failures.length);
}

function readAll<T>(
  reaches: readonly Reach[],
  { config, fields, timeout }: GetFlags,
  read: (input: FleetReadInput, reach: Reach) => Promise<T>,
): Promise<T[]> {
  const settings = { content: config ? 'config' : 'all', fields, 'timeout-millis': timeout && timeout * 1000 } as const;
  return inBatches('reading', reaches, (node, reach) => read({ node, path: reach.path, ...settings }, reach));
}
