import { readFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { Gateway, isGatewayUrl, RestconfError } from '../../../src/client/index.ts';
import { decodeText } from '../../../src/runtime/text.ts';
import { askPassword } from '../../ask-password.ts';
import { type Context, changeContexts, chooseContext, contextNamed, loadContexts, plainUrl } from '../../contexts.ts';
import { explain } from '../../explain.ts';
import type { OutputFlags } from '../../flags/operator.ts';
import { DEFAULT_URL } from '../../flags/remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { say, warn } from '../../terminal/text.ts';

export interface LoginFlags {
  readonly user?: string;
  readonly sso?: boolean;
  readonly ca?: string;
  readonly context?: string;
  readonly expires?: string;
}

export interface LogoutFlags {
  readonly context?: string;
  readonly force?: boolean;
}

type Obtained = Pick<Context, 'token' | 'user' | 'sso'>;

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

export async function login(given: string | undefined, flags: LoginFlags): Promise<void> {
  if (given !== undefined && !isGatewayUrl(given))
    throw new Error(`the URL must be like ${DEFAULT_URL}, with no login in it`);
  const saved = loadContexts();
  const wanted = flags.context ?? (process.env.OFGATE_CONTEXT || undefined);
  const named = (name: string | undefined): Context | undefined => saved.contexts.find((each) => each.name === name);
  const url = plainUrl(given ?? named(wanted ?? saved.current)?.url ?? DEFAULT_URL);
  const { host, hostname: address, protocol } = new URL(url);
  const name = wanted ?? chooseContext(saved, { url })?.name ?? host;
  const replaced = named(name);
  const earlier = replaced?.url === url ? replaced : undefined;
  const ca = flags.ca === undefined ? earlier?.ca : await certificatesIn(flags.ca);
  if (protocol === 'http:' && !LOOPBACK.test(address)) warn(`${url} is not HTTPS, so the login travels in clear`);

  const context: Context = { name, url, ca, ...(await obtainToken({ url, ca }, earlier, flags)) };
  await changeContexts(({ contexts }) => ({
    current: name,
    contexts: [...contexts.filter((each) => each.name !== name), context],
  }));
  // A provider may have put both logins under one grant, and would then revoke the new one with the old.
  const sharesGrant = context.sso && context.sso.issuer === replaced?.sso?.issuer;
  if (replaced && replaced.token !== context.token && !sharesGrant)
    await revoke(replaced).catch((error: unknown) => warn(`the earlier token is not revoked: ${explain(error)}`));
  say(`logged in to ${url}${context.user ? ` as ${context.user}` : ''}; the context is "${name}"`);
}

export async function logout(flags: LogoutFlags): Promise<void> {
  const context = chooseContext(loadContexts(), flags);
  if (!context) throw new Error('there is no current login; "ofgate context list" shows the saved ones');
  await revoke(context).catch((error: unknown) => {
    const problem = `the token is not revoked: ${explain(error)}`;
    if (!flags.force) throw new Error(`${problem}; --force forgets it all the same`);
    warn(problem);
  });
  // No other context becomes the current one, or the next command would go to a gateway that nobody chose.
  await changeContexts(({ current, contexts }) => ({
    current: current === context.name ? undefined : current,
    contexts: contexts.filter(({ name }) => name !== context.name),
  }));
  say(`logged out of ${context.url}${context.user ? '' : '; the token was made elsewhere, and stays valid'}`);
}

export function listContexts({ output }: OutputFlags): Promise<void> {
  const { current, contexts } = loadContexts();
  const data = contexts.map(({ name, url, user }) => ({ name, url, user, current: name === current }));
  const rows = data.map((context) => ({ ...context, current: context.current ? '*' : '' }));
  return print({ data, element: 'context', table: () => tableOf(rows) }, output);
}

export async function useContext(name: string): Promise<void> {
  const { url } = contextNamed(loadContexts(), name);
  await changeContexts((saved) => ({ ...saved, current: name }));
  say(`commands now go to ${url}`);
}

async function obtainToken(
  target: Pick<Context, 'url' | 'ca'>,
  earlier: Context | undefined,
  flags: LoginFlags,
): Promise<Obtained> {
  const { OFGATE_TOKEN: token, OFGATE_PASSWORD } = process.env;
  const asksForLocal = flags.user ?? flags.expires ?? (token || OFGATE_PASSWORD);
  if (flags.sso || (earlier?.sso && !asksForLocal)) return obtainFromProvider(target);
  const user = flags.user ?? (earlier?.sso ? undefined : earlier?.user) ?? 'admin';
  if (token && flags.user === undefined) {
    await new Gateway({ ...target, token }).restconf.json('GET', 'operations');
    return { token };
  }
  const password = OFGATE_PASSWORD || (await askPassword(user, false));
  const settings = { description: `ofgate login on ${hostname()}`, expires: flags.expires };
  try {
    return { user, token: await new Gateway({ ...target, username: user, password }).createToken(settings) };
  } catch (error) {
    throw isLoginRefused(error)
      ? new Error(`${target.url} refused the password of "${user}"; --user names another user`)
      : error;
  }
}

async function obtainFromProvider(target: Pick<Context, 'url' | 'ca'>): Promise<Obtained> {
  const method = (await new Gateway({ ...target, session: true }).session.methods()).sso;
  if (!method) throw new Error(`${target.url} has no single sign-on; log in without --sso`);
  const { token, sso } = await (await import('../../sso.ts')).signOn(method);
  return { token, sso, user: (await new Gateway({ ...target, token }).session.identity()).name };
}

/** A token that the gateway refuses has ended already. */
async function revoke({ url, ca, token, user, sso }: Context): Promise<void> {
  if (sso) return (await import('../../sso.ts')).signOff(sso);
  if (user === undefined) return;
  await new Gateway({ url, ca, token }).revokeToken().catch((error: unknown) => {
    if (!isLoginRefused(error)) throw error;
  });
}

function isLoginRefused(error: unknown): boolean {
  return error instanceof RestconfError && error.status === 401;
}

/** Only the certificates are kept, since the file may hold a private key too. */
async function certificatesIn(file: string): Promise<string> {
  const found = decodeText(await readFile(file)).match(/-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----/gs);
  if (!found) throw new Error(`${file} holds no certificate in PEM`);
  return found.join('\n');
}
