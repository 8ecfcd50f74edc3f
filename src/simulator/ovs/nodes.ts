import { randomUUID } from 'node:crypto';
import { type Item, textIn } from './document.ts';
import { cardOf, FLAGS, newBridge, newPort, TUNNEL_OPTIONS } from './state.ts';
import { ovsError, type Transaction } from './transaction.ts';

type Action = (transaction: Transaction, item: Item) => void;

/** What the server does to create a node and to delete it. Without an action, it goes on to the node's children. */
interface Behaviour {
  readonly create?: Action;
  readonly remove?: Action;
}

const PORT = '/resources/port';
const QUEUE = '/resources/queue';
const TABLE = '/resources/flow-table';
const OWNED = '/resources/owned-certificate';
const EXTERNAL = '/resources/external-certificate';
const BRIDGE = '/logical-switches/switch';
const CONTROLLER = `${BRIDGE}/controllers/controller`;

const UNKNOWN_RATES = ['100Gb', '1Tb', 'other'];
/** The server knows `pause` only by these misspellings. */
const PAUSES = new Map([
  ['symetric', 'symmetric'],
  ['asymetric', 'asymmetric'],
]);

/** A leaf that is stored as it is. `text` is undefined for a deletion. */
function stored(write: (transaction: Transaction, item: Item, text: string | undefined) => void): Behaviour {
  return {
    create: (transaction, item) => write(transaction, item, item.text),
    remove: (transaction, item) => write(transaction, item, undefined),
  };
}

const flag = stored(({ state }, { name, keys: [port = ''] }, text) => {
  const flags = state.flags.get(port);
  const [clear, set] = FLAGS.get(name) ?? [];
  if (!flags) throw ovsError('operation-failed', 'no bridge has an OpenFlow port of that name');
  if (text === set) flags.add(name);
  else if (text === undefined || text === clear) flags.delete(name);
  else throw ovsError('bad-element', `${name} takes ${clear} or ${set}`);
});

const feature = stored((transaction, { name, keys, text: entry }, text) => {
  if (transaction.port(keys).type !== 'system')
    throw ovsError('operation-failed', 'only a network card advertises features');
  const card = cardOf(transaction.state, keys[0] ?? '');
  const others = card.get(name)?.filter((other) => other !== entry) ?? [];
  if (name === 'pause') card.set(name, [PAUSES.get(text ?? '') ?? 'unsupported']);
  else if (name === 'auto-negotiate') card.set(name, [String(text !== 'false')]);
  else card.set(name, text === undefined || UNKNOWN_RATES.includes(text) ? others : [...others, text]);
});

/** A new tunnel overwrites no option of an old one, and `csum` is neither written nor cleared with its tunnel. */
const tunnel: Behaviour = {
  create(transaction, { name, keys, children }) {
    const port = transaction.port(keys);
    [port.type, port.tunnel] = [name === 'vxlan-tunnel' ? 'vxlan' : 'gre', name];
    for (const child of children) {
      const option = TUNNEL_OPTIONS.get(child.name) ?? '';
      if (option !== 'csum' && !port.options.has(option)) port.options.set(option, child.text);
    }
  },
  remove(transaction, { keys }) {
    const port = transaction.port(keys);
    [port.type, port.tunnel] = ['internal', undefined];
    for (const option of port.options.keys()) if (option !== 'csum') port.options.delete(option);
  },
};

const tunnelOption = stored((transaction, { name, keys }, text) =>
  put(transaction.port(keys).options, TUNNEL_OPTIONS.get(name) ?? '', text),
);

/** Meant to delete the switch's own certificate, this also takes away the CA's. */
const dropCertificates: Action = ({ state, database }) => {
  state.files.delete('certificate');
  database.externalCertificate = undefined;
};

const dropCa: Action = ({ state, database }) => {
  state.files.delete('ca');
  database.externalCertificate = undefined;
};

const writeFile: Action = ({ state }, { name, text }) => state.files.set(name, text);

