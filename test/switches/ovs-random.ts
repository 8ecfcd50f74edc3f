import fc from 'fast-check';
import { BR0, BR1, datapath, EXTERNAL, LOCAL, OWNED, owned, QUEUES, REMOTE, TABLES } from './ovs-cases.ts';
import { BRIDGES, PORTS } from './ovs-view.ts';

const { constantFrom: oneOf, integer } = fc;
const some = (leaves, ...requiredKeys) => fc.record(leaves, { requiredKeys, noNullPrototype: true });
const address = oneOf('127.0.0.2', '127.0.0.3', '127.0.0.4');
const small = integer({ min: 1, max: 3 });
const BR2 = `${BRIDGES}=br2`;
const bridge = oneOf(BR0, BR1, BR2);
const port = oneOf('p1', 'p2', 'p3', 'gre0', 'p4');
const base64 = oneOf('QQ==', 'Qg==');
const steps = (arbitraries, make) => fc.tuple(...arbitraries).map((values) => make(...values));
const everywhere = (reference) => [BR0, BR1, BR2].map((path) => ['remove', `${path}/resources/${reference}`]);
const withBridge = (path) => ['merge', path, { 'datapath-id': datapath(`0${path.at(-1)}`) }];
const writeOrRemove = (path, value) =>
  steps([path, fc.option(value, { nil: undefined, freq: 3 })], (at, data) => [
    [data === undefined ? 'remove' : 'replace', at, data],
  ]);
const ofPort = (child) => port.map((name) => `${PORTS}=${name}/${child}`);
const tunnel = (leaves) => some({ [REMOTE]: address, [LOCAL]: address, ...leaves }, REMOTE);
const flags = { 'admin-state': oneOf('up', 'down'), 'no-receive': fc.boolean(), 'no-forward': fc.boolean() };

/** A few steps that belong together. Many depend on what came before, so the gateway may have to refuse them. */
const MOVE = fc.oneof(
  steps([port, bridge], (name, to) => [
    ...everywhere(`port=${name}`),
    withBridge(to),
    ['merge', `${PORTS}=${name}`, {}],
    ['merge', `${to}/resources/port=${name}`, name],
  ]),
  port.map((name) => [['remove', `${PORTS}=${name}`]]),
  writeOrRemove(ofPort('configuration'), some(flags, 'admin-state')),
  writeOrRemove(ofPort('requested-number'), integer({ min: 1, max: 14 })),
  writeOrRemove(ofPort('tunnel'), tunnel({})),
  writeOrRemove(ofPort('ipgre-tunnel'), tunnel({ key: small, 'checksum-present': fc.boolean() })),
  writeOrRemove(ofPort('vxlan-tunnel'), tunnel({ vni: small })),
  writeOrRemove(
    small.map((id) => `${QUEUES}=q${id}`),
    some({ id: small, port, properties: some({ 'min-rate': small, 'max-rate': small }) }, 'id'),
  ),
  steps(
    [small, bridge, some({ 'resource-id': oneOf('a', 'b'), name: oneOf('x', 'y') }, 'resource-id')],
    (id, to, table) => [
      withBridge(to),
      ['replace', `${TABLES}=${id}`, table],
      ['merge', `${to}/resources/flow-table=${id}`, id],
    ],
  ),
  steps([small, bridge], (id, from) => [['remove', `${from}/resources/flow-table=${id}`]]),
  writeOrRemove(
    steps([oneOf(BR0, BR1), small], (path, id) => `${path}/controllers/controller=c${id}`),
    some(
      {
        'ip-address': oneOf('127.0.0.2', '::1'),
        port: oneOf(16653, 16654),
        protocol: oneOf('tcp', 'tls'),
        'local-ip-address': address,
      },
      'ip-address',
      'port',
    ),
  ),
  // A standalone bridge drops its flows by itself once its controllers have been silent for a while. br2 has neither.
  writeOrRemove(oneOf(`${BR2}/lost-connection-behavior`), oneOf('failSecureMode', 'failStandaloneMode')),
  steps([bridge, fc.boolean()], (path, stays) => [stays ? withBridge(path) : ['remove', path]]),
  steps([oneOf(OWNED, EXTERNAL), oneOf('a', 'b', undefined), base64], (list, name, text) => [
    ...['a', 'b'].map((other) => ['remove', `${list}=${other}`]),
    ...(name ? [['create', `${list}=${name}`, list === OWNED ? owned(text) : { certificate: text }]] : []),
  ]),
);

export const randomPatches = (numRuns, seed) =>
  fc.sample(fc.array(MOVE, { minLength: 2, maxLength: 4 }), { seed, numRuns }).map((moves) => moves.flat());
