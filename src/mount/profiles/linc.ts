import { encodePath, type Path } from '../../data/path/path.ts';
import { withChild } from '../../data/tree/edit.ts';
import { childNamed, type DataNode, find, instanceOf, leafOf, textOf, walk } from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { TEXT } from '../../yang/schema.ts';
import { type Alteration, alterationsOf, isSameInEffect } from './changes.ts';
import { OF_1_1_1, OF_OVS } from './of-config-modules.ts';
import { type ConfigChange, type Profile, refusal, XSD } from './profile.ts';

const CONTROLLER = 'logical-switches/switch/controllers/controller';

/** The first that fits an alteration's shape says why LINC cannot make it. */
const IMPOSSIBLE: readonly (readonly [RegExp, string])[] = [
  [/^id$/, "LINC's id is set in its sys.config, and cannot be changed"],
  [/^resources\/(port|queue)$/, 'LINC cannot create or delete ports and queues'],
  [/^resources\/port\/features/, 'LINC drops the rates of a port whose features are edited'],
  [/^resources\/port\/(?!configuration\/)/, 'of a port, LINC can change only its configuration'],
  [/^resources\/queue\/(?!properties\/m..-rate$)/, 'of a queue, LINC can change only min-rate and max-rate'],
  [/^resources\/(owned-certificate|flow-table)/, 'LINC answers ok to this and ignores it'],
  [/^logical-switches\/switch$/, 'LINC cannot create or delete logical switches'],
  [/^logical-switches\/switch\/enabled$/, 'LINC answers ok to this and ignores it'],
];

/** What LINC takes only whole: it clears the parts that an edit leaves out. */
const UNITS: readonly { readonly shape: string; readonly obeysOperation: boolean }[] = [
  { shape: CONTROLLER, obeysOperation: true },
  { shape: 'resources/queue', obeysOperation: true },
  { shape: 'resources/external-certificate', obeysOperation: true },
  { shape: 'resources/port/configuration', obeysOperation: false },
];

export const LINC: Profile = {
  ...XSD,
  name: 'linc',
  recognises: ({ probed, has }) =>
    probed?.obeysFilters === false &&
    probed.modules.some(({ namespace }) => namespace !== OF_OVS.namespace) &&
    has('startup') &&
    has('writable-running') &&
    !['candidate', 'notification', 'rollback-on-error'].some(has),
  namespace: OF_1_1_1.namespace,
  locks: 'none',
  prefers: 'running',
  takesFilters: false,
  attributes: 'bare',
  refusedRpcs: new Map([['kill-session', 'it would crash the session with LINC']]),
  madeUp: /^OfflineResource-/,
  explanations: new Map([
    ['malformed-message', 'LINC found the request invalid by its XML schema'],
    ['data-missing', 'LINC has no such switch, port, queue, controller or certificate'],
    ['data-exists', 'LINC has that controller or certificate already'],
    ['invalid-value', 'LINC does not have this operation'],
    ['operation-not-supported', 'LINC cannot create or delete this'],
  ]),
  check,
  express,
  readBackMillis: 2000,
};

function check(change: ConfigChange): string[] {
  const warnings: string[] = [];
  for (const { path, shape, before, after } of alterationsOf(change)) {
    for (const [{ schema, value }, at] of after ? walk(after, path) : []) {
      if (schema.name !== 'certificate' && /\s/.test(value?.text ?? '')) {
        throw refusal(at, 'LINC deletes the white space inside a value');
      }
      if (shape.startsWith(CONTROLLER) && schema.name === 'protocol' && value?.text !== 'tcp') {
        throw refusal(at, 'LINC would connect by tcp all the same');
      }
    }
    if (shape === CONTROLLER && after && !before && !childNamed(after, 'protocol')) {
      warnings.push(`LINC connects to ${textOf(after, 'id')} by tcp, not by the model's default of tls`);
    }
  }
  return warnings;
}

function express(change: ConfigChange): WireEdit[][] {
  const edits = new Map<string, WireEdit>();
  for (const alteration of alterationsOf(change)) {
    const edit = isSameInEffect(alteration) ? undefined : editFor(alteration, change);
    if (edit) edits.set(encodePath(edit.path), edit);
  }
  return [[...edits.values()]];
}

function editFor({ path, shape, after: written }: Alteration, change: ConfigChange): WireEdit {
  const reason = IMPOSSIBLE.find(([pattern]) => pattern.test(shape))?.[1];
  if (reason) throw refusal(path, reason);
  const unit = UNITS.find((candidate) => `${shape}/`.startsWith(`${candidate.shape}/`));
  if (!unit) {
    if (!written) throw refusal(path, 'LINC can delete only controllers and external certificates');
    return { operation: 'merge', path, data: written };
  }
  const whole = path.slice(0, unit.shape.split('/').length + 1);
  const [before, after] = [find(change.before, whole), find(change.after, whole)];
  if (!unit.obeysOperation) return { operation: 'merge', path: whole, data: completed(after, whole, () => true) };
  // LINC deletes a certificate only if it is told the exact content, and says ok either way.
  if (!after) return { operation: 'delete', path: whole, data: unit.shape === CONTROLLER ? undefined : before };
  const wasSet = (name: string): boolean => name === 'protocol' || childNamed(before, name) !== undefined;
  return { operation: before ? 'replace' : 'create', path: whole, data: completed(after, whole, wasSet) };
}

/** With the chosen leaves that are missing spelled out, since LINC does not go back to a default by itself. */
function completed(data: DataNode | undefined, path: Path, isWanted: (name: string) => boolean): DataNode {
  const given = data ?? instanceOf(path.at(-1) as Path[number]);
  return given.schema.children.reduce((whole, node) => {
    const text = node.name === 'protocol' ? 'tcp' : node.defaults[0];
    const isAdded = text !== undefined && node.config && isWanted(node.name) && !childNamed(whole, node.name);
    return isAdded ? withChild(whole, leafOf(node, { text, type: TEXT })) : whole;
  }, given);
}
