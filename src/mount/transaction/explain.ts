import type { RpcError } from '../../data/errors.ts';
import { formatPath, overlaps } from '../../data/path/path.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { type Edit, instancesAt } from '../../data/tree/edit.ts';
import { UNAVAILABLE, Unanswered } from '../../netconf/unanswered.ts';
import type { ConfigReader } from './config-reader.ts';

/** An error of a transaction in the terms of the user's edits: which one failed, where, and whether it was made. */
export async function explain(error: RpcError, edits: readonly Edit[], config: ConfigReader): Promise<RpcError> {
  if (error instanceof Unanswered) {
    const tag = error.sent && error.tag === UNAVAILABLE ? 'operation-failed' : error.tag;
    return error.map((detail) => ({ ...detail, tag, message: `${detail.message}; the edit was not made` }));
  }
  if (error.circumstance) return error;
  const place = error.details[0].path;
  const blamed = place && edits.filter(({ path }) => overlaps(path, place));
  if (blamed?.length === 1) error.editIndex ??= edits.indexOf(blamed[0] as Edit);
  const edit = edits[error.editIndex ?? -1];
  if (!edit || edit.path.length === 0) return error;
  const placed = error.map((detail) =>
    detail.path ? detail : { ...detail, path: edit.path, message: `${formatPath(edit.path)}: ${detail.message}` },
  );
  if (edit.operation !== 'delete' || error.tag !== 'data-missing') return placed;
  // A device also says data-missing when something still refers to the target, which is far from "already gone".
  const tree = await config.treeAt([edit.path]).catch(() => undefined);
  return tree && instancesAt(tree, edit.path).every(isVacant) ? placed.map((detail) => detail, 'absent') : placed;
}