/** By shape. `*` stands for any leaf of its parent. A leaf with no action is acknowledged and ignored. */
const BEHAVIOURS: Readonly<Record<string, Behaviour>> = {
  '': {
    create(transaction, item) {
      required(item, 'id');
      createChildren(transaction, item);
    },
    remove: (transaction) => transaction.emptySwitch(),
  },
  '/id': stored(({ state }, _, text) => {
    state.id = text;
  }),
  '/resources': {
    remove() {
      throw ovsError('operation-failed', 'referential integrity violation');
    },
  },

  [PORT]: {
    create(transaction, { keys: [name = ''], children }) {
      transaction.ports.set(name, newPort(name));
      for (const child of children) {
        if (child.name === 'configuration') transaction.afterCommit.push(() => create(transaction, child));
        else if (child.name !== 'features') create(transaction, child);
      }
    },
    remove: ({ ports }, { keys: [name = ''] }) => ports.delete(name),
  },
  [`${PORT}/requested-number`]: stored((transaction, { keys }, text) => {
    transaction.port(keys).requestedNumber = text === undefined ? undefined : within(text, 1, 65279);
  }),
  [`${PORT}/configuration/*`]: flag,
  [`${PORT}/features/advertised/*`]: feature,
  [`${PORT}/tunnel`]: tunnel,
  [`${PORT}/tunnel/*`]: tunnelOption,
  [`${PORT}/ipgre-tunnel`]: tunnel,
  [`${PORT}/ipgre-tunnel/*`]: tunnelOption,
  [`${PORT}/vxlan-tunnel`]: tunnel,
  [`${PORT}/vxlan-tunnel/*`]: tunnelOption,

  [QUEUE]: {
    create(transaction, item) {
      const id = textIn(item, 'id');
      if (id === undefined) throw ovsError('bad-element', 'a queue needs an id');
      transaction.database.queues.set(item.keys[0] ?? '', { id, properties: new Map() });
      createChildren(transaction, item);
    },
    remove(transaction, { keys: [resourceId = ''] }) {
      transaction.unlink(resourceId);
      transaction.database.queues.delete(resourceId);
    },
  },
  // A queue that takes the number of another on its port pushes the other off.
  [`${QUEUE}/id`]: {
    create(transaction, { keys, text }) {
      transaction.queue(keys).id = text;
      transaction.unlink(keys[0])?.set(queueNumber(text), keys[0] ?? '');
    },
  },
  [`${QUEUE}/port`]: {
    create(transaction, { keys, text }) {
      const port = transaction.ports.get(text);
      if (!port) throw ovsError('operation-failed', "the queue's port does not exist");
      port.queues.set(queueNumber(transaction.queue(keys).id), keys[0] ?? '');
    },
    remove(transaction, { keys }) {
      const queues = transaction.unlink(keys[0]);
      if (![...transaction.ports.values()].some((port) => port.queues === queues))
        throw ovsError('operation-failed', "this edit has deleted the queue's port already");
    },
  },
  [`${QUEUE}/properties/*`]: stored((transaction, { name, keys }, text) =>
    put(transaction.queue(keys).properties, name, text),
  ),

  [TABLE]: {
    create(transaction, item) {
      transaction.tables.set(item.keys[0] ?? '', {});
      createChildren(transaction, item);
    },
    remove: ({ tables }, { keys: [id = ''] }) => tables.delete(id),
  },
  [`${TABLE}/name`]: stored((transaction, { keys }, text) => {
    transaction.table(keys).name = text ?? '';
  }),
  [`${TABLE}/resource-id`]: stored((transaction, { keys }, text) => {
    transaction.table(keys).resourceId = text;
  }),

  [OWNED]: {
    create(transaction, item) {
      const { database } = transaction;
      if (database.ownedCertificate !== undefined) throw ovsError('operation-failed', 'one owned certificate at most');
      required(item, 'certificate');
      required(item, 'private-key', 'key-type');
      required(item, 'private-key', 'key-data');
      database.ownedCertificate = item.keys[0];
      createChildren(transaction, item);
    },
    remove({ state, database }) {
      for (const name of ['certificate', 'key-type', 'key-data']) state.files.delete(name);
      database.ownedCertificate = undefined;
    },
  },
  [`${OWNED}/certificate`]: { create: writeFile, remove: dropCertificates },
  [`${OWNED}/private-key`]: { remove: dropCertificates },
  [`${OWNED}/private-key/*`]: { create: writeFile },
  [EXTERNAL]: {
    create(transaction, item) {
      if (transaction.database.externalCertificate !== undefined)
        throw ovsError('operation-failed', 'one external certificate at most');
      required(item, 'certificate');
      createChildren(transaction, item);
    },
    remove: dropCa,
  },
  [`${EXTERNAL}/certificate`]: {
    create({ state, database }, { keys, text }) {
      state.files.set('ca', text);
      database.externalCertificate = keys[0];
    },
    remove: dropCa,
  },

  [BRIDGE]: {
    create(transaction, item) {
      transaction.database.bridges.set(item.keys[0] ?? '', newBridge());
      createChildren(transaction, item);
    },
    remove: ({ database }, { keys: [name = ''] }) => database.bridges.delete(name),
  },
  // The switch makes up an id in place of one that it cannot use.
  [`${BRIDGE}/datapath-id`]: stored((transaction, { keys }, text) => {
    if (text !== undefined && !/^..(:..){7}$/.test(text)) throw ovsError('bad-element', 'that is no datapath id');
    const isUsable = text !== undefined && /^[\da-f:]+$/i.test(text) && /[^0:]/.test(text);
    transaction.bridge(keys).datapathId = isUsable ? text.toLowerCase() : undefined;
  }),
  [`${BRIDGE}/lost-connection-behavior`]: stored((transaction, { keys }, text) => {
    transaction.bridge(keys).failMode = text === 'failStandaloneMode' ? 'standalone' : 'secure';
  }),
  [`${BRIDGE}/resources/port`]: {
    create: (transaction, { keys, text }) => transaction.bridge(keys).ports.set(text, transaction.port([text])),
    // Once a bridge's list has been written, the server no longer finds in it the ports that this edit has deleted.
    remove(transaction, { keys, text }) {
      const bridge = transaction.bridge(keys);
      if (transaction.ports.has(text) || !transaction.relisted.has(bridge)) bridge.ports.delete(text);
      transaction.relisted.add(bridge);
    },
  },
  [`${BRIDGE}/resources/flow-table`]: {
    create(transaction, { keys, text }) {
      transaction.bridge(keys).tables.set(text, transaction.table([text]));
      within(text, 0, 254);
    },
    remove: (transaction, { keys, text }) => transaction.bridge(keys).tables.delete(text),
  },
  [`${BRIDGE}/resources/queue`]: {
    create(transaction, { keys, text }) {
      const linked = [...transaction.bridge(keys).ports.values()].flatMap(({ queues }) => [...queues.values()]);
      if (!linked.includes(text)) throw ovsError('operation-failed', 'a queue joins a bridge only through its port');
    },
  },

  [CONTROLLER]: {
    create(transaction, item) {
      const scheme = textIn(item, 'protocol') === 'tcp' ? 'tcp' : 'ssl';
      const target = [scheme, required(item, 'ip-address'), textIn(item, 'port') ?? []].flat().join(':');
      const [id, localIp] = [item.keys[1] ?? '', textIn(item, 'local-ip-address')];
      transaction.bridge(item.keys).controllers.push({ uuid: randomUUID(), id, target, localIp });
    },
    remove(transaction, { keys }) {
      const [bridge, controller] = [transaction.bridge(keys), transaction.controller(keys)];
      if (!bridge.controllers.includes(controller))
        throw ovsError('operation-failed', 'the controller belongs to another bridge');
      bridge.controllers = bridge.controllers.filter((other) => other !== controller);
    },
  },
  [`${CONTROLLER}/ip-address`]: {
    create: (transaction, { keys, text }) =>
      transaction.writeTarget(keys, (target) => target.split(':').with(1, text).join(':')),
  },
  [`${CONTROLLER}/port`]: stored((transaction, { keys }, text) => {
    transaction.alterCachedTarget(keys, (target) => target.split(':', 2).join(':'));
    if (text !== undefined) transaction.writeTarget(keys, (target) => `${target}:${text}`);
  }),
  [`${CONTROLLER}/protocol`]: stored((transaction, { keys }, text) =>
    transaction.alterCachedTarget(keys, (target) => (text === 'tcp' ? 'tcp' : 'ssl') + target.slice(3)),
  ),
  [`${CONTROLLER}/local-ip-address`]: stored((transaction, { keys }, text) => {
    transaction.controller(keys).localIp = text;
  }),
};

