import type { Caller } from '../data/caller.ts';
import { RpcError } from '../data/errors.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import type { Log } from '../runtime/log.ts';

/** A change that someone asks for. */
export interface AuditRecord {
  /** Undefined for the gateway's own data. */
  readonly node: string | undefined;
  /** Each an operation and a path, such as `replace m:top/list=a`. */
  readonly actions: readonly string[];
}

const MAX_ACTIONS = 50;

/** Runs a change, and writes one line on how it went. */
export async function audited<T>(log: Log, caller: Caller, record: AuditRecord, run: () => Promise<T>): Promise<T> {
  try {
    const result = await run();
    writeAudit(log, caller, record, 'done');
    return result;
  } catch (error) {
    const tag = error instanceof RpcError ? error.tag : 'operation-failed';
    writeAudit(
      log,
      caller,
      record,
      isOutcomeUnknown(error) ? 'unknown' : tag === 'access-denied' ? 'denied' : 'failed',
      tag,
    );
    throw error;
  }
}

/** The line holds no values, nor an error's message, which may. `error` is its tag. */
export function writeAudit(
  log: Log,
  caller: Caller,
  { node, actions }: AuditRecord,
  outcome: string,
  error?: string,
): void {
  const { name: user, role, address: client, token, session } = caller;
  const more = actions.length > MAX_ACTIONS ? actions.length - MAX_ACTIONS : undefined;
  log.info(
    { user, role, client, token, session, node, actions: actions.slice(0, MAX_ACTIONS), more, outcome, error },
    'audit',
  );
}
