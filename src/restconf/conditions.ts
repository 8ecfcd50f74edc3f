import type { EditOptions } from '../data/datastore.ts';
import { absentAt, errorAt, type RpcError } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import { type Query, selectionOf } from '../data/query.ts';
import { readWithDefaults } from '../data/read/defaults.ts';
import { Digest } from '../data/read/digest.ts';
import { type Readable, readTree } from '../data/read/readable.ts';
import { find } from '../data/tree/tree.ts';
import { type Exchange, headerOf, type Request } from './exchange.ts';
import type { MediaType } from './media.ts';

// Conditional requests (RFC 9110 §13). A device keeps no entity tags, so ours are digests of what it answers.

/**
 * A strong tag records how the configuration was read, so that a write can read it the same way. A device's answers to
 * `get` and `get-config` may differ.
 */
const STRONG_TAG = /^"([ac])(d?)[jx]-([\da-z]+)(?:-[\da-z]+)?"$/;

/**
 * An ETag has separate digests of the configuration and of the state data: a cache must notice a change in either, and
 * a write only a change in the configuration. The tag is weak if the reply does not show all of the target's
 * configuration.
 */
export function entityTag({ config, state }: Digest, query: Query, { encoding }: MediaType): string {
  const { content, fields, depth, defaults } = query;
  const isWhole = content !== 'state' && !fields && !depth && (!defaults || defaults === 'report-all');
  const view = (content === 'config' ? 'c' : 'a') + (defaults ? 'd' : '') + encoding[0];
  return `${isWhole ? '' : 'W/'}"${view}-${config || '0'}${state && `-${state}`}"`;
}

/** Whether a read is to be answered with 304. Throws if `If-Match` fails. */
export function isUnchanged(request: Request, etag: string): boolean {
  const [match, noneMatch] = [tagsIn(request, 'if-match'), tagsIn(request, 'if-none-match')];
  if (match && !match.some((tag) => tag === '*' || (tag === etag && !tag.startsWith('W/')))) {
    throw failed([], `If-Match does not name the present ETag, ${etag}`);
  }
  return noneMatch?.some((tag) => tag === '*' || opaque(tag) === opaque(etag)) ?? false;
}

/** The check that the target resource must pass before a write goes ahead; undefined if there is none. */
export function preconditionOf({ request, path }: Exchange, mustExist: boolean): EditOptions['precondition'] {
  const [match, noneMatch] = [tagsIn(request, 'if-match'), tagsIn(request, 'if-none-match')];
  if (!match && !noneMatch && !mustExist) return undefined;
  return async (locked) => {
    if (mustExist) await checkExists(locked, path);
    if (match && !(await matches(locked, path, match))) {
      const isWeak = match.every((tag) => tag.startsWith('W/'));
      const problem = isWeak
        ? 'If-Match has a weak ETag, which covers only a part; read the resource without fields, depth or content=nonconfig'
        : 'has changed since the ETag in If-Match was read, or does not exist';
      throw failed(path, problem);
    }
    if (noneMatch && (await matches(locked, path, noneMatch.map(opaque)))) {
      throw failed(path, 'exists as If-None-Match says that it must not');
    }
  };
}

async function matches(source: Readable, path: Path, tags: readonly string[]): Promise<boolean> {
  const digests = new Map<string, string>();
  for (const tag of tags) {
    const [, content, defaults, expected] = STRONG_TAG.exec(tag === '*' ? '"cj-0"' : tag) ?? [];
    if (expected === undefined) continue;
    const view = `${content}${defaults}`;
    if (!digests.has(view)) {
      const digest = new Digest();
      const query: Query = { path, content: content === 'c' ? 'config' : 'all' };
      await readWithDefaults(source, defaults ? { ...query, defaults: 'report-all' } : query, digest);
      digests.set(view, digest.config);
    }
    const found = digests.get(view);
    if (tag === '*' ? found !== '' || path.length === 0 : (found || '0') === expected) return true;
  }
  return false;
}

/** A container without `presence` is there whenever its parent is, and so is a leaf with a default. */
async function checkExists(source: Readable, path: Path): Promise<void> {
  const isImplied = ({ node }: Path[number]): boolean =>
    (node.kind === 'container' && !node.presence) || (node.kind === 'leaf' && node.defaults.length > 0);
  const needed = path.slice(0, path.findLastIndex((step) => !isImplied(step)) + 1);
  if (needed.length === 0) return;
  const tree = await readTree(source, 'config', selectionOf({ path: needed }));
  if (!find(tree, needed)) throw absentAt(needed, 'does not exist; PUT creates it');
}

function tagsIn(request: Request, header: 'if-match' | 'if-none-match'): string[] | undefined {
  const value = headerOf(request, header);
  // Shells take the quotes off a tag that is pasted into curl.
  return value?.split(',').map((tag) => tag.trim().replace(/^(W\/)?([\w-]+)$/, '$1"$2"'));
}

function opaque(tag: string): string {
  return tag.replace(/^W\//, '');
}

function failed(path: Path, problem: string): RpcError {
  return errorAt(path, 'operation-failed', problem, {}, 'precondition-failed');
}
