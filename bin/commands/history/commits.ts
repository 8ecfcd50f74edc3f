import type { Version } from '../../../src/client/index.ts';
import { listNames } from '../../../src/runtime/suggest.ts';
import { inert, inertLines } from '../../terminal/text.ts';
import { fileOf, NO_MARK, type Repository, TRAILER } from './repository.ts';

// Versions of nodes, as commits in the input format of git-fast-import(1).

/** A version whose configuration has gone to git as the blob with that number. */
export interface StoredVersion extends Omit<Version, 'configuration'> {
  readonly node: string;
  readonly blob: number;
}

export type Commit = [StoredVersion, ...StoredVersion[]];

const GATEWAY = 'ofgate';
const MAX_SUBJECT_LENGTH = 100;

export function blobCommand(number: number, content: string): string {
  return `blob\nmark :${number}\n${dataCommand(content)}`;
}

/** Groups the versions by change, oldest first. `versions` has each node's in their order, which is kept. */
export function commitsOf(versions: readonly StoredVersion[]): Commit[] {
  const starts = new Map<string | undefined, string>();
  for (const { id, mark = '' } of versions) if (mark < (starts.get(id) ?? '~')) starts.set(id, mark);
  const reached = new Map<string, string>();
  const placed = versions.map((version) => {
    // A schedule spreads one snapshot over minutes, in which other changes are made.
    const own = (version.kind === 'snapshot' ? version.mark : starts.get(version.id)) ?? '';
    const place = [own, reached.get(version.node) ?? ''].sort()[1] as string;
    reached.set(version.node, place);
    return { version, place };
  });
  const commits: Commit[] = [];
  for (const { version } of placed.sort((a, b) => Number(a.place > b.place) - Number(a.place < b.place))) {
    const last = commits.at(-1);
    if (last && last[0].id === version.id) last.push(version);
    else commits.push([version]);
  }
  return commits;
}

export function* commitCommands(commits: readonly Commit[], { branch, head }: Repository): Generator<string> {
  if (head && commits.length > 0) yield `reset ${branch}\nfrom ${head}\n\n`;
  for (const [index, commit] of commits.entries()) {
    const { user = GATEWAY, time = commits[index + 1]?.[0].time } = commit[0];
    const when = `<> ${Math.floor((time ? Date.parse(time) : Date.now()) / 1000)} +0000`;
    const author = inert(user).replace(/[<>]/g, '_').trim() || GATEWAY;
    yield `commit ${branch}\nauthor ${author} ${when}\ncommitter ${GATEWAY} ${when}\n${dataCommand(messageOf(commit))}`;
    for (const { node, blob } of commit) yield `M 100644 :${blob} ${fileOf(node)}\n`;
  }
}

function messageOf(commit: Commit): string {
  const [{ id, kind, comment = '' }] = commit;
  const nodes = inert(listNames(commit.map(({ node }) => node)));
  const summary = kind === 'first' ? `${nodes} as found` : `${kind} ${id} on ${nodes}`;
  const text = inertLines(comment).trim();
  const isSubject = text !== '' && text.length <= MAX_SUBJECT_LENGTH && !text.includes('\n');
  const trailers = commit.map(({ node, mark = NO_MARK }) => `${TRAILER}: ${fileOf(node)} ${mark}\n`).join('');
  return [...(isSubject ? [text, summary] : [summary, text]), trailers].filter(Boolean).join('\n\n');
}

function dataCommand(content: string): string {
  return `data ${Buffer.byteLength(content)}\n${content}\n`;
}
