import { errorAt, ofEdit, RpcError } from '../data/errors.ts';
import { documentOf } from '../data/patch/document.ts';
import { editOf, type PatchBase } from '../data/patch/patch-edit.ts';
import type { Path } from '../data/path/path.ts';
import { parsePattern } from '../data/path/pattern.ts';
import type { Readable } from '../data/read/readable.ts';
import type { Edit } from '../data/tree/edit.ts';
import { replaying } from '../data/tree/replay.ts';
import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import type { Schema } from '../yang/schema.ts';
import { ParsedSearch, readMatching } from './matching.ts';
import type { RequestedEdit } from './protocol.ts';
import { substituting, type Variables } from './substitution.ts';

/** A node's edits, each beside the requested edit that it comes from. */
export interface NodeEdits {
  readonly written: readonly RequestedEdit[];
  readonly edits: readonly Edit[];
  /** How many entries `for-each` has found, if any edit has that. */
  readonly matched?: number | undefined;
}

type NodeVariables = Omit<Variables, 'entry'>;

/** Reads the edits of one request. Many nodes have the same schema, for which each edit is read once. */
export class EditReader {
  private readonly bySchema = new Map<Schema, Map<RequestedEdit, Edit | ParsedSearch>>();

  constructor(private readonly rules: PatchBase['rules']) {}

  /** Throws if an edit does not fit the schema. Gives no edits if any has `for-each`, which only `expand` can work out. */
  async read(schema: Schema, written: readonly RequestedEdit[], variables: NodeVariables): Promise<NodeEdits> {
    const parsed = await runPaced(this.parsing(schema, written, variables));
    return parsed.some((each) => each instanceof ParsedSearch)
      ? { written: [], edits: [], matched: 0 }
      : { written, edits: parsed as Edit[] };
  }

  /** The edits for the entries that the device has now. Each search sees the edits before it as made. */
  async expand(device: Readable, written: readonly RequestedEdit[], variables: NodeVariables): Promise<NodeEdits> {
    const parsed = await runPaced(this.parsing(device.schema, written, variables));
    let tree = await readMatching(
      device,
      parsed.flatMap((each) => (each instanceof ParsedSearch ? each.patterns : [])),
    );
    const [sources, edits]: [RequestedEdit[], Edit[]] = [[], []];
    let [matched, made] = [0, 0];
    for (const [index, each] of parsed.entries()) {
      const edit = written[index] as RequestedEdit;
      if (!(each instanceof ParsedSearch)) {
        edits.push(each);
        sources.push(edit);
        continue;
      }
      ({ tree } = await runPaced(replaying(tree, edits.slice(made))));
      made = edits.length;
      const expansion = this.expanding(device.schema, edit, each.entriesIn(tree), variables);
      for (const own of await runPaced(expansion).catch((error) =>
        Promise.reject(withEditName(ofEdit(error, index), written)),
      )) {
        edits.push(own);
        sources.push(edit);
        matched++;
      }
    }
    return { written: sources, edits, matched };
  }

  private *expanding(
    schema: Schema,
    edit: RequestedEdit,
    search: ReturnType<ParsedSearch['entriesIn']>,
    variables: NodeVariables,
  ): Interruptible<Edit[]> {
    const edits: Edit[] = [];
    for (const { path } of yield* search) {
      edits.push(yield* this.editAt(schema, path, edit, variables));
      yield;
    }
    return edits;
  }

  private *parsing(
    schema: Schema,
    written: readonly RequestedEdit[],
    variables: NodeVariables,
  ): Interruptible<(Edit | ParsedSearch)[]> {
    const known = this.bySchema.get(schema) ?? new Map<RequestedEdit, Edit | ParsedSearch>();
    this.bySchema.set(schema, known);
    const parsed: (Edit | ParsedSearch)[] = [];
    try {
      for (const edit of written) {
        const own =
          known.get(edit) ??
          (edit.forEach
            ? yield* this.searchOf(schema, edit, variables)
            : yield* this.editAt(schema, [], edit, variables));
        if (edit.forEach || !edit.substitutes) known.set(edit, own);
        parsed.push(own);
        yield;
      }
    } catch (error) {
      throw withEditName(ofEdit(error, parsed.length), written);
    }
    return parsed;
  }

  /** Also checks as much of the edit as does not depend on the entry, so that a mistake shows where nothing matches too. */
  private *searchOf(schema: Schema, edit: RequestedEdit, variables: NodeVariables): Interruptible<ParsedSearch> {
    const search = new ParsedSearch(schema, edit.forEach as NonNullable<RequestedEdit['forEach']>);
    const target = parsePattern(schema, search.pattern, edit.target);
    if (!search.pattern.at(-1)?.node.config)
      throw errorAt(search.pattern, 'invalid-value', 'is state data, which cannot be written');
    if (target.length > search.pattern.length && !edit.substitutes)
      yield* this.editAt(schema, search.pattern, edit, variables);
    return search;
  }

  private *editAt(schema: Schema, path: Path, edit: RequestedEdit, variables: NodeVariables): Interruptible<Edit> {
    const value =
      edit.value &&
      (yield* edit.substitutes ? substituting(edit.value, { ...variables, entry: path }) : documentOf(edit.value));
    return yield* editOf({ schema, path, rules: this.rules }, { ...edit, value });
  }
}

export function withEditName<Failure>(error: Failure, written: readonly RequestedEdit[]): Failure | RpcError {
  const name = error instanceof RpcError ? written[error.editIndex ?? -1]?.name : undefined;
  return name && error instanceof RpcError
    ? error.map((detail) => ({ ...detail, message: `${name}: ${detail.message}` }))
    : error;
}
