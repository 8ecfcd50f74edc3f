import { Readable } from 'node:stream';
import { type Gateway, RestconfError, type Version } from '../../../src/client/index.ts';
import { exitByFailures } from '../../exit.ts';
import type { SelectFlags } from '../../flags/operator.ts';
import { selectOrAll } from '../../fleet/selection.ts';
import { warnOf } from '../../fleet/warnings.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { withProgress } from '../../terminal/progress.ts';
import { counted, say } from '../../terminal/text.ts';
import { blobCommand, commitCommands, commitsOf, type StoredVersion } from './commits.ts';
import { git } from './git.ts';
import { blobIdOf, checkOut, fileOf, openRepository, type Repository } from './repository.ts';

export interface ExportFlags extends RemoteFlags, SelectFlags {
  readonly git: string;
}

const NODES_AT_ONCE = 8;

export async function exportToGit(names: readonly string[], flags: ExportFlags): Promise<void> {
  const gateway = connect(flags);
  const ids = await selectOrAll(gateway, names, flags);
  const { value: newest } = await gateway.history({ limit: 1, brief: true }).next();
  const repository = await openRepository(flags.git);
  const run = new Export(gateway, repository, newest?.id ?? '');
  // With `--done`, git moves the branch only if the whole input arrives.
  await withProgress('exporting', ids.length, (advance) =>
    git(flags.git, ['fast-import', '--quiet', '--done'], run.commands(ids, advance)),
  );
  await checkOut(repository);
  warnOf(run.warnings);
  for (const [node, error] of run.failures) say(`ofgate: ${node} is left for the next export: ${error.message}`);
  say(
    run.commitCount === 0
      ? `no new commits in ${flags.git}`
      : `added ${counted(run.commitCount, 'commit')} to ${flags.git}`,
  );
  exitByFailures(run.failures.size, ids.length);
}

/** Configurations go to git as they arrive, so only the labels of versions are held until the commits are made. */
class Export {
  readonly failures = new Map<string, RestconfError>();
  readonly warnings: { readonly node: string; readonly warning: readonly string[] }[] = [];
  commitCount = 0;
  private readonly versions: StoredVersion[] = [];

  /** A change after `newestId` waits for the next export, since some of its nodes may have been read before it. */
  constructor(
    private readonly gateway: Gateway,
    private readonly repository: Repository,
    private readonly newestId: string,
  ) {}

  async *commands(ids: readonly string[], advance: () => void): AsyncGenerator<string> {
    const options = { concurrency: NODES_AT_ONCE };
    const started = Readable.from(ids).map(async (node: string) => {
      const blobs = this.blobsOf(node);
      return { blobs, first: await blobs.next() };
    }, options);
    for await (const { blobs, first } of started) {
      if (!first.done) yield first.value;
      yield* blobs;
      advance();
    }
    const commits = commitsOf(this.versions.toSorted((a, b) => a.node.localeCompare(b.node, 'en')));
    this.commitCount = commits.length;
    yield* commitCommands(commits, this.repository);
    yield 'done\n';
  }

  private async *blobsOf(node: string): AsyncGenerator<string> {
    const [file, { marks, blobs }] = [fileOf(node), this.repository];
    const warning = new Set<string>();
    const input = { node, after: marks.get(file), 'with-first': true };
    let last = blobs.get(file);
    try {
      for await (const version of this.gateway.versions(input, { onWarning: (text) => warning.add(text) })) {
        const { configuration = {}, ...label } = version;
        if (isChange(version) && (version.id ?? '') > this.newestId) break;
        if (version.mark) marks.set(file, version.mark);
        const content = `${JSON.stringify(configuration, undefined, 2)}\n`;
        const id = blobIdOf(content, last);
        if (id === last && !isChange(version)) continue;
        last = id;
        const blob = this.versions.length + 1;
        this.versions.push({ ...label, node, blob });
        yield blobCommand(blob, content);
      }
    } catch (error) {
      if (!(error instanceof RestconfError)) throw error;
      this.failures.set(node, error);
    }
    this.warnings.push({ node, warning: [...warning] });
  }
}

/** A change has a commit even if no difference shows, as when it sets a secret. */
function isChange({ kind }: Version): boolean {
  return kind !== 'first' && kind !== 'snapshot';
}
