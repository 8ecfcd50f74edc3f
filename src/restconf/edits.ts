import { errorAt } from '../data/errors.ts';
import { isWholeList, type Path, startsWith } from '../data/path/path.ts';
import { checkNotKey, type Edit, type Position, stateDataIn } from '../data/tree/edit.ts';
import type { DataNode } from '../data/tree/tree.ts';
import { isData, type Schema } from '../yang/schema.ts';
import { preconditionOf } from './conditions.ts';
import type { Document } from './document.ts';
import { dryRun } from './dry-run.ts';
import type { Exchange, Response } from './exchange.ts';
import { checkKeyed } from './url.ts';

const MAX_WARNING_LENGTH = 500;

/** The instance at `path`, from a document that has it as its one member. */
export function decodeTarget(schema: Schema, path: Path, document: Document): DataNode {
  checkKeyed(path);
  const last = path.at(-1);
  if (last) return document.decodeMember(schema, path.slice(0, -1), last);
  // A whole datastore comes inside `data` (RFC 8040 §4.5), or in JSON bare, as OpenDaylight returns it.
  const [name = ''] = document.names;
  const isWrapped =
    document.names.length === 1 && (name === 'data' || name === 'config') && !schema.root.named.has(name);
  return ((isWrapped && document.members(name)[0]) || document).decodeAs(schema, [], { node: schema.root });
}

/** What every write is checked for before it goes anywhere, beyond the structure and types of its body. */
export function checked(edit: Edit): Edit {
  if (edit.path.some(({ node }) => !isData(node)))
    throw errorAt(edit.path, 'invalid-value', 'is an operation, not data');
  const state = stateDataIn(edit);
  if (state)
    throw errorAt(
      state,
      'invalid-value',
      'is state data, which cannot be written (read with ?content=config to leave it out)',
    );
  checkNotKey(edit);
  return edit;
}

/** Where the entry at `path` goes (RFC 8040 §4.8.5), with `point` a sibling's path. */
export function positionOf(
  path: Path,
  where: Position['where'] | undefined,
  point: Path | undefined,
): Position | undefined {
  if (where === undefined && point === undefined) return undefined;
  const node = path.at(-1)?.node;
  if (!node?.orderedByUser)
    throw errorAt(
      path,
      'invalid-value',
      'has no order of its own: it is not an entry of a list that is ordered-by user',
    );
  const needsPoint = where === 'before' || where === 'after';
  if (where === undefined || needsPoint !== (point !== undefined)) {
    throw errorAt(
      path,
      needsPoint ? 'missing-attribute' : 'invalid-value',
      'a point goes with "before" and "after", and only with those',
    );
  }
  if (!point) return { where };
  if (point.length !== path.length || isWholeList(point) || !startsWith(point, [...path.slice(0, -1), { node }])) {
    throw errorAt(path, 'invalid-value', 'the point must be another entry of the same list');
  }
  return { where, point: point.at(-1)?.keys };
}

/**
 * Makes the edits under the request's conditions, and gives what `answer` makes of that; or rehearses them.
 * `amendsTarget` is for methods that do not write their URL whole.
 */
export async function submit(
  exchange: Exchange,
  edits: readonly Edit[],
  answer: (created: boolean) => Response,
  { reportCreated = false, amendsTarget = false } = {},
): Promise<Response> {
  const precondition = preconditionOf(exchange, amendsTarget && exchange.dialect.needsTarget);
  if (exchange.parameters['dry-run'] === 'true') return dryRun(exchange, edits, precondition);
  const { created, warnings = [] } = await exchange.datastore.edit(edits, { reportCreated, precondition });
  const warning = warnings.map((text) => `299 ofgate "${headerText(text)}"`).join(', ');
  const response = answer(created);
  return warning ? { ...response, headers: { ...response.headers, warning } } : response;
}

/** A warning may repeat a device's words, which must not end the quoted string or the header. */
function headerText(text: string): string {
  return text
    .slice(0, MAX_WARNING_LENGTH)
    .replace(/[^ -~]/g, '?')
    .replace(/["\\]/g, '\\$&');
}
