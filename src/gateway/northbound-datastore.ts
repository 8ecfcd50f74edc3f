import type { SecretBox } from '../access/secret-box.ts';
import { extended, type Procedure } from '../data/extensions.ts';
import { checkedEdit } from '../data/patch/checks.ts';
import { applyEdits, type Edit } from '../data/tree/edit.ts';
import { branchOf, type DataNode, leafOf } from '../data/tree/tree.ts';
import type { ServedDatastore } from '../netconf/server/candidate.ts';
import { libraryViews } from '../restconf/library.ts';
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
  const sealed = (data: DataNode): DataNode => {
    if (!data.value) return branchOf(data.schema, [...data.children.values()].map(sealed));
    return data.schema.secret === 'known'
      ? leafOf(data.schema, { ...data.value, text: secrets.sealOnce(data.value.text) })
      : data;
  };
  const previewed = (edit: Edit): Edit => {
    if (!edit.data) return edit;
    const data = sealed(edit.data);
    return {
      ...edit,
      data,
      path:
        data.value && data.schema.kind === 'leaf-list'
          ? [...edit.path.slice(0, -1), { node: data.schema, keys: [data.value] }]
          : edit.path,
    };
  };
  return {
    ...own,
    edit: (edits, options) => own.edit(edits.map(checkedEdit), options),
    validate: (edits) => stored.validate(edits.map(checkedEdit)),
    preview: (config, edits) => applyEdits(config, edits.map(checkedEdit).map(previewed)),
  };
}
