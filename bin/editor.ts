import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type RawResource, type RawWrite, RestconfError } from '../src/client/index.ts';
import { isMembers, parseYaml, readYaml } from './input.ts';
import { formatYaml } from './terminal/output.ts';
import { say } from './terminal/text.ts';

/**
 * Opens a resource's configuration in the user's editor, and gives `save` the write that stores the result. That write
 * is refused if someone else has changed the configuration meanwhile. After any failure the user's text is kept.
 */
export async function editResource(resource: RawResource, save: (write: RawWrite) => Promise<void>): Promise<void> {
  const { text, etag } = await resource.read({ content: 'config' });
  if (!etag || etag.startsWith('W/'))
    throw new Error("the gateway's ETag did not arrive whole, so a concurrent change could be lost; check the proxy");
  const original = `${await formatYaml(JSON.parse(text))}\n`;
  // Only the user can open this folder, since a configuration may hold secrets.
  const folder = await mkdtemp(join(tmpdir(), 'ofgate-edit-'));
  const file = join(folder, 'configuration.yaml');
  await writeFile(file, original, { mode: 0o600 });
  try {
    await runEditor(file);
    const body = await readYaml(file);
    if (!isMembers(body) || isDeepStrictEqual(body, parseYaml(original))) say('nothing to change');
    else await save({ method: 'PUT', body, ifMatch: etag });
  } catch (error) {
    say(`your version is kept in ${file}`);
    const isOvertaken = error instanceof RestconfError && error.status === 412;
    throw isOvertaken
      ? new Error('someone else has changed this while you edited it, so nothing was written; edit it again')
      : error;
  }
  await rm(folder, { recursive: true });
}

/** The variable may hold arguments too, as in `code --wait`, so a shell runs it. */
async function runEditor(file: string): Promise<void> {
  const isWindows = process.platform === 'win32';
  const editor = process.env.VISUAL || process.env.EDITOR || (isWindows ? 'notepad' : 'vi');
  const child = isWindows
    ? spawn(`${editor} "${file}"`, { stdio: 'inherit', shell: true })
    : spawn('/bin/sh', ['-c', `${editor} "$1"`, 'sh', file], { stdio: 'inherit' });
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new Error(`the editor (${editor}) failed, so nothing was written; EDITOR names another`);
}
