import { runPaced } from '../runtime/interruptible.ts';
import { argumentOf, parseYang, parsing, revisionOf, type Statement } from './parser.ts';

/** One revision of a module or submodule; an empty revision stands for any. */
export interface SourceId {
  readonly name: string;
  readonly revision: string;
}

/** The parsed text of a module or submodule. */
export interface YangSource extends SourceId {
  readonly text: string;
  readonly root: Statement;
}

/** Throws a `YangError` if the text is not YANG. */
export function parseSource(text: string, file: string): YangSource {
  return sourceOf(parseYang(text, file), text);
}

/** As `parseSource`, but yields to other requests, which a module of several megabytes would stall. */
export async function parseSourcePaced(text: string, file: string): Promise<YangSource> {
  return sourceOf(await runPaced(parsing(text, file)), text);
}

function sourceOf(root: Statement, text: string): YangSource {
  return { name: root.argument, revision: revisionOf(root), text, root };
}

/** The modules that a source imports and the submodules that it includes. */
export function dependenciesOf({ root }: YangSource): SourceId[] {
  return root.children
    .filter(({ keyword }) => keyword === 'import' || keyword === 'include')
    .map((statement) => ({ name: statement.argument, revision: argumentOf(statement, 'revision-date') ?? '' }));
}

/** The source of that revision, or else the newest. */
export function pickRevision<T extends SourceId>(
  candidates: readonly T[],
  revision: string | undefined,
): T | undefined {
  return (
    (revision ? candidates.find((candidate) => candidate.revision === revision) : undefined) ??
    candidates.reduce<T | undefined>((best, next) => (best && best.revision >= next.revision ? best : next), undefined)
  );
}

export function formatSourceId({ name, revision }: SourceId): string {
  return revision ? `${name}@${revision}` : name;
}
