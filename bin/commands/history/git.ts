import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';

/** A hook runs with these set, and they would lead git to another repository. */
const REDIRECTING = /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR|NAMESPACE)$/;

/** Git has run, and has failed. */
class GitError extends Error {}

/** Runs git on the repository in `folder`, and never on one above it. Gives its standard output. */
export async function git(
  folder: string,
  args: readonly string[],
  input: Iterable<string> | AsyncIterable<string> = [],
): Promise<string> {
  const child = await start(folder, args);
  async function* feeding(): AsyncGenerator<string> {
    try {
      yield* input;
    } catch (error) {
      // At an input that is cut short, git would leave a crash report in the repository.
      if (!isBrokenPipe(error)) child.kill();
      throw error;
    }
  }
  const [fed, output, errors, [code]] = await Promise.all([
    pipeline(feeding, child.stdin).catch((error: unknown) => error),
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (fed && !isBrokenPipe(fed)) throw fed;
  if (code !== 0) throw new GitError(`git ${args[0]} failed in ${folder}: ${errors.trim().split('\n')[0]}`);
  return output;
}

/** Like `git`, for a question to which a failure is the answer "no". */
export function askGit(folder: string, args: readonly string[]): Promise<string | undefined> {
  return git(folder, args).then(
    (output) => output.trim(),
    (error: unknown) => (error instanceof GitError ? undefined : Promise.reject(error)),
  );
}

/** Such an error only means that git has stopped, and then git has the reason. */
function isBrokenPipe(error: unknown): boolean {
  return /^(EPIPE|ERR_STREAM_)/.test((error as NodeJS.ErrnoException).code ?? '');
}

async function start(folder: string, args: readonly string[]): Promise<ChildProcessWithoutNullStreams> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !REDIRECTING.test(name)));
  const child = spawn('git', args, { cwd: folder, env: { ...env, GIT_DIR: '.git' } });
  await once(child, 'spawn').catch((error: Error) => {
    throw new Error(`git could not be started, and an export needs it: ${error.message}`);
  });
  return child;
}
