import { errorAt } from '../../data/errors.ts';
import type { Path } from '../../data/path/path.ts';
import { PathSet } from '../../data/path/path-set.ts';
import { applyingEdits, type Edit } from '../../data/tree/edit.ts';
import { findingEditsBetween, takingApart } from '../../data/tree/edits-between.ts';
import { type DataNode, find } from '../../data/tree/tree.ts';
import { filtering, type Interruptible, runPaced, sequence } from '../../runtime/interruptible.ts';
import { alterationsOf, isSameInEffect } from '../profiles/changes.ts';
import { type ConditionalData, restoringEdits } from './conditional-data.ts';
import type { Editor } from './editor.ts';
import { hidesSecretAt, withoutPlaceholders } from './hidden-secrets.ts';
import { isMishandledInsert, placedByReplacing } from './ordering.ts';
import { type EditPlan, inDeviceTerms, workOut } from './plan.ts';
import type { PlannedEdit } from './planned-edits.ts';
import { faultsOnceSettled } from './read-back.ts';
import { rivalsOf } from './scopes.ts';

/** Takes a device back to what a plan found there, by edits. */
export class Undo {
  /** Side effects of the undoing. */
  readonly warnings: string[] = [];
  /** Whether the undoing has itself replaced something that may have held more than the device shows. */
  hasReplacedUnseen = false;
  private readonly paths: readonly Path[];

  /** `sent` is what the device was given. With `conditional`, what the device has deleted by itself comes back too. */
  constructor(
    private readonly editor: Editor,
    private readonly plan: EditPlan,
    private readonly sent: readonly PlannedEdit[],
    private readonly conditional: ConditionalData | undefined,
  ) {
    this.paths = [...plan.scopes, ...(conditional?.scopes ?? [])];
  }

  /** Reads all that the undoing may have to change. */
  read(): Promise<DataNode> {
    return this.editor.context.config.treeAt(this.paths);
  }

  /** Starts from `actual`, which `read` has given, and throws unless the device then shows what it did before. */
  async run(actual: DataNode, commit: () => Promise<void>): Promise<void> {
    const { editor, plan } = this;
    const edits = await runPaced(this.sparingUnseen(actual));
    if (edits.length === 0) return;
    const write = (planned: readonly PlannedEdit[], from: DataNode): Promise<unknown> =>
      editor.write(planned, from, commit);
    const mayReplace = editor.isExclusive && !plan.missesData && edits.some(({ position }) => position);
    const real = await runPaced(withoutPlaceholders(edits));
    await write(await runPaced(this.planned(real, actual)), actual).catch((error) => {
      if (!mayReplace || !isMishandledInsert(error)) throw error;
    });
    if (mayReplace) {
      // What the device has refused to place, or has put elsewhere, comes back with its parent.
      const before = await this.read();
      const left = await runPaced(withoutPlaceholders(await runPaced(this.sparingUnseen(before))));
      const after = await runPaced(applyingEdits(before, left));
      const withoutInsert = await runPaced(placedByReplacing(left, { before, after }));
      await write(withoutInsert ?? (await runPaced(this.planned(left, before))), before);
    }
    const [left] = await faultsOnceSettled(editor.context, this.paths, async (shown) =>
      (await runPaced(this.editsFrom(shown, await runPaced(this.goalFrom(shown))))).filter(
        ({ path, data }) => !isSameInEffect({ path, before: data, after: find(shown, path) }),
      ),
    );
    if (left) throw errorAt(left.path, 'operation-failed', 'the device answered ok to the undoing, but this differs');
  }

  /** What undoing from `actual` cannot bring back, by the profile's knowledge of the switch. */
  *whatWasLost(actual: DataNode): Interruptible<string | undefined> {
    return this.editor.context.profile.whatWasLost?.({ before: actual, after: yield* this.goalFrom(actual) });
  }

  private *planned(edits: readonly Edit[], actual: DataNode): Interruptible<PlannedEdit[]> {
    const { profile } = this.editor.context;
    const { change, warnings = [] } = profile.express ? yield* workOut(profile, edits, actual, true) : {};
    this.warnings.push(...warnings);
    return yield* inDeviceTerms(profile, profile.rewrite?.(edits, false) ?? edits, actual, change);
  }

  /** What the device had before, or as near to that as its profile says that it can come from `actual`. */
  private *goalFrom(actual: DataNode): Interruptible<DataNode> {
    const { predict } = this.editor.context.profile;
    if (!predict) return this.plan.before as DataNode;
    const edits = yield* this.editsFrom(actual);
    const after = yield* applyingEdits(actual, edits);
    return (yield* predict({ before: actual, after, edits, isUndoing: true })).after;
  }

  /** Few devices move entries well, so an order is put back by a replacement, unless that could erase something. */
  private *sparingUnseen(actual: DataNode): Interruptible<Edit[]> {
    const { plan } = this;
    const erases = ({ path, data }: Edit): boolean =>
      data !== undefined &&
      !data.value &&
      !data.any &&
      find(actual, path) !== undefined &&
      (plan.missesData || hidesSecretAt([path], actual));
    const parts = yield* sequence(yield* this.editsFrom(actual), function* (edit) {
      return erases(edit) ? yield* takingApart(edit, actual, plan.before as DataNode) : [edit];
    });
    const edits = parts.flat();
    this.hasReplacedUnseen ||= edits.some((edit) => edit.operation === 'replace' && erases(edit));
    return edits;
  }

  private *editsFrom(actual: DataNode, goal = this.plan.before as DataNode): Interruptible<Edit[]> {
    const { editor, plan, sent, conditional } = this;
    const { express } = editor.context.profile;
    const predicted = express && plan.change ? yield* alterationsOf(plan.change) : [];
    const touched = [...sent.map(({ edit }) => edit), ...predicted];
    // Without a lock that binds everyone, a difference elsewhere in the scopes may be someone else's work.
    const reached = editor.isExclusive
      ? undefined
      : new PathSet(touched.flatMap(({ path }) => [path, ...rivalsOf(path)]));
    const isOurs = ({ path }: Edit): boolean => !reached || reached.overlaps(path) || reached.hasListAbove(path);
    const all = express ? yield* editsByEntry(actual, goal) : yield* findingEditsBetween(actual, goal, plan.scopes);
    const edits = yield* filtering(all, isOurs);
    return conditional ? [...edits, ...restoringEdits(conditional, yield* applyingEdits(actual, edits))] : edits;
  }
}

/** As `findingEditsBetween`, but a container that comes or goes is taken apart: others may have put entries into it too. */
function* editsByEntry(before: DataNode, after: DataNode): Interruptible<Edit[]> {
  return (yield* alterationsOf({ before, after })).map(({ path, after: data }) =>
    data ? { operation: 'replace', path, data } : { operation: 'remove', path },
  );
}
