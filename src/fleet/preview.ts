import type { Encoding } from '../data/encoding.ts';
import { formatData } from '../data/output/writers.ts';
import { formatPath } from '../data/path/path.ts';
import { masked } from '../data/secrets.ts';
import type { Preview } from '../data/staging.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { printable } from '../data/xml/escape.ts';
import type { Schema } from '../yang/schema.ts';

/** The grouping `preview` of the module `ofgate`. `before` and `after` are text in the reply's encoding. */
export interface PlainPreview {
  readonly change: readonly { readonly path: string; readonly before?: string; readonly after?: string }[];
  readonly rpc: readonly string[];
  readonly validation: Preview['verdict'];
  readonly warning: readonly string[];
}

/** A preview tends to end up in a log, so it shows no secret, not even one that the caller has just sent. */
export function plainPreview(preview: Preview, schema: Schema, encoding: Encoding): PlainPreview {
  const textOf = (data: DataNode): string => formatData(masked(data), schema, encoding);
  return {
    change: preview.changes.map(({ path, before, after }) => ({
      path: `/${formatPath(path)}`,
      ...(before && { before: textOf(before) }),
      ...(after && { after: textOf(after) }),
    })),
    rpc: preview.rpcs,
    validation: preview.verdict,
    warning: preview.warnings.map(printable),
  };
}
