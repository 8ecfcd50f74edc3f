import type { Call, Datastore } from '../data/datastore.ts';
import { missingElement } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import type { Path } from '../data/path/path.ts';
import { branchOf, childNamed, textOf } from '../data/tree/tree.ts';
import { nodePath, transplant } from '../inventory/model.ts';
import { descendant, type SchemaNode } from '../yang/schema.ts';

/** OpenDaylight's `create-device`, which merges, and `delete-device`, which ignores absence. */
export function deviceProcedures(stored: Pick<Datastore, 'schema' | 'edit'>): Procedure[] {
  const { schema } = stored;
  const pathOf = ({ path, input }: Call): Path => {
    const id = textOf(input, 'node-id');
    if (id === undefined) throw missingElement(path, 'node-id', 'needs a node-id');
    return nodePath(schema, id);
  };
  const create = async (call: Call): Promise<undefined> => {
    const path = pathOf(call);
    const node = path.at(-1)?.node as SchemaNode;
    // Here, unlike in a node, login-password is in clear.
    const clear = childNamed(call.input, 'login-password');
    const members = [...call.input.children.values()].map((member) =>
      transplant(member, descendant(node, member === clear ? 'login-password-unencrypted' : member.schema.name)),
    );
    await stored.edit([{ operation: 'merge', path, data: branchOf(node, members) }], { by: call.by });
  };
  const remove = async (call: Call): Promise<undefined> => {
    await stored.edit([{ operation: 'remove', path: pathOf(call) }], { by: call.by });
  };
  return [
    { node: descendant(schema.root, 'create-device'), run: create },
    { node: descendant(schema.root, 'delete-device'), run: remove },
  ];
}
