import { readFile } from 'node:fs/promises';
import {
  type Credential,
  type Gateway,
  type ListedNode,
  RestconfError,
  type TestLoginOutput,
} from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import { decodeText } from '../../../src/runtime/text.ts';
import { askPassword } from '../../ask-password.ts';
import { exitByFailures } from '../../exit.ts';
import { problemOf } from '../../explain.ts';
import type { OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { inBatches } from '../../fleet/batches.ts';
import { entryNamed } from '../../fleet/entries.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { counted, say } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface CredentialFlags extends RemoteFlags, SelectFlags, OutputFlags {
  readonly username?: string;
  readonly key?: string;
  readonly force?: boolean;
}

/** One fresh login, to a node or to a jump host. */
type Trial = Readonly<Record<'node' | 'jump-host' | 'login' | 'error', string | undefined>>;

export async function list(flags: CredentialFlags): Promise<void> {
  const data = await connect(flags).credentials.list();
  const rows = data.map(({ name, username, rotating, 'public-key': key }) => ({
    name,
    username,
    secret: key ? 'key' : 'password',
    rotating: rotating ? 'yes' : undefined,
  }));
  await print({ data, element: 'credential', table: () => tableOf(rows) }, flags.output);
}

export async function set(name: string, flags: CredentialFlags): Promise<void> {
  const { credentials } = connect(flags);
  const stored = async (): Promise<Credential | undefined> =>
    (await credentials.list()).find((each) => each.name === name);
  const earlier = await stored();
  const username = flags.username ?? earlier?.username;
  if (username === undefined) throw new Error(`${quote(name)} is a new credential, and needs --username`);
  const secret =
    flags.key === undefined ? { password: await askPassword(`${username} (${name})`) } : await keyIn(flags.key);
  await writing(() => credentials.put({ name, username, ...secret }));
  const isRotating = earlier && (await stored())?.rotating;
  say(
    isRotating
      ? `changed ${name}; logins also try the previous secret, until "ofgate credential retire ${name}"`
      : `stored ${name}`,
  );
}

export async function test(name: string, flags: CredentialFlags): Promise<void> {
  const { trials } = await tryLogins(connect(flags), name, flags);
  if (trials.length === 0)
    throw new Error(
      `no ${flags.select ? 'selected ' : ''}node is reached with ${quote(name)}, so there is nothing to test`,
    );
  await printTrials(trials, flags);
  exitByFailures(trials.filter(({ error }) => error).length, trials.length);
}

export async function retire(name: string, flags: CredentialFlags): Promise<void> {
  const gateway = connect(flags);
  if (!flags.force) {
    const { trials, untested } = await tryLogins(gateway, name, {});
    const behind = [...trials.filter(({ login }) => login === undefined || login === 'previous'), ...untested];
    if (behind.length > 0) {
      await printTrials(behind, flags);
      throw new Error(
        `${counted(behind.length, 'login')} did not work with the current secret, so nothing was retired; --force retires it all the same`,
      );
    }
  }
  await writing(() => gateway.retireCredential(name));
  say(`${name} now has only its current secret`);
}

export async function remove(name: string, flags: CredentialFlags): Promise<void> {
  const { credentials } = connect(flags);
  entryNamed(await credentials.list(), name, 'credential');
  await writing(() => credentials.remove(name));
  say(`removed ${name}`);
}

/** A jump host is logged in to only on the way to a node, so one with no node behind it stays `untested`. */
async function tryLogins(
  gateway: Gateway,
  name: string,
  { select }: SelectFlags,
): Promise<{ trials: Trial[]; untested: Trial[] }> {
  const nodes = await gateway.nodes({ select });
  const users = new Set(nodes.flatMap(({ id, credential }) => (credential === name ? id : [])));
  const { hops, witnesses } = await hopsUsing(gateway, name, nodes);
  const indirect = new Set(nodes.flatMap(({ id, via }) => (via === undefined ? [] : id)));
  const ids = [...new Set([...users, ...witnesses])];
  // Each request logs in to the jump hosts on its way, and a bastion bans whoever logs in too often.
  const groups = [
    { ids: ids.filter((id) => !indirect.has(id)) },
    { ids: ids.filter((id) => indirect.has(id)), isCostly: true },
  ];
  const outputs = await inBatches('logging in to', groups, (node) => gateway.testLogin({ node }));
  const tried = new Map(outputs.flatMap((output) => output['jump-host'] ?? []).map((each) => [each.name, each]));
  const byNode = new Map(outputs.flatMap(({ result = [] }) => result).map((result) => [result.node, result]));
  const results = [...users].flatMap((id) => byNode.get(id) ?? []);
  return {
    trials: [
      ...[...tried].flatMap(([hop, result]) => (result.credential === name ? trialOf(undefined, hop, result) : [])),
      ...results.map((result) => trialOf(result.node, undefined, result)),
    ],
    untested: hops
      .filter((hop) => !tried.has(hop))
      .map((hop) => ({ ...trialOf(undefined, hop, {}), error: 'no login to a node got this far' })),
  };
}

/** The jump hosts that use a credential, and nodes whose logins pass through them all. */
async function hopsUsing(
  gateway: Gateway,
  name: string,
  nodes: readonly ListedNode[],
): Promise<{ hops: string[]; witnesses: string[] }> {
  const nodeByVia = new Map(nodes.flatMap(({ id, via }) => (via === undefined ? [] : [[via, id] as const])));
  try {
    entryNamed(await gateway.credentials.list(), name, 'credential');
  } catch (error) {
    // An operator may test logins but not read jump hosts, so each way is tried.
    if (error instanceof RestconfError && error.status === 403) return { hops: [], witnesses: [...nodeByVia.values()] };
    throw error;
  }
  const jumpHosts = await gateway.jumpHosts.list();
  const hops = jumpHosts.filter(({ credential }) => credential === name).map((each) => each.name);
  const witnesses = hops.flatMap((hop) => {
    const behind = new Set([hop]);
    for (const via of behind) for (const each of jumpHosts) if (each.via === via) behind.add(each.name);
    return [...nodeByVia].find(([via]) => behind.has(via))?.[1] ?? [];
  });
  return { hops, witnesses };
}

function trialOf(
  node: string | undefined,
  hop: string | undefined,
  result: Omit<NonNullable<TestLoginOutput['result']>[number], 'node'>,
): Trial {
  return { node, 'jump-host': hop, login: result.login, error: problemOf(result) };
}

function printTrials(trials: readonly Trial[], { output }: OutputFlags): Promise<void> {
  return print({ data: trials, element: 'result', table: () => tableOf(trials) }, output);
}

async function keyIn(file: string): Promise<Pick<Credential, 'private-key' | 'passphrase'>> {
  const key = decodeText(await readFile(file));
  if (!key.includes('PRIVATE KEY')) throw new Error(`${file} holds no private key in OpenSSH's format or in PEM`);
  return { 'private-key': key, passphrase: isEncrypted(key) ? await askPassword(`the key ${file}`, false) : undefined };
}

/** PEM says so in its text. OpenSSH's format starts with the name of its cipher. */
function isEncrypted(key: string): boolean {
  const [, base64] = /BEGIN OPENSSH PRIVATE KEY-----(.*?)-----/s.exec(key) ?? [];
  return base64 === undefined
    ? key.includes('ENCRYPTED')
    : !Buffer.from(base64, 'base64').subarray(0, 23).includes('none');
}
