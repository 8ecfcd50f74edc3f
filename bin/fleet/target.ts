import type { Gateway } from '../../src/client/index.ts';
import { messageOf } from '../../src/runtime/log.ts';
import { listNames } from '../../src/runtime/suggest.ts';
import type { SchemaNode } from '../../src/yang/schema.ts';
import { problemOf } from '../explain.ts';
import type { ModelGroup } from './models.ts';
import { encodedPath, exactPath, type Reading, readingsOf } from './typed-path.ts';

/** What a write's path names. */
export interface Target {
  /** As in a URL, from the mount's root. */
  readonly path: string;
  readonly node: SchemaNode;
  readonly isEntry: boolean;
}

/** The kind of node that a command needs. */
export interface Wanted {
  fits(node: SchemaNode): boolean;
  /** Follows the path in the error for any other node. */
  readonly otherwise: string;
}

/** The one thing that a typed path can mean on these nodes. A write never goes by a guess. */
export async function targetOf(gateway: Gateway, group: ModelGroup, path: string, wanted?: Wanted): Promise<Target> {
  try {
    const reading = await onlyReading(gateway, group, path, wanted);
    const last = reading.at(-1);
    return { path: encodedPath(reading), node: last?.node ?? group.schema.root, isEntry: last?.keys !== undefined };
  } catch (error) {
    throw (error as Error).constructor === Error ? new Error(`${listNames(group.ids)}: ${messageOf(error)}`) : error;
  }
}

async function onlyReading(
  gateway: Gateway,
  { schema, ids }: ModelGroup,
  path: string,
  wanted?: Wanted,
): Promise<Reading> {
  const { all, doubt } = readingsOf(schema, path);
  const [first, ...others] = all.filter((reading) => wanted?.fits(reading.at(-1)?.node ?? schema.root) ?? true);
  if (!first || (first !== all[0] && first.at(-1)?.keys)) throw new Error(doubt ?? `${path} ${wanted?.otherwise}`);
  // A misspelt name at the end of a path reads as a part of the last key, so such an entry must be shown to exist.
  if (doubt && !(await existsOnAny(gateway, ids, first)))
    throw new Error(`${doubt} (if the key is meant, write ${exactPath(first)})`);
  for (const other of others) {
    // Any path can be read as ending in one long key. That reading counts only if a device has such an entry.
    const isOneLongKey = other.at(-1)?.keys !== undefined && other.length < first.length;
    if (!isOneLongKey || (await existsOnAny(gateway, ids, other)))
      throw new Error(`the path is ambiguous; write ${exactPath(first)} or ${exactPath(other)}`);
  }
  return first;
}

async function existsOnAny(gateway: Gateway, ids: readonly string[], reading: Reading): Promise<boolean> {
  const results = await gateway.read({ node: [...ids], path: encodedPath(reading), content: 'config' });
  if (results.some(({ errors }) => !errors)) return true;
  const failed = results.find(({ errors }) => !isAbsence(errors?.error?.[0]));
  if (failed) throw new Error(`${failed.node} could not be asked what the path means: ${problemOf(failed)}`);
  return false;
}

export function isAbsence(error: { readonly 'error-tag'?: string } | undefined): boolean {
  return error?.['error-tag'] === 'data-missing';
}
