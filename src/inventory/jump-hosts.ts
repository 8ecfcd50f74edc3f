import { missingElement } from '../data/errors.ts';
import { pathTo } from '../data/path/path.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import type { Schema } from '../yang/schema.ts';
import { withHostKey } from './prepare.ts';

export function jumpHostCollection(schema: Schema): Collection {
  return { path: pathTo(schema, 'jump-hosts', 'jump-host'), prepare };
}

function prepare({ entry, path }: WrittenEntry): DataNode {
  const missing = ['host', 'credential'].find((leaf) => !textOf(entry, leaf));
  if (missing) throw missingElement(path, missing, `a jump host needs a ${missing}`);
  return withHostKey(entry, path);
}
