import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { writeDurably } from '../src/runtime/durable-file.ts';
import { withLockFile } from '../src/runtime/lock-file.ts';
import { quote, suggest } from '../src/runtime/suggest.ts';

/** A saved login to one gateway. */
export interface Context {
  readonly name: string;
  readonly url: string;
  readonly token: string;
  /** Undefined if the token was made elsewhere. Others may use such a token too, so `logout` does not revoke it. */
  readonly user?: string | undefined;
  /** The certificates to trust, as PEM. */
  readonly ca?: string | undefined;
  /** For a token from the gateway's OpenID provider. */
  readonly sso?: SsoLogin | undefined;
}

export interface SsoLogin {
  readonly issuer: string;
  readonly clientId: string;
  readonly audiences: readonly string[];
  readonly refreshToken?: string | undefined;
  /** Shortly before the token expires, in milliseconds since 1970. */
  readonly renewAt: number;
}

export interface Contexts {
  readonly current?: string | undefined;
  readonly contexts: readonly Context[];
}

export function contextsFile(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'ofgate', 'contexts.json');
}

export function loadContexts(): Contexts {
  const file = contextsFile();
  try {
    const saved = JSON.parse(readFileSync(file, 'utf8')) as Contexts;
    if (saved.contexts.every(({ name, url, token }) => [name, url, token].every((text) => typeof text === 'string')))
      return saved;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A service may run with a home folder that is missing, or is not its own.
    if (code === 'ENOENT' || code === 'ENOTDIR' || code === 'EACCES') return { contexts: [] };
    if (code) throw error;
  }
  // The parser's own message would quote a token.
  throw new Error(`${file} is damaged; delete it, and log in again`);
}

/** Commands that run at once take turns, so that none undoes another's login or renewal. Gives what is saved. */
export function changeContexts(change: (saved: Contexts) => Contexts | Promise<Contexts>): Promise<Contexts> {
  return withLockFile(`${contextsFile()}.lock`, async () => {
    const changed = await change(loadContexts());
    await writeDurably(contextsFile(), `${JSON.stringify(changed, undefined, 2)}\n`, 0o600);
    return changed;
  });
}

export function contextNamed({ contexts }: Contexts, wanted: string): Context {
  const found = contexts.find(({ name }) => name === wanted);
  if (found) return found;
  const names = contexts.map(({ name }) => name);
  throw new Error(
    `there is no context ${quote(wanted)}${suggest(wanted, names) || '; make one with "ofgate login URL"'}`,
  );
}

/** The context that the flags ask for. With a URL, that is only ever a context of that very gateway. */
export function chooseContext(
  saved: Contexts,
  flags: { readonly context?: string | undefined; readonly url?: string | undefined },
): Context | undefined {
  const name = flags.context ?? (process.env.OFGATE_CONTEXT || saved.current);
  const chosen = name === undefined ? undefined : contextNamed(saved, name);
  const { url } = flags;
  return url === undefined ? chosen : [chosen, ...saved.contexts].find((each) => each?.url === plainUrl(url));
}

/** One spelling for each gateway's URL. */
export function plainUrl(url: string): string {
  return new URL(url).href.replace(/\/+$/, '');
}
