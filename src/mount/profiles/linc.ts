import { childNamed, childrenNamed, type DataNode } from '../../data/tree/tree.ts';
import { childElement, childElements, childText, type XmlElement } from '../../data/xml/element.ts';
import { checkForLinc } from './linc-checks.ts';
import { expressForLinc } from './linc-edits.ts';
import { predictForLinc } from './linc-outcome.ts';
import { LincReplies, OFFLINE } from './linc-replies.ts';
import { OF_1_1_1, OF_OVS } from './of-config-modules.ts';
import { type Profile, XSD } from './profile.ts';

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
  whyRefused: ({ name }) => (name === 'kill-session' ? 'it would crash the session with LINC' : undefined),
  whyNoGet,
  whyNotSaved,
  correctReplies: (sink) => new LincReplies(sink),
  explanations: new Map([
    ['malformed-message', 'LINC found the request invalid by its XML schema'],
    ['data-missing', 'LINC has no such switch, port, queue, controller or certificate'],
    ['data-exists', 'LINC has that controller or certificate already'],
    ['invalid-value', 'LINC does not have this operation'],
    ['operation-not-supported', 'LINC cannot create or delete this'],
  ]),
  predict: predictForLinc,
  // An undoing does what it can, and its read-back then names the rest.
  *check(change, isUndoing) {
    return isUndoing ? [] : yield* checkForLinc(change);
  },
  express: expressForLinc,
  readBackMillis: 2000,
};

/** Queues come from LINC's sys.config, so a session that starts without any never gets one. */
function whyNoGet(config: XmlElement | undefined): string | undefined {
  const queues = childElements(childElement(config, 'capable-switch', 'resources'), 'queue');
  const isSafe = config && queues.every((queue) => OFFLINE.test(childText(queue, 'resource-id') ?? ''));
  return isSafe ? undefined : "LINC's session crashes on a get while it has queues; only controllers show their state";
}

function whyNotSaved(config: DataNode): string | undefined {
  const switches = childrenNamed(childNamed(config, 'capable-switch', 'logical-switches'), 'switch');
  const hasController = switches.some((logical) => childNamed(logical, 'controllers', 'controller'));
  return hasController ? 'LINC cannot start from a saved configuration that has a controller' : undefined;
}
