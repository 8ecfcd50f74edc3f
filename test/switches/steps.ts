import { mountUrl } from '../../dev/lab/client.ts';
import { isKey } from '../../src/yang/schema.ts';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply, lacking, setRate } from '../support/fleet.ts';

// A step is [operation, target, value], with a target below `capable-switch`.

const METHODS = { create: 'POST', merge: 'PATCH', replace: 'PUT', delete: 'DELETE' };
const YANG_PATCH = { 'content-type': 'application/yang-patch+json' };
export const DRY_RUN = '?dry-run=true';

/** The ways to send steps to the node `id`. `top` is its `capable-switch`, with the module's name. */
export async function editorOf(gateway, id, top) {
  const failing = await mounted(gateway, { target: 'running', hello: lacking('validate', 'rollback-on-error') });
  failing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
  const bodyOf = (target, value) => {
    const [name, key] = `capable-switch${target}`.split('/').at(-1).split('=');
    return value === undefined ? undefined : { [top.replace(/:.*/, `:${name}`)]: key === undefined ? value : [value] };
  };
  const editsOf = (steps) =>
    steps.map(([operation, target, value], index) => ({
      'edit-id': `e${index}`,
      operation,
      target: `/${top}${target}`,
      value: bodyOf(target, value),
    }));
  return {
    plain([operation, target, value], query = '') {
      const path = `${mountUrl(id)}/${top}${target}`;
      const url = operation === 'create' ? path.replace(/\/[^/]*$/, '') : path;
      return gateway.send(METHODS[operation], url + query, bodyOf(target, value));
    },
    patch: (steps, query = '') =>
      gateway.send(
        'PATCH',
        mountUrl(id) + query,
        { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit: editsOf(steps) } },
        YANG_PATCH,
      ),
    /** The other device of this apply refuses its edit, once the switch has made its own. */
    async undoneApply(steps) {
      const { of, json } = await apply(gateway, [
        { node: [id], edit: editsOf(steps) },
        { node: [failing.id], edit: [setRate(600)] },
      ]);
      return of[id] ?? json;
    },
  };
}

/** Each creation, change and deletion of a writable node that no step makes. */
export function untriedEdits(schema, steps) {
  const kindOf = (operation) => (operation === 'merge' || operation === 'replace' ? 'change' : operation);
  const tried = new Set(steps.map(([operation, target]) => `${kindOf(operation)} ${target.replace(/=[^/]*/g, '')}`));
  return writableNodes(schema.root.named.get('capable-switch')[0])
    .flatMap((path) => ['create', 'change', 'delete'].map((kind) => `${kind} ${path}`))
    .filter((edit) => !tried.has(edit));
}

/** Keys are left out: they come and go with their entry, and cannot be edited. */
function writableNodes(node, path = '') {
  const inside = node.children.filter((child) => child.config && !isKey(child));
  return [path, ...inside.flatMap((child) => writableNodes(child, `${path}/${child.name}`))];
}
