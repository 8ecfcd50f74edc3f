import { type ListedNode, nodePath, segmentOf, TOPOLOGY_PATH } from '../../../src/client/index.ts';
import { listNames, quote } from '../../../src/runtime/suggest.ts';
import { exitByFailures } from '../../exit.ts';
import { problemOf } from '../../explain.ts';
import type { ChangeFlags, OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { inBatches } from '../../fleet/batches.ts';
import { selectNodes, selectOne, splitNode } from '../../fleet/selection.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { confirm } from '../../terminal/confirm.ts';
import { print } from '../../terminal/output.ts';
import { type Table, tableOf } from '../../terminal/table.ts';
import { counted, inertXml, say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';
import { headingOf, labelsOf, OWN, SETTINGS, settingsOf } from './columns.ts';

export interface NodeFlags extends RemoteFlags, SelectFlags, OutputFlags, ChangeFlags {
  readonly controllers?: boolean;
  readonly force?: boolean;
}

export interface AddFlags extends RemoteFlags {
  readonly port?: number;
  readonly credential: string;
  readonly via?: string;
  readonly hostKey?: string;
  readonly description?: string;
}

export async function list(names: readonly string[], flags: NodeFlags): Promise<void> {
  const { select, controllers, output } = flags;
  // As in any listing, finding nothing is no failure: the gateway's warning says what did not match.
  const gateway = connect(flags);
  const listed = await gateway.nodes({ node: [...new Set(names)], select });
  const ids = listed.map(({ id }) => id);
  const nodes = controllers
    ? (await inBatches('reading', [{ ids }], (node) => gateway.nodes({ node, controllers }))).flat()
    : listed;
  if (nodes.length === 0 && names.length === 0 && select === undefined)
    say('there are no nodes yet; add some with "ofgate node add" or "ofgate node import"');
  await print(
    { data: nodes, element: 'node', table: () => (output === 'csv' ? spreadsheetOf(nodes) : overviewOf(nodes)) },
    output,
  );
}

function overviewOf(nodes: readonly ListedNode[]): Table {
  return tableOf(
    nodes.map((node) => ({
      id: node.id,
      address: node.address,
      via: node.via,
      status: node.status,
      controllers: controllersOf(node),
      labels: [...labelsOf(node)].map(([name, value]) => (value ? `${name}=${value}` : name)).join(',') || undefined,
      reason: node.reason ?? problemOf(node),
    })),
  );
}

/** A column for each label, as `node import` reads them. */
function spreadsheetOf(nodes: readonly ListedNode[]): Table {
  const labels = [...new Set(nodes.flatMap((node) => [...labelsOf(node).keys()]))].sort();
  const hasCounts = nodes.some(({ controllers }) => controllers);
  const states = hasCounts ? ['status', 'reason', 'controllers'] : ['status', 'reason'];
  return {
    columns: ['id', ...SETTINGS, ...labels.map(headingOf), ...states.map((name) => OWN + name)],
    rows: nodes.map((node) => {
      const [settings, values] = [settingsOf(node), labelsOf(node)];
      const state = [node.status, node.reason ?? problemOf(node), controllersOf(node)].slice(0, states.length);
      return [node.id, ...SETTINGS.map((name) => settings[name]), ...labels.map((name) => values.get(name)), ...state];
    }),
  };
}

function controllersOf({ controllers }: ListedNode): string | undefined {
  return controllers && `${controllers.connected} of ${controllers.total}`;
}

export async function show(id: string, flags: NodeFlags): Promise<void> {
  const gateway = connect(flags);
  const listed = await selectOne(gateway, id);
  const { output = 'yaml' } = flags;
  const { text } = await gateway.at(nodePath(id)).read({ encoding: output === 'xml' ? 'xml' : 'json' });
  if (output === 'xml') return console.log(inertXml(text));
  const [[data]] = Object.values(JSON.parse(text)) as [[object]];
  await print(
    { data, element: 'node', table: () => (output === 'csv' ? spreadsheetOf : overviewOf)([listed]) },
    output,
  );
}

export async function add(id: string, host: string, words: readonly string[], flags: AddFlags): Promise<void> {
  const { port, credential, via, hostKey, description } = flags;
  const label = words.map(labelIn).flatMap(([name, value]) => (value === undefined ? [] : { name, value }));
  const node = { 'node-id': id, host, port, credential, via, 'host-key': hostKey, description, label };
  const topology = connect(flags).at(TOPOLOGY_PATH);
  await writing(() => topology.write({ method: 'POST', body: { node: [node] } }));
  say(`added ${id}; "ofgate node list" shows whether it connects`);
}

export async function edit(id: string, flags: NodeFlags): Promise<void> {
  const gateway = connect(flags);
  await selectOne(gateway, id);
  const resource = gateway.at(nodePath(id));
  await (await import('../../editor.ts')).editResource(resource, async (write) => {
    await writing(() => resource.write(write));
    say(`changed ${id}`);
  });
}

export async function remove(names: readonly string[], flags: NodeFlags): Promise<void> {
  const gateway = connect(flags);
  const { ids } = await selectNodes(gateway, names, flags);
  if (!ids.every((id) => names.includes(id)))
    await confirm(`Remove ${counted(ids.length, 'node')} (${listNames(ids)})?`, flags);
  const edits = ids.map((id) => ({ operation: 'delete', target: `/${segmentOf('node', [id])}` }));
  await writing(() => gateway.restconf.patch(`data/${TOPOLOGY_PATH}`, edits));
  say(`removed ${counted(ids.length, 'node')}`);
}

export async function label(words: readonly string[], flags: NodeFlags): Promise<void> {
  const [names, rest] = splitNode(words, flags);
  if (rest.length === 0)
    throw new Error('give a node or -l, and then name=value to set a label or name- to remove one');
  const labels = Object.fromEntries(rest.map(labelIn));
  const gateway = connect(flags);
  const { ids } = await selectNodes(gateway, names, flags);
  await writing(() => gateway.label(ids, labels));
  say(`labelled ${counted(ids.length, 'node')}`);
}

export async function reconnect(names: readonly string[], flags: NodeFlags): Promise<void> {
  const gateway = connect(flags);
  const { ids } = await selectNodes(gateway, names, flags);
  const data = await writing(() => gateway.reconnect({ node: [...ids], force: flags.force }));
  const rows = data.map((result) => ({ node: result.node, status: result.status, error: problemOf(result) }));
  await print({ data, element: 'result', table: () => tableOf(rows) }, flags.output);
  exitByFailures(data.filter(({ errors }) => errors).length, data.length);
}

function labelIn(word: string): [name: string, value: string | undefined] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(word) ?? /^(.+)-$/s.exec(word) ?? [];
  if (name === undefined) throw new Error(`${quote(word)} is not a label; write name=value, or name- to remove one`);
  return [name, value];
}
