import { UnreachableError } from '../src/client/errors.ts';
import { HttpTransport, isGatewayUrl } from '../src/client/transport.ts';
import { describeSocketError } from '../src/netconf/transport/link.ts';

/** The flags of a command that calls a running gateway. */
export interface RemoteFlags {
  readonly url: string;
  readonly user: string;
}

export function transportFor({ url, user }: RemoteFlags): HttpTransport {
  if (!isGatewayUrl(url)) throw new Error('--url must be like http://127.0.0.1:8181, with no login in it');
  const { OFGATE_TOKEN: token, OFGATE_PASSWORD, OFGATE_ADMIN_PASSWORD } = process.env;
  const login = token ? { token } : { username: user, password: OFGATE_PASSWORD || OFGATE_ADMIN_PASSWORD || 'admin' };
  return new HttpTransport({ url, ...login, onWarning: (text) => console.error(`ofgate: warning: ${text}`) });
}

export function describeOutage(error: Error): string {
  return error.cause instanceof Error ? describeSocketError(error.cause) : error.message;
}

/** The error, in the command's words if the gateway could not be reached. */
export function explained(error: unknown, { url }: RemoteFlags): unknown {
  return error instanceof UnreachableError ? new Error(`${url}: ${describeOutage(error)}`) : error;
}
