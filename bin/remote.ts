import { Gateway, type HttpTransport, isGatewayUrl } from '../src/client/index.ts';
import { type Context, chooseContext, loadContexts } from './contexts.ts';
import { DEFAULT_URL } from './flags/remote.ts';
import { warn } from './terminal/text.ts';

/** The flags of a command that calls a running gateway. */
export interface RemoteFlags {
  readonly context?: string | undefined;
  readonly url?: string | undefined;
  readonly user?: string | undefined;
}

type Login =
  { readonly token: string | (() => Promise<string>) } | { readonly username: string; readonly password: string };

/** The gateway that the flags, the variables and the saved logins name. `login` replaces the login that those give. */
export function connect(flags: RemoteFlags, login?: Login): Gateway {
  if (flags.url !== undefined && !isGatewayUrl(flags.url))
    throw new Error(`--url must be like ${DEFAULT_URL}, with no login in it`);
  const context = chooseContext(loadContexts(), flags);
  const url = flags.url ?? context?.url ?? DEFAULT_URL;
  return new Gateway({ url, ca: context?.ca, ...(login ?? loginFor(flags, context)), onWarning: warn });
}

export function transportFor(flags: RemoteFlags): HttpTransport {
  return connect(flags).restconf;
}

function loginFor({ user }: RemoteFlags, context: Context | undefined): Login {
  const { OFGATE_TOKEN: token, OFGATE_PASSWORD: password, OFGATE_ADMIN_PASSWORD } = process.env;
  if (token) return { token };
  if (context && !password && (user === undefined || user === context.user))
    return { token: context.sso ? renewingToken(context) : context.token };
  return { username: user ?? 'admin', password: password || OFGATE_ADMIN_PASSWORD || 'admin' };
}

/** The libraries for single sign-on are loaded only when the token is about to expire. */
function renewingToken(saved: Context): () => Promise<string> {
  let context = saved;
  return async () => {
    if (Date.now() >= (context.sso?.renewAt ?? Infinity)) context = await (await import('./sso.ts')).renew(context);
    return context.token;
  };
}
