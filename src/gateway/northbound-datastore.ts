import type { SecretBox } from '../access/secret-box.ts';
import { withConfigModules } from '../compat/config-modules.ts';
import { type Extensions, extended } from '../data/extensions.ts';
import { checkingEdit } from '../data/patch/checks.ts';
import { applyingEdits, type Edit } from '../data/tree/edit.ts';
import type { ServedDatastore } from '../netconf/server/candidate.ts';
import { libraryViews } from '../restconf/library.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import type { StoredDatastore } from '../store/stored-datastore.ts';

/** The gateway's own data and RPCs, as the NETCONF server needs them. */
export function servedDatastore(
  stored: StoredDatastore,
  { views, procedures }: Extensions,
  secrets: SecretBox,
): ServedDatastore {
  const { schema } = stored;
  const withModules = withConfigModules(stored);
  const own = extended(schema, { views: [...libraryViews(schema, { schema }), ...views], procedures }, withModules);
  // The candidate can be read before it is committed, so secrets in it are encrypted as they are in running.
  function* previewing(edit: Edit): Interruptible<Edit> {
    if (!edit.data) return edit;
    const data = yield* secrets.sealingIn(edit.data);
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
    validate: async (edits) => withModules.validate(await checked(edits)),
    async preview(config, edits) {
      const sealed = await runPaced(sequence(await checked(edits), previewing));
      return runPaced(applyingEdits(config, sealed));
    },
    concealed: (config) => stored.concealed(config),
  };
}
