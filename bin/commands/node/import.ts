import { type Gateway, RestconfError, segmentOf, TOPOLOGY_PATH } from '../../../src/client/index.ts';
import { messageOf } from '../../../src/runtime/log.ts';
import { listNames } from '../../../src/runtime/suggest.ts';
import { exitByFailures, UnknownOutcome } from '../../exit.ts';
import { explain } from '../../explain.ts';
import type { ChangeFlags, OutputFlags } from '../../flags/operator.ts';
import { type Members, readBytes } from '../../input.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { confirm } from '../../terminal/confirm.ts';
import { print } from '../../terminal/output.ts';
import { withProgress } from '../../terminal/progress.ts';
import { tableOf } from '../../terminal/table.ts';
import { counted, inert, paint, say, warn } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';
import { readInventory } from './inventory-file.ts';
import { faultsOf, type NodeChange, type Present, planOf, type ValueChange } from './plan.ts';
import type { Inventory, Row } from './rows.ts';

export interface ImportFlags extends RemoteFlags, OutputFlags, ChangeFlags {
  readonly credential?: string;
  readonly prune?: boolean;
  readonly batch?: number;
}

const NESTED = 'netconf-node-topology:netconf-node';
const SIGNS = { add: ['green', '+'], change: ['yellow', '~'], remove: ['red', '-'] } as const;
/** A real import of thousands of rows would scroll everything else away. A dry run shows them all. */
const MAX_LINES = 50;
/** So many nodes fit one transaction of etcd, with a dozen labels each. */
const SAFE_BATCH = 1000;

export async function importNodes(file: string, flags: ImportFlags): Promise<void> {
  const gateway = connect(flags);
  const { rows, faults, notes } = await inventoryIn(file, flags);
  for (const note of notes) warn(`${file}: ${note}`);
  const { present, etag } = await readPresent(gateway);
  const allFaults = [...new Set([...faults, ...faultsOf(rows, present)])].sort(
    new Intl.Collator('en', { numeric: true }).compare,
  );
  for (const fault of allFaults) say(`${file}: ${fault}`);
  if (allFaults.length > 0) throw new Error(`${file} has ${counted(allFaults.length, 'fault')}; nothing was changed`);
  if (rows.length === 0) throw new Error(`${file} has no nodes; nothing was changed`);

  const plan = planOf(rows, present, flags.prune ?? false);
  await show(plan, flags);
  const idsTo = (wanted: NodeChange['action']): string[] =>
    plan.flatMap(({ node, action }) => (action === wanted ? node : []));
  const [added, changed, removed] = [idsTo('add').length, idsTo('change').length, idsTo('remove')];
  const summary = `${added} added, ${changed} changed, ${removed.length} removed, ${rows.length - added - changed} unchanged`;
  if (flags.dryRun) return say(`dry run: ${summary}`);
  if (removed.length > 0) await confirm(`Remove ${counted(removed.length, 'node')} (${listNames(removed)})?`, flags);
  const size = Math.min(flags.batch ?? plan.length, plan.length);
  let stored = 0;
  await withProgress('storing', plan.length, async (advance) => {
    while (stored < plan.length) {
      const batch = plan.slice(stored, stored + size);
      // The first batch outdates the ETag. Later ones need none, since they name each value that they change.
      const options = { ifMatch: stored === 0 ? etag : undefined };
      await writing(() => gateway.restconf.patch(`data/${TOPOLOGY_PATH}`, editsOf(batch, present), options));
      stored += batch.length;
      advance(batch.length);
    }
  }).catch((error: unknown) => {
    if (error instanceof UnknownOutcome) throw error;
    const cause = error instanceof RestconfError ? describeRefusal(error, file, rows, size) : explain(error);
    if (stored === 0) throw new Error(`${cause}; nothing was changed`);
    say(`${cause}; ${stored} of ${plan.length} changes were stored, and another import makes the rest`);
    exitByFailures(plan.length - stored, plan.length);
  });
  if (stored === plan.length) say(summary);
}

async function inventoryIn(file: string, { credential }: ImportFlags): Promise<Inventory> {
  const bytes = await readBytes(file);
  try {
    const inventory = readInventory(file, bytes);
    for (const { settings } of inventory.rows)
      if (credential && !settings.get('credential')?.text)
        settings.set('credential', { text: credential, place: '--credential' });
    return inventory;
  } catch (error) {
    throw new Error(`${file}: ${messageOf(error)}`);
  }
}

