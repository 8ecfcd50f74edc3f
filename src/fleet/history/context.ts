import { DEVICE, demand, policyFor } from '../../access/rules.ts';
import { warningsFor } from '../../access/visibility.ts';
import type { Caller, Rights } from '../../data/caller.ts';
import type { Call } from '../../data/datastore.ts';
import { RpcError, rpcError } from '../../data/errors.ts';
import type { Procedure } from '../../data/extensions.ts';
import type { PathRules } from '../../data/path/url.ts';
import { type DataNode, textOf, textsOf } from '../../data/tree/tree.ts';
import type { History } from '../../history/history.ts';
import type { Viewer } from '../../history/shown.ts';
import { NoSuchNode } from '../../inventory/devices.ts';
import { UNAVAILABLE } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';
import { descendant, type Schema } from '../../yang/schema.ts';
import type { Fleet } from '../fleet.ts';
import type { FleetNodes } from '../nodes.ts';
import { isPattern } from '../patterns.ts';
import type { RolloutLedger } from '../rollouts/ledger.ts';

/** What the RPCs about the past work with. */
export interface HistoryContext {
  readonly history: History;
  readonly ledger: RolloutLedger;
  readonly nodes: FleetNodes;
  readonly fleet: Fleet;
}

export type HistoryRpc = (context: HistoryContext, call: Call) => Promise<object | undefined>;

/** Their paths are written as under `/restconf`, whichever root the call came in at. */
export const PATH_RULES: PathRules = { keysAreSegments: false, missingKey: 'missing-attribute' };

/** `context` is the reason instead, if the gateway keeps no history. */
export function historyProcedures<Context>(
  { root }: Schema,
  rpcs: Readonly<Record<string, (context: Context, call: Call) => Promise<object | undefined>>>,
  context: Context | RpcError,
): Procedure[] {
  return Object.entries(rpcs).map(([name, rpc]) => ({
    node: descendant(root, name),
    async run(call) {
      if (context instanceof RpcError) throw context;
      return rpc(context, call).catch((error) => {
        throw error instanceof RpcError
          ? error
          : rpcError('application', UNAVAILABLE, `the archive has failed: ${messageOf(error)}`);
      });
    },
  }));
}

/** The time in that leaf. The pattern of a `date-and-time` lets a 13th month pass, and a leap second, which `Date` lacks. */
export function millisAt(holder: DataNode | undefined, name: string): number | undefined {
  const text = textOf(holder, name);
  const millis = text === undefined ? undefined : Date.parse(text.replace(/(?<=T23:59):60/, ':59'));
  if (Number.isNaN(millis)) throw rpcError('protocol', 'invalid-value', `${name}: there is no such time as ${text}`);
  return millis;
}

/** Data that is read in another device's terms gets that one's rules of access, which must not be laxer than its own. */
export function checkMayCarry(rights: Rights, from: Schema, to: Schema): void {
  const policy = policyFor(DEVICE, from);
  if (policy !== policyFor(DEVICE, to) && policy !== DEVICE)
    demand(rights, policy.owner, "using a gateway's configuration with another kind of device");
}

export function isHidden({ nodes }: HistoryContext, { by }: Call, node: string): boolean {
  return nodes.directory.isHidden(node, by as Caller);
}

/** Throws if the node is hidden from the caller. No grant reaches a node that has been deleted. */
export function viewerOf(context: HistoryContext, call: Call, node: string): Viewer {
  const { by, encoding = 'xml', warn = () => {} } = call;
  if (isHidden(context, call, node)) throw new NoSuchNode(node);
  const rights = context.nodes.directory.rightsOn(node, by as Caller);
  return { rights, encoding, warn: warningsFor(rights, warn) };
}

/** The nodes that a call names, or undefined if it names none. An id counts even if its node has been deleted. */
export async function namedInPast(context: HistoryContext, call: Call): Promise<Set<string> | undefined> {
  const [names, select] = [textsOf(call.input, 'node'), textOf(call.input, 'select')];
  const { ids, unmatched } = await context.nodes.choose(call, true);
  if (names.length === 0 && select === undefined) return undefined;
  const gone = select === undefined ? names.filter((name) => unmatched.has(name) && !isPattern(name)) : [];
  for (const problem of unmatched.values()) call.warn?.(problem);
  return new Set([...ids, ...gone.filter((name) => !isHidden(context, call, name))]);
}
