import type { Interruptible } from '../../runtime/interruptible.ts';
import { isData } from '../../yang/schema.ts';
import { errorAt } from '../errors.ts';
import { isWholeList, type Path, startsWith } from '../path/path.ts';
import { checkNotKey, type Edit, type InsertPosition, stateDataIn } from '../tree/edit.ts';
import { hasAnnotations, withoutInstructions } from './annotation-checks.ts';

/** Refuses an edit of an operation, of state data or of a key, and a body with NETCONF's edit instructions. Every write passes this check before it is sent. */
export function* checkingEdit(edit: Edit): Interruptible<Edit> {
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
  yield;
  if (!edit.data || !(yield* hasAnnotations(edit.data))) return edit;
  const data = yield* withoutInstructions(edit.data, edit.path, edit.operation);
  if (data.schema.kind === 'root' && data.annotations)
    throw errorAt([], 'unknown-attribute', 'the datastore itself takes no annotations');
  return { ...edit, data };
}

/** Where the entry at `path` goes (RFC 8040 §4.8.5), with `point` a sibling's path. */
export function positionOf(
  path: Path,
  where: InsertPosition['where'] | undefined,
  point: Path | undefined,
): InsertPosition | undefined {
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
