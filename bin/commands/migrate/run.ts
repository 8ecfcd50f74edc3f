import { readFile } from 'node:fs/promises';
import { isGatewayUrl } from '../../../src/client/index.ts';
import { sourceEntries } from '../../../src/migration/entries.ts';
import { migrate } from '../../../src/migration/migrate.ts';
import { isObject } from '../../../src/migration/plain-json.ts';
import { readSource, type SourceConfiguration } from '../../../src/migration/source.ts';
import { listNames, quote } from '../../../src/runtime/suggest.ts';
import { decodeText } from '../../../src/runtime/text.ts';
import { askUnseen } from '../../ask-password.ts';
import { EXIT } from '../../exit.ts';
import { type RemoteFlags, transportFor } from '../../remote.ts';
import { isComplete, reportLines } from './report.ts';

export interface MigrateFlags extends RemoteFlags {
  readonly from: string;
  readonly fromUser?: string;
  readonly fromCa?: string;
  readonly passwords?: string;
  readonly overwrite?: boolean;
  readonly dryRun?: boolean;
}

export async function runMigrate(flags: MigrateFlags): Promise<void> {
  const { from, fromUser, fromCa, overwrite = false, dryRun = false } = flags;
  if (!isGatewayUrl(from)) throw new Error('--from must be like http://127.0.0.1:8182, with no login in it');
  const gateway = transportFor(flags);
  const passwords = flags.passwords === undefined ? new Map<string, string>() : await passwordsIn(flags.passwords);
  const ca = fromCa === undefined ? undefined : await readFile(fromCa, 'utf8');
  const source = await readSource({
    url: from,
    username: fromUser ?? 'admin',
    password: await sourcePassword(fromUser),
    ca,
  });
  const common = process.env.OFGATE_NODE_PASSWORD || undefined;
  if (common !== undefined) checkIds([...passwords.keys()], source);

  const report = await migrate(source, gateway, {
    isDryRun: dryRun,
    overwrites: overwrite,
    passwordFor: (id) => passwords.get(id) ?? common,
  });
  console.log([`read ${source.root}`, ...reportLines(report)].join('\n'));
  if (dryRun) console.log('dry run: nothing was written');
  if (!isComplete(report)) process.exitCode = EXIT.partial;
}

async function sourcePassword(user: string | undefined): Promise<string> {
  const given = process.env.OFGATE_FROM_PASSWORD;
  if (given) return given;
  const [typed] =
    user !== undefined && process.stdin.isTTY ? await askUnseen([`OpenDaylight's password for ${user}: `]) : [];
  return typed ?? 'admin';
}

async function passwordsIn(file: string): Promise<Map<string, string>> {
  const text = decodeText(await readFile(file));
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // The parser's own message would quote the passwords.
  }
  if (!isObject(json)) throw new Error(`${file} must hold a JSON object, such as {"sw1": "its password"}`);
  const wrong = Object.keys(json).find((id) => typeof json[id] !== 'string');
  if (wrong !== undefined) throw new Error(`${file}: the password of ${quote(wrong)} must be in quotes`);
  return new Map(Object.entries(json) as [string, string][]);
}

/** The node that a misspelt id was meant for would try the common password on its switch. */
function checkIds(ids: readonly string[], source: SourceConfiguration): void {
  const nodes = new Set(sourceEntries(source).flatMap(({ kind, name }) => (kind === 'node' ? name : [])));
  const unknown = ids.filter((id) => !nodes.has(id)).map(quote);
  if (unknown.length > 0)
    throw new Error(`--passwords names nodes that OpenDaylight does not have: ${listNames(unknown)}`);
}
