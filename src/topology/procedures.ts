import { errorAt } from '../data/errors.ts';
import { branchOf, childNamed, type DataNode, textOf } from '../data/tree.ts';
import type { Procedure } from '../store/stored-datastore.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import { nodePath, transplant } from './model.ts';

/** OpenDaylight's `create-device`, which merges, and `delete-device`, which ignores absence. */
export function deviceProcedures(schema: Schema): ReadonlyMap<SchemaNode, Procedure> {
  const pathOf = (input: DataNode): ReturnType<typeof nodePath> => {
    const id = textOf(input, 'node-id');
    if (id === undefined)
      throw errorAt([{ node: input.schema.parent as SchemaNode }], 'missing-element', 'needs a node-id');
    return nodePath(schema, id);
  };
  const create: Procedure = async (input, datastore) => {
    const path = pathOf(input);
    const node = path.at(-1)?.node as SchemaNode;
    // Here, unlike in a node, login-password is in clear.
    const clear = childNamed(input, 'login-password');
    const members = [...input.children.values()].map((member) =>
      transplant(member, descendant(node, member === clear ? 'login-password-unencrypted' : member.schema.name)),
    );
    await datastore.edit([{ operation: 'merge', path, data: branchOf(node, members) }]);
  };
  const remove: Procedure = async (input, datastore) => {
    await datastore.edit([{ operation: 'remove', path: pathOf(input) }]);
  };
  return new Map([
    [descendant(schema.root, 'create-device'), create],
    [descendant(schema.root, 'delete-device'), remove],
  ]);
}
