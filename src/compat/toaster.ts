import { errorAt } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { type Readable, readTree } from '../data/read/readable.ts';
import { withTexts } from '../data/tree/edit.ts';
import { branchOf, childNamed, textOf } from '../data/tree/tree.ts';
import { startTimer } from '../runtime/timer.ts';
import type { Document } from '../store/documents.ts';
import type { Store } from '../store/store.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';

// OpenDaylight's tutorial on change events watches a sample application: `make-toast` sets `toasterStatus` to down
// for a while. The gateway plays that application if the module is in `model-dir`.

const NAMESPACE = 'http://netconfcentral.org/ns/toaster';
/** Holds the time at which the toast is done, so that every member of a cluster shows the same status. */
const DONE_KEY = 'data/toaster-done';
const DONE = { key: DONE_KEY, value: '0' };

/** For the container `toaster`, adds its status, once any toast has been asked for. */
export function toasterStatus(schema: Schema, node: SchemaNode, store: Store): Document['withState'] {
  if (node !== nodeNamed(schema, 'toaster') || !node.named.has('toasterStatus')) return undefined;
  return async (instances) => {
    const done = await store.get(DONE_KEY);
    if (!done) return instances;
    const status = Number(done.value) > Date.now() ? 'down' : 'up';
    return [withTexts(instances[0] ?? branchOf(node), { toasterStatus: status })];
  };
}

export function toasterProcedures(own: Readable, store: Store): Procedure[] {
  const [toaster, make, cancel] = ['toaster', 'make-toast', 'cancel-toast'].map((name) => nodeNamed(own.schema, name));
  if (!toaster || !make || !cancel) return [];
  const makeToast: Procedure['run'] = async ({ path, input }) => {
    const config = childNamed(await readTree(own, 'config', [{ node: toaster }]), 'toaster');
    const millis = Number(textOf(config, 'darknessFactor') ?? 1000) * Number(textOf(input, 'toasterDoneness') ?? 5);
    const last = await store.get(DONE_KEY);
    const started = { key: DONE_KEY, value: String(Date.now() + millis) };
    const isBusy = Number(last?.value) > Date.now();
    if (isBusy || !(await store.commit([started], [{ key: DONE_KEY, revision: last?.revision }])))
      throw errorAt(path, 'in-use', 'the toaster is busy');
    const { revision } = (await store.get(DONE_KEY)) ?? {};
    // The status follows the clock. This write only wakes the listeners, so its failure loses nothing.
    const wake = (): unknown => store.commit([DONE], [{ key: DONE_KEY, revision }]).catch(() => {});
    startTimer(millis, wake).unref();
    return undefined;
  };
  return [
    { node: make, run: makeToast },
    { node: cancel, run: () => store.commit([DONE], []).then(() => undefined) },
  ];
}

function nodeNamed({ root }: Schema, name: string): SchemaNode | undefined {
  return root.named.get(name)?.find(({ module }) => module.namespace === NAMESPACE);
}