/** The ETag is read first, so that the edit is refused if anything that is read here changes before it. */
async function readPresent(
  gateway: Gateway,
): Promise<{ readonly present: Present; readonly etag: string | undefined }> {
  const { text, etag } = await gateway.at(TOPOLOGY_PATH).read({ content: 'config' });
  const [[{ node: stored = [] }]] = Object.values(JSON.parse(text)) as [[{ readonly node?: readonly Members[] }]];
  const [nodes, credentials, jumpHosts] = await Promise.all([
    gateway.nodes({ limit: 10_000 }),
    gateway.credentials.list(),
    gateway.jumpHosts.list(),
  ]);
  const present = {
    nodes: new Map(nodes.map((node) => [node.id, node])),
    isNested: new Map(stored.map((node) => [node['node-id'] as string, NESTED in node])),
    credentials: credentials.map(({ name }) => name),
    jumpHosts: jumpHosts.map(({ name }) => name),
  };
  return { present, etag: etag?.startsWith('W/') ? undefined : etag };
}

/** Merges and removals of single values, so that a node keeps the settings that the file does not have. */
function editsOf(plan: readonly NodeChange[], { isNested }: Present): object[] {
  return plan.flatMap(({ node, action, change }): object[] => {
    const target = `/${segmentOf('node', [node])}`;
    if (action === 'remove') return [{ operation: 'remove', target }];
    const removals = change
      .filter(({ after }) => after === undefined)
      .map(({ kind, name }) => ({
        operation: 'remove',
        target: `${target}/${kind === 'label' ? segmentOf('ofgate:label', [name]) : `ofgate:${name}`}`,
      }));
    const valuesOf = (wanted: ValueChange['kind']): [string, string][] =>
      change.flatMap(({ kind, name, after }) => (kind === wanted && after !== undefined ? [[name, after]] : []));
    const { host, port, ...own } = Object.fromEntries(valuesOf('setting'));
    const connection = isNested.get(node) ? { [NESTED]: { host, port } } : { host, port };
    const label = valuesOf('label').map(([name, value]) => ({ name, value }));
    return [
      ...removals,
      { operation: 'merge', target, value: { node: [{ 'node-id': node, ...connection, ...own, label }] } },
    ];
  });
}

function describeRefusal({ status, message }: RestconfError, file: string, rows: readonly Row[], size: number): string {
  if (status === 413 && size > 1) {
    const smaller = Math.min(SAFE_BATCH, Math.ceil(size / 2));
    return `${counted(size, 'node')} are too many for one edit; add --batch ${smaller} to store them in several`;
  }
  if (status === 412) return 'someone else has changed the nodes meanwhile; run the import again';
  const [, id] = /\/node=([^/:\s]+)/.exec(message) ?? [];
  const row = id === undefined ? undefined : rows.find((each) => each.id.text === decodeURIComponent(id));
  return row ? `${file}: ${row.id.place}: ${message}` : message;
}

async function show(plan: readonly NodeChange[], { output, dryRun }: ImportFlags): Promise<void> {
  if (output) {
    const rows = plan.map((each) => ({ node: each.node, action: each.action, changes: describeValues(each) }));
    return print({ data: plan, element: 'result', table: () => tableOf(rows) }, output);
  }
  const shown = dryRun ? plan : plan.slice(0, MAX_LINES);
  const lines = shown.map((each) => {
    const [style, sign] = SIGNS[each.action];
    return paint(style, inert(`${sign} ${each.node}  ${describeValues(each)}`.trimEnd()));
  });
  if (shown.length < plan.length) lines.push(`and ${counted(plan.length - shown.length, 'more node')}`);
  if (lines.length > 0) console.log(lines.join('\n'));
}

function describeValues({ action, change }: NodeChange): string {
  const shown = (text: string | undefined): string =>
    text === undefined ? '(none)' : /^[^\s"]+$/.test(text) ? text : JSON.stringify(text);
  return action === 'add'
    ? change.map(({ name, after }) => `${name}=${shown(after)}`).join(' ')
    : change.map(({ name, before, after }) => `${name}: ${shown(before)} -> ${shown(after)}`).join(', ');
}
