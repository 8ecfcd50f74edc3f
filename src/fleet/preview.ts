import type { Encoding } from '../data/encoding.ts';
import { formattingData } from '../data/output/writers.ts';
import { formatPath } from '../data/path/path.ts';
import { masked } from '../data/secrets.ts';
import type { Preview } from '../data/staging.ts';
import type { Difference } from '../data/tree/diff.ts';
import { printable } from '../data/xml/escape.ts';
import { type Interruptible, sequence } from '../runtime/interruptible.ts';
import type { Schema } from '../yang/schema.ts';

/** `before` and `after` are text in the reply's encoding. */
interface PlainChange {
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
}

/** The grouping `preview` of the module `ofgate`. */
export interface PlainPreview {
  readonly change: readonly PlainChange[];
  readonly rpc: readonly string[];
  readonly validation: Preview['verdict'];
  readonly warning: readonly string[];
}

/** A preview tends to end up in a log, so it shows no secret, not even one that the caller has just sent. */
export function* plainPreview(preview: Preview, schema: Schema, encoding: Encoding): Interruptible<PlainPreview> {
  return {
    change: yield* sequence(preview.changes, (change) => plainChange(change, schema, encoding)),
    rpc: preview.rpcs,
    validation: preview.verdict,
    warning: preview.warnings.map(printable),
  };
}

function* plainChange(
  { path, before, after }: Difference,
  schema: Schema,
  encoding: Encoding,
): Interruptible<PlainChange> {
  return {
    path: `/${formatPath(path)}`,
    before: before && (yield* formattingData(yield* masked(before), schema, encoding)),
    after: after && (yield* formattingData(yield* masked(after), schema, encoding)),
  };
}