export function create(transaction: Transaction, item: Item): void {
  (behaviourOf(item)?.create ?? createChildren)(transaction, item);
}

/** `item` is the node as the configuration has it. */
export function remove(transaction: Transaction, item: Item): void {
  const action = behaviourOf(item)?.remove;
  if (action) action(transaction, item);
  else for (const child of item.children) remove(transaction, child);
}

function createChildren(transaction: Transaction, { children }: Item): void {
  for (const child of children) create(transaction, child);
}

function behaviourOf({ shape }: Item): Behaviour | undefined {
  return BEHAVIOURS[shape] ?? BEHAVIOURS[shape.replace(/[^/]+$/, '*')];
}

function put(map: Map<string, string>, key: string, text: string | undefined): void {
  if (text === undefined) map.delete(key);
  else map.set(key, text);
}

function required(item: Item, ...names: string[]): string {
  const text = textIn(item, ...names);
  if (text === undefined) throw ovsError('missing-element', `${item.name} needs ${names.join('/')}`);
  return text;
}

function queueNumber(id: string): number {
  return within(id, 0, 2 ** 32 - 1);
}

/** A limit of OVSDB's own schema. */
function within(text: string, least: number, most: number): number {
  const number = Number.parseInt(text, 10) || 0;
  if (number < least || number > most)
    throw ovsError('operation-failed', `constraint violation: ${number} is outside ${least}..${most}`);
  return number;
}
