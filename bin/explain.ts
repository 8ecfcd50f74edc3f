import { type ApplyResult, RestconfError, UnreachableError } from '../src/client/index.ts';
import { describeSocketError } from '../src/netconf/transport/link.ts';
import { describeFailure } from '../src/runtime/failure.ts';
import { inert } from './terminal/text.ts';

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/;

/** Why a command failed, and what to do about it, in one line. */
export function explain(error: unknown): string {
  if (error instanceof UnreachableError) return inert(`${error.url}: ${describeOutage(error)}${remedyFor(error)}`);
  const isLoginRefused = error instanceof RestconfError && error.status === 401;
  return inert(describeFailure(error)) + (isLoginRefused ? '; log in with "ofgate login"' : '');
}

export function describeOutage(error: Error): string {
  return error.cause instanceof Error ? describeSocketError(error.cause) : error.message;
}

/** The errors of one node of a fleet RPC, in one line; undefined if it has none. */
export function problemOf({ errors }: Pick<ApplyResult, 'errors'>): string | undefined {
  return errors?.error?.map((error) => error['error-message'] ?? error['error-tag']).join('; ');
}

function remedyFor({ cause }: UnreachableError): string {
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (UNTRUSTED.test(code)) return '; give the certificate to trust with "ofgate login URL --ca FILE"';
  return code === 'ECONNREFUSED' ? '; start the gateway, or name another with "ofgate login URL"' : '';
}
