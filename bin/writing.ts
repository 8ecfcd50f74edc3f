import { RestconfError, UnreachableError } from '../src/client/index.ts';
import { EXIT, UnknownOutcome } from './exit.ts';
import { explain } from './explain.ts';

const ADVICE = 'the change may have been made, so look before you try again';
export const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Runs a request that changes something. A failure that leaves the outcome open becomes an `UnknownOutcome`. */
export async function writing<T>(send: () => Promise<T>): Promise<T> {
  const onInterrupt = (): void => {
    console.error(`\nofgate: interrupted; ${ADVICE}`);
    process.exit(EXIT.unknown);
  };
  for (const signal of SIGNALS) process.once(signal, onInterrupt);
  try {
    return await send();
  } catch (error) {
    throw leavesOutcomeOpen(error) ? new UnknownOutcome(`${explain(error)}; ${ADVICE}`) : error;
  } finally {
    for (const signal of SIGNALS) process.off(signal, onInterrupt);
  }
}

export function leavesOutcomeOpen(error: unknown): boolean {
  if (error instanceof UnreachableError) return error.isOutcomeUnknown;
  // A server error with no RESTCONF errors in it comes from a proxy, which may have passed the request on.
  return error instanceof RestconfError && (error.isOutcomeUnknown || (error.status >= 500 && !error.tag));
}
