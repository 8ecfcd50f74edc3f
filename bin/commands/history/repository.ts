import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { askGit, git } from './git.ts';

// Each commit of an export ends in a paragraph with a trailer for each of its nodes: the file, and the mark of the
// version in it. So the repository itself says how far it has come, also in a clone or after an interruption.

export const TRAILER = 'Ofgate-Version';
export const NO_MARK = 'first';

const FOLDER = 'nodes';
/** Has the marks of versions that made no commit, such as unchanged snapshots. Losing this file only costs time. */
const SHORTCUT = '.git/ofgate-marks.json';
const PLAIN_ID = /^(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[a-z0-9][a-z0-9._-]{0,99}$/;

/** A repository as an export finds it. */
export interface Repository {
  readonly folder: string;
  readonly branch: string;
  /** Undefined before the first commit. */
  readonly head: string | undefined;
  /** By file, the mark of the last version that was exported. */
  readonly marks: Map<string, string>;
  /** By file, git's id of its content. */
  readonly blobs: ReadonlyMap<string, string>;
}

/** An id that some file system would refuse, or take for another, gets a digest that keeps it apart. */
export function fileOf(node: string): string {
  if (PLAIN_ID.test(node)) return `${FOLDER}/${node}.json`;
  const digest = createHash('sha256').update(node, 'utf16le').digest('hex').slice(0, 12);
  return `${FOLDER}/${node.slice(0, 80).replace(/[^\w-]/g, '_')}+${digest}.json`;
}

/** Git's id for a content, by the same kind of hash as the id `like`. */
export function blobIdOf(content: string, like = ''): string {
  const hash = createHash(like.length > 40 ? 'sha256' : 'sha1');
  return hash.update(`blob ${Buffer.byteLength(content)}\0${content}`).digest('hex');
}

/** Makes the repository if the folder is new or empty. Refuses any folder that holds something other than an export. */
export async function openRepository(folder: string): Promise<Repository> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const names = await readdir(folder);
  const refusal = new Error(`${folder} holds something other than an export; name a new or empty folder`);
  const head = await headOf(folder);
  if (head === undefined) {
    if (names.some((name) => name !== '.git')) throw refusal;
    await git(folder, ['init', '--quiet', '--initial-branch=main']);
  } else if ((await trailersIn(folder, ['--max-parents=0', head])).length === 0) throw refusal;
  const branch = await askGit(folder, ['symbolic-ref', 'HEAD']);
  if (branch === undefined) throw new Error(`${folder} is not on a branch; go back to one with "git switch"`);
  if (head === undefined) return { folder, branch, head, marks: new Map(), blobs: new Map() };
  const tree = (await git(folder, ['ls-tree', '-r', head, FOLDER])).matchAll(/^\d+ blob (\w+)\t(.*)$/gm);
  const blobs = new Map(Array.from(tree, ([, id = '', file = '']) => [file, id]));
  return { folder, branch, head, marks: await marksAt(folder, head), blobs };
}

/** Brings the nodes' files up to the branch, and notes the marks. */
export async function checkOut({ folder, marks }: Repository): Promise<void> {
  const head = await headOf(folder);
  if (head === undefined) return;
  await git(folder, ['restore', '--source', head, '--staged', '--worktree', '--', FOLDER]);
  await writeFile(join(folder, SHORTCUT), JSON.stringify({ head, marks: [...marks] }));
}

function headOf(folder: string): Promise<string | undefined> {
  return askGit(folder, ['rev-parse', '--verify', '--quiet', 'HEAD^{commit}']);
}

async function marksAt(folder: string, head: string): Promise<Map<string, string>> {
  const noted: { head?: string; marks?: [string, string][] } = await readFile(join(folder, SHORTCUT), 'utf8')
    .then(JSON.parse)
    .catch(() => ({}));
  const isCurrent = noted.head && (await askGit(folder, ['merge-base', noted.head, head])) === noted.head;
  const later = await trailersIn(folder, ['--reverse', isCurrent ? `${noted.head}..${head}` : head]);
  return new Map([...((isCurrent && noted.marks) || []), ...later.filter(([, mark]) => mark !== NO_MARK)]);
}

/** Only a message's last paragraph counts, since the others have users' comments. */
async function trailersIn(folder: string, commits: readonly string[]): Promise<[file: string, mark: string][]> {
  const messages = (await git(folder, ['log', '-z', '--no-show-signature', '--format=%B', ...commits, '--'])).split(
    '\0',
  );
  return messages.flatMap((message) => {
    const trailers = (message.trimEnd().split('\n\n').at(-1) ?? '').matchAll(
      new RegExp(`^${TRAILER}: (\\S+) (\\w+)$`, 'gm'),
    );
    return Array.from(trailers, ([, file = '', mark = '']): [string, string] => [file, mark]);
  });
}
