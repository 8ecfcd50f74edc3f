import type { Datastore, EditOptions, EditResult } from '../data/datastore.ts';
import { errorAt } from '../data/errors.ts';
import { pathTo } from '../data/path/path.ts';
import { selectionOf } from '../data/query.ts';
import { sameData } from '../data/tree/diff.ts';
import { type Edit, withoutChildren } from '../data/tree/edit.ts';
import { find } from '../data/tree/tree.ts';
import type { StoredDatastore } from '../store/stored-datastore.ts';
import { ControllerConfig } from './controller-config.ts';

type Validating = Omit<Datastore, 'invoke'> & Pick<StoredDatastore, 'validate'>;

/** The gateway's own data with `config:modules` in it, which shows the nodes a second time. The schema must have both. */
export function withConfigModules(stored: Validating): Validating {
  const { schema } = stored;
  const [modules, topology] = [pathTo(schema, 'modules'), pathTo(schema, 'network-topology')];
  const view = new ControllerConfig(schema, stored);

  /** The part of an edit that is for the modules, and the rest. */
  const split = async (edit: Edit): Promise<{ own?: Edit; rest?: Edit }> => {
    if (edit.path[0]?.node === modules[0]?.node) return { own: edit };
    const data = edit.path.length === 0 ? find(edit.data, modules) : undefined;
    if (!edit.data || !data) return { rest: edit };
    const rest = { ...edit, data: withoutChildren(edit.data, [data]) };
    // A whole configuration that is written back has the nodes both ways, and the topology says more.
    if (sameData(data, find(await view.viewOf(edit.data), modules))) return { rest };
    return { own: { operation: edit.operation, path: modules, data }, rest };
  };
  const reachesNodes = ({ operation, path, data }: Edit): boolean =>
    path.length > 0 ? path[0]?.node === topology[0]?.node : operation !== 'merge' || find(data, topology) !== undefined;

  const run = async (edits: readonly Edit[], commit: Datastore['edit'], options?: EditOptions): Promise<EditResult> => {
    const parts = await Promise.all(edits.map(split));
    const [own, rest] = [parts.flatMap((part) => part.own ?? []), parts.flatMap((part) => part.rest ?? [])];
    if (own.length === 0) return commit(rest, options);
    const edit: Datastore['edit'] = (ofNodes, given) => {
      if (ofNodes.length > 0 && rest.some(reachesNodes))
        throw errorAt(
          modules,
          'invalid-value',
          'shows the nodes of network-topology; change only one of the two at a time',
        );
      return commit([...rest, ...ofNodes], given);
    };
    return new ControllerConfig(schema, { schema, read: stored.read.bind(stored), edit }).edit(own, options);
  };
  return {
    schema,
    async read(query, sink) {
      await stored.read(query, sink);
      if (selectionOf(query)?.some(({ node }) => node === modules[0]?.node) ?? true) await view.read(query, sink);
    },
    edit: (edits, options) => run(edits, stored.edit.bind(stored), options),
    async validate(edits) {
      await run(edits, (all) => stored.validate(all).then(() => ({ created: false })));
    },
  };
}
