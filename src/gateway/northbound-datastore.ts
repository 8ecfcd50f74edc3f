import type { SecretBox } from '../access/secret-box.ts';
import { extended, type Procedure } from '../data/extensions.ts';
import { checkingEdit } from '../data/patch/checks.ts';
import { applyingEdits, type Edit } from '../data/tree/edit.ts';
import { addChild, type DataNode, leafOf } from '../data/tree/tree.ts';
import type { ServedDatastore } from '../netconf/server/candidate.ts';
import { libraryViews } from '../restconf/library.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import type { StoredDatastore } from '../store/stored-datastore.ts';

/** The gateway's own data and RPCs, as the NETCONF server needs them. */
export function servedDatastore(
  stored: StoredDatastore,
  procedures: readonly Procedure[],
  secrets: SecretBox,
): ServedDatastore {
  const { schema } = stored;
  const own = extended(schema, { views: libraryViews(schema, { schema }), procedures }, stored);
  // The candidate can be read before it is committed, so secrets in it are encrypted as they are in running.
  function* sealing(data: DataNode): Interruptible<DataNode> {
    if (!data.value) {
      const children = new Map<string, DataNode>();
      for (const member of data.children.values()) addChild(children, yield* sealing(member));
      return { schema: data.schema, children };
    }
    yield;
    return data.schema.secret === 'known'
      ? leafOf(data.schema, { ...data.value, text: secrets.sealOnce(data.value.text) })
      : data;
  }
  function* previewing(edit: Edit): Interruptible<Edit> {
    if (!edit.data) return edit;
    const data = yield* sealing(edit.data);
    return {
      ...edit,
      data,
      path:
        data.value && data.schema.kind === 'leaf-list'
          ? [...edit.path.slice(0, -1), { node: data.schema, keys: [data.value] }]
          : edit.path,
    };
  }
  const checked = (edits: readonly Edit[]): Promise<Edit[]> => runPaced(sequence(edits, checkingEdit));
  return {
    ...own,
    edit: async (edits, options) => own.edit(await checked(edits), options),
    validate: async (edits) => stored.validate(await checked(edits)),
    async preview(config, edits) {
      const sealed = await runPaced(sequence(await checked(edits), previewing));
      return runPaced(applyingEdits(config, sealed));
    },
  };
}
