import type { Caller } from '../data/caller.ts';
import { RpcError } from '../data/errors.ts';
import { formatPath, type Path } from '../data/path/path.ts';
import type { Outcome } from '../data/staging.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import type { Log } from '../runtime/log.ts';

/** An operation and a path, such as `replace m:top/list=a`. An edit's is put into words only if it is listed. */
export type Action = string | { readonly operation: string; readonly path: Path };

/** What the audit log says of a change that someone has asked for. */
export interface AuditRecord {
  /** Undefined for the gateway's own data. */
  readonly node: string | undefined;
  readonly actions: readonly Action[];
  /** The nodes of a bulk change of the topology. */
  readonly nodes?: readonly string[] | undefined;
}

const MAX_ACTIONS = 50;

/** Runs a change, and writes one line on how it went. The line has the `nodes` of an `EditResult`. */
export async function audited<T>(log: Log, caller: Caller, record: AuditRecord, run: () => Promise<T>): Promise<T> {
  try {
    const result = await run();
    writeAudit(log, caller, { ...record, nodes: (result as Partial<AuditRecord> | undefined)?.nodes }, 'done');
    return result;
  } catch (error) {
    auditFailure(log, caller, record, error);
    throw error;
  }
}

export function auditFailure(log: Log, caller: Caller, record: AuditRecord, error: unknown): void {
  const tag = error instanceof RpcError ? error.tag : 'operation-failed';
  const outcome = isOutcomeUnknown(error) ? 'unknown' : tag === 'access-denied' ? 'denied' : 'failed';
  writeAudit(log, caller, record, outcome, tag);
}

export function auditTransaction(
  log: Log,
  caller: Caller,
  record: AuditRecord,
  { status, errors: [error] }: Outcome,
): void {
  if (status === 'failed') auditFailure(log, caller, record, error);
  else writeAudit(log, caller, record, status === 'applied' ? 'done' : status, error?.tag);
}

/** The line holds no values, nor an error's message, which may. `error` is its tag. */
function writeAudit(log: Log, caller: Caller, record: AuditRecord, outcome: string, error?: string): void {
  const { node, nodes, actions } = record;
  const { name: user, role, address: client, token, session } = caller;
  const more = actions.length > MAX_ACTIONS ? actions.length - MAX_ACTIONS : undefined;
  const listed = actions
    .slice(0, MAX_ACTIONS)
    .map((action) => (typeof action === 'string' ? action : `${action.operation} ${formatPath(action.path) || '/'}`));
  log.info({ user, role, client, token, session, node, nodes, actions: listed, more, outcome, error }, 'audit');
}
