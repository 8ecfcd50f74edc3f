import { BRIDGES, PORTS } from './ovs-view.ts';

// Each edit of Open vSwitch with its outcome, for the real switch and for the simulated one.
//
// A step is [operation, target, value, outcome]. Without an outcome it takes effect and gives no warning.

export const warns = (warning) => ({ warning });
const refused = (status) => (reason) => ({ status, reason });
const [invalid, conflict, unsupported] = [400, 409, 501].map(refused);
const EXISTS = conflict('exists already');
const MANDATORY = invalid('is mandatory');

export const [LOCAL, REMOTE] = ['local-endpoint-ipv4-adress', 'remote-endpoint-ipv4-adress'];
export const [BR0, BR1, BYSTANDER] = ['br0', 'br1', 'bystander'].map((name) => `${BRIDGES}=${name}`);
export const [P1, P2, P3, GRE] = ['p1', 'p2', 'p3', 'gre0'].map((name) => `${PORTS}=${name}`);
export const [QUEUES, TABLES] = ['/resources/queue', '/resources/flow-table'];
export const [OWNED, EXTERNAL] = ['/resources/owned-certificate', '/resources/external-certificate'];
export const C1 = `${BR0}/controllers/controller=c1`;
const [Q1, T1] = [`${QUEUES}=q1`, `${TABLES}=1`];

export const datapath = (last) => `00:00:00:00:00:00:0c:${last}`;
export const owned = (text) => ({ certificate: text, 'private-key': { 'key-type': 'RSA', 'key-data': text } });
const controller = (id, more) => ({ id, 'ip-address': '127.0.0.1', port: 16653, protocol: 'tcp', ...more });
const FLAGS = { 'admin-state': 'up', 'no-forward': true };

/** What each case starts with. Besides, `p1` and `gre0` have a VLAN tag, and each bridge has a flow. */
export const START = {
  resources: {
    port: [
      { name: 'p1', 'requested-number': 11, configuration: FLAGS },
      { name: 'p2', configuration: FLAGS },
      { name: 'p3', configuration: FLAGS },
      {
        name: 'gre0',
        configuration: FLAGS,
        'ipgre-tunnel': { [LOCAL]: '127.0.0.1', [REMOTE]: '127.0.0.2', key: 7, 'checksum-present': true },
      },
    ],
    queue: [
      { 'resource-id': 'q1', id: 1, port: 'p1', properties: { 'min-rate': 100, 'max-rate': 500 } },
      { 'resource-id': 'q2', id: 2, port: 'p1' },
    ],
    'flow-table': [{ 'table-id': 1, 'resource-id': 't1', name: 'one' }],
  },
  'logical-switches': {
    switch: [
      {
        id: 'br0',
        'datapath-id': datapath('00'),
        controllers: { controller: [controller('c1')] },
        resources: { port: ['p1', 'p2', 'gre0'], 'flow-table': [1] },
      },
      { id: 'br1', 'datapath-id': datapath('01'), resources: { port: ['p3'] } },
    ],
  },
};

/** The life of a node that is absent. */
const life = (path, first, second) => [
  ['create', path, first],
  ['replace', path, second],
  ['delete', path],
];

/** For a node that is always there, since it has a default or is mandatory. */
const lasting = (path, value, whenDeleted?) => [
  ['create', path, value, EXISTS],
  ['replace', path, value],
  ['delete', path, undefined, whenDeleted],
];

/** A PATCH of `capable-switch` that makes a resource and gives it to a bridge. */
const withReference = (kind, entry, bridge = 'br0', outcome?) => [
  'merge',
  '',
  {
    resources: { [kind]: [entry] },
    'logical-switches': {
      switch: [{ id: bridge, resources: { [kind]: [entry.name && kind === 'port' ? entry.name : entry['table-id']] } }],
    },
  },
  outcome,
];

function tunnelSteps(kind, leaves = {}) {
  const path = `${P2}/${kind}`;
  return [
    ['create', path, { [LOCAL]: '127.0.0.1' }, unsupported('no tunnel without this')],
    ['create', path, { [REMOTE]: '127.0.0.2' }],
    ...life(`${path}/${LOCAL}`, '127.0.0.3', '127.0.0.4'),
    ...lasting(`${path}/${REMOTE}`, '127.0.0.5').slice(0, 2),
    ...Object.entries(leaves).flatMap(([name, [first, second]]) => life(`${path}/${name}`, first, second)),
    ['replace', path, { [LOCAL]: '127.0.0.6', [REMOTE]: '127.0.0.7' }],
    ['delete', `${path}/${REMOTE}`, undefined, unsupported('no tunnel without this')],
    ['delete', path],
  ];
}

const REMADE = warns('the controller c1 is made anew');
const NEW_BRIDGE = {
  'datapath-id': datapath('02'),
  'lost-connection-behavior': 'failStandaloneMode',
  controllers: { controller: [controller('n1', { 'ip-address': '::1' }), controller('n2', { protocol: 'tls' })] },
};

export const CASES = {
  'has its id changed, and not deleted': lasting('/id', 'renamed', MANDATORY),
  'has a port made with its reference, and deleted with it': [
    [
      'create',
      `${PORTS}=loose`,
      {},
      unsupported('"logical-switches":{"switch":[{"id":"BRIDGE","resources":{"port":["loose"]'),
    ],
    withReference('port', { name: 'new', 'requested-number': 20, configuration: { 'no-receive': true } }),
    ['replace', `${PORTS}=new`, { 'requested-number': 21 }],
    ['delete', `${PORTS}=new`, undefined, warns('taken out of the bridge br0')],
    withReference('port', { name: 'eth1/1' }),
    withReference('port', { name: 'br0' }),
    ['delete', P1, undefined, conflict('needs this port of the bridge br0')],
    withReference('port', { name: 'sixteen-letters!' }, 'br0', unsupported('at most 15')),
    withReference('port', { name: 'br1' }, 'br0', conflict('needs this name for its own port')),
  ],
  'keeps the flags of a port that gets another number, and takes no number from another port': [
    ...life(`${P2}/requested-number`, 30, 31).slice(0, 2),
    ['delete', `${P2}/requested-number`, undefined, warns('the port p2 does not go back')],
    ['replace', `${P1}/requested-number`, 31, conflict('the port p2 of the bridge br0 has this number')],
    ['replace', `${P2}/requested-number`, 11, conflict('the port p1 of the bridge br0 has this number')],
    [
      'merge',
      '/resources',
      {
        port: [
          { name: 'p1', 'requested-number': 31 },
          { name: 'p2', 'requested-number': 11 },
        ],
      },
    ],
  ],
  "has a port's flags set and cleared": [
    ...lasting(`${P1}/configuration/admin-state`, 'down'),
    ...['no-receive', 'no-forward', 'no-packet-in'].flatMap((flag) => lasting(`${P1}/configuration/${flag}`, true)),
    ...lasting(`${P1}/configuration`, { 'admin-state': 'down', 'no-packet-in': true }),
    [
      'create',
      `${P1}/features`,
      { advertised: { rate: ['10Gb'] } },
      unsupported('only on a port that is a network card'),
    ],
  ],
  'has a plain tunnel made, changed and deleted': tunnelSteps('tunnel'),
  'has a GRE tunnel made, changed and deleted': tunnelSteps('ipgre-tunnel', {
    key: [1, 2],
    'checksum-present': [true, false],
  }),
  'has a VXLAN tunnel made, changed and deleted': tunnelSteps('vxlan-tunnel', { vni: [1, 2] }),
  'keeps nothing of a tunnel that another takes the place of': [
    ['replace', `${GRE}/vxlan-tunnel`, { [REMOTE]: '127.0.0.9', vni: 9 }],
    ['replace', `${GRE}/vxlan-tunnel/vni`, 2 ** 24, unsupported('24 bits')],
    ['replace', `${GRE}/vxlan-tunnel`, { vni: 9 }, invalid('needs one of')],
    ['replace', GRE, { 'ipgre-tunnel': { [REMOTE]: '127.0.0.8', 'checksum-present': false } }],
    ['delete', `${GRE}/ipgre-tunnel`],
  ],
  'has a queue made, moved and deleted': [
    ...life(`${QUEUES}=q3`, { id: 3, port: 'p2', properties: { 'max-rate': 1 } }, { id: 4, port: 'p3' }),
    ...lasting(`${Q1}/id`, 5, MANDATORY),
    ['replace', `${Q1}/id`, 2, conflict('the queue q2 has this id on the port p1')],
    [
      'merge',
      '/resources',
      {
        queue: [
          { 'resource-id': 'q1', id: 2 },
          { 'resource-id': 'q2', id: 5 },
        ],
      },
    ],
    ['replace', `${Q1}/id`, 2 ** 32, unsupported('up to 4294967295')],
    ['delete', `${Q1}/port`],
    ...life(`${Q1}/port`, 'p2', 'p3'),
    ['create', `${Q1}/port`, 'nowhere', conflict('is not among')],
  ],
  "has a queue's properties set and cleared": [
    ...life(`${QUEUES}=q2/properties`, { 'min-rate': 1 }, { 'max-rate': 2 }),
    ...['min-rate', 'max-rate', 'experimenter-id'].flatMap((name) => life(`${QUEUES}=q2/properties/${name}`, 10, 20)),
    ...life(`${QUEUES}=q2/properties/experimenter-data`, 'YWI=', 'Y2Q='),
    ['replace', `${Q1}/properties/max-rate`, 2000, invalid('outside 0..1000')],
    ['create', `${Q1}/properties/experimenter-data`, '', unsupported('an empty value')],
  ],
  'keeps the external certificate while the owned one changes': [
    ['create', `${EXTERNAL}=ca`, { certificate: 'Q0E=' }],
    ['create', `${OWNED}=own`, owned('QQ==')],
    ['create', `${OWNED}=second`, owned('QQ=='), unsupported('holds one')],
    ...lasting(`${OWNED}=own/certificate`, 'Qg==', MANDATORY),
    ...lasting(`${OWNED}=own/private-key`, { 'key-type': 'DSA', 'key-data': 'Qw==' }, MANDATORY),
    ...lasting(`${OWNED}=own/private-key/key-type`, 'RSA', MANDATORY),
    ...lasting(`${OWNED}=own/private-key/key-data`, 'RA==', MANDATORY),
    ...lasting(`${BR0}/resources/certificate`, 'own', unsupported('uses the one owned-certificate')),
    ['replace', `${BR0}/resources/certificate`, 'other', unsupported('uses the one owned-certificate')],
    ['replace', `${OWNED}=own`, owned('RQ==')],
    ['delete', `${OWNED}=own`],
  ],
  'has the external certificate made, changed and deleted': [
    ['create', `${EXTERNAL}=ca`, { certificate: 'QQ==' }],
    ...lasting(`${EXTERNAL}=ca/certificate`, 'Qg==\nQw==', MANDATORY),
    ['replace', `${EXTERNAL}=ca`, { certificate: '-----BEGIN CERTIFICATE-----' }, unsupported('give only the base64')],
    ['replace', `${EXTERNAL}=ca`, { certificate: 'RA==' }],
    ['delete', `${EXTERNAL}=ca`],
  ],
  'has a flow table made with its reference, and deleted with it': [
    ['create', `${TABLES}=2`, { 'resource-id': 't2' }, unsupported('discards a flow table that no bridge uses')],
    withReference('flow-table', { 'table-id': 2 }, 'br0', MANDATORY),
    withReference('flow-table', { 'table-id': 255, 'resource-id': 't' }, 'br0', unsupported('up to 254')),
    withReference('flow-table', { 'table-id': 2, 'resource-id': 't2' }),
    ...life(`${TABLES}=2/name`, 'two', 'second'),
    ...lasting(`${T1}/resource-id`, 'first', MANDATORY),
    ['replace', T1, { 'resource-id': 'uno' }],
    ['replace', `${T1}/name`, 'R&D', unsupported('does not escape')],
    ['replace', `${T1}/name`, 'a]]>b', unsupported('does not escape')],
    ['delete', T1, undefined, warns('taken out of the bridge br0')],
  ],
  'keeps a shared flow table until its last bridge lets go': [
    ...life(`${BR1}/resources/flow-table=1`, 1, 1),
    ['create', `${BR1}/resources/flow-table=9`, 9, conflict('is not among')],
    ['delete', `${BR0}/resources/flow-table=1`, undefined, warns('discards the flow table 1')],
  ],
  'has a bridge made, replaced and deleted': [
    ['create', `${BRIDGES}=br2`, {}, unsupported('without a datapath-id')],
    ['create', `${BRIDGES}=a%3Ab`, NEW_BRIDGE, unsupported('crashes or hangs')],
    ['create', `${BRIDGES}=p1`, NEW_BRIDGE, conflict('the bridge br0 has a port of this name')],
    ['create', `${BRIDGES}=br2`, NEW_BRIDGE],
    ['replace', BR0, { ...START['logical-switches'].switch[0], 'datapath-id': datapath('03') }],
    ['delete', BR0, undefined, warns('the queue q1 is taken off the port p1')],
  ],
  "has a bridge's own leaves changed": [
    ...lasting(`${BR0}/datapath-id`, datapath('04'), unsupported('without a datapath-id')),
    ['replace', `${BR0}/datapath-id`, '00:00:00:00:00:00:00:00', unsupported('random id')],
    ...lasting(`${BR0}/lost-connection-behavior`, 'failStandaloneMode'),
    ['replace', `${BR1}/lost-connection-behavior`, 'failStandaloneMode', warns('deletes the flows of the bridge br1')],
  ],
  'warns that the first and the last controller cost a bridge its flows': [
    ['create', `${BR1}/controllers`, { controller: [controller('c2')] }, warns('br1, since it gains its first')],
    ['replace', `${BR0}/controllers`, { controller: [controller('c3'), controller('c4', { port: 16654 })] }],
    ['delete', `${BR0}/controllers`, undefined, warns('br0, since it loses its last')],
  ],
  'has a controller made, changed and deleted': [
    ...life(
      `${BR0}/controllers/controller=c2`,
      { 'ip-address': '127.0.0.2' },
      { 'ip-address': '127.0.0.2', 'local-ip-address': '127.0.0.3' },
    ),
    [
      'create',
      `${BR1}/controllers/controller=c1`,
      controller('c1'),
      conflict('the bridge br0 has a controller of this id'),
    ],
    ['create', `${C1}/ip-address`, '127.0.0.4', EXISTS],
    ['replace', `${C1}/ip-address`, '::1', REMADE],
    ['delete', `${C1}/ip-address`, undefined, MANDATORY],
    ['replace', `${C1}/port`, 16655, REMADE],
    ['delete', `${C1}/port`, undefined, REMADE],
    ['create', `${C1}/port`, 16656, REMADE],
    ['create', `${C1}/protocol`, 'tls', EXISTS],
    ['delete', `${C1}/protocol`, undefined, REMADE],
    ['replace', `${C1}/protocol`, 'tcp', REMADE],
    ['replace', `${C1}/protocol`, 'tls', REMADE],
    ...life(`${C1}/local-ip-address`, '127.0.0.5', '127.0.0.6'),
  ],
  'moves a port between bridges with its tag, flags and queues': [
    ['create', `${BR1}/resources/port=p1`, 'p1', conflict('the bridge br0 has this port')],
    ['replace', `${BR0}/resources/port=p1`, 'p1'],
    ['delete', `${BR0}/resources/port=p1`, undefined, conflict('needs this port of the bridge br0')],
    ['delete', `${BR0}/resources/port=p2`, undefined, warns('discards the port p2')],
    [
      'patch',
      '',
      [
        ['delete', `${BR0}/resources/port=p1`],
        ['create', `${BR1}/resources/port=p1`, 'p1'],
      ],
    ],
  ],
  "has a bridge's resources replaced and deleted": [
    ['replace', `${BR0}/resources`, { port: ['p1'] }, warns('discards the port gre0')],
    ...lasting(`${BR1}/resources`, { port: ['p3'] }, warns('discards the port p3')),
  ],
  "derives a bridge's queues from its ports": [
    ['create', `${BR1}/resources/queue=q1`, 'q1', unsupported('give the queue a port of br1')],
    ['replace', `${BR0}/resources/queue=q1`, 'q1'],
    [
      'delete',
      `${BR0}/resources/queue=q1`,
      undefined,
      { ...warns('taken off the port p1'), also: [['delete', `${Q1}/port`]] },
    ],
  ],
  'leaves to ovs-vsctl what only that can change, and edits around it': [
    ['replace', `${BYSTANDER}/controllers/controller=%28null%29/port`, 16601, unsupported('use ovs-vsctl')],
    ['delete', `${BYSTANDER}/controllers`, undefined, unsupported('use ovs-vsctl')],
    ['replace', `${TABLES}=200/name`, 'mine', unsupported('use ovs-vsctl')],
    ['delete', `${TABLES}=200`, undefined, unsupported('use ovs-vsctl')],
    ['delete', `${PORTS}=by2`, undefined, unsupported('member of a bond')],
    ['create', `${BR0}/resources/port=by2`, 'by2', conflict('member of a bond')],
    ['replace', `${Q1}/port`, 'by2', unsupported('member of a bond')],
    withReference('port', { name: 'by4' }, 'bystander'),
  ],
  'has no container made that exists': ['', '/resources', '/logical-switches'].map((path) => [
    'create',
    path,
    {},
    EXISTS,
  ]),
};

/** For a switch that has a network card of that name to spare. */
export function cardSteps(name) {
  const [features, advertised] = [`${PORTS}=${name}/features`, `${PORTS}=${name}/features/advertised`];
  const usual = { rate: ['1Gb-FD'], medium: ['copper'] };
  return [
    withReference('port', {
      name,
      features: { advertised: { rate: ['100Mb-FD'], medium: ['fiber'], 'auto-negotiate': true, pause: 'unsupported' } },
    }),
    ...life(`${advertised}/rate=10Gb`, '10Gb', '10Gb'),
    ['create', `${advertised}/rate=1Tb`, '1Tb', unsupported('ignores this rate')],
    ...life(`${advertised}/medium=copper`, 'copper', 'copper'),
    ...lasting(`${advertised}/auto-negotiate`, false),
    ['replace', `${advertised}/pause`, 'symmetric'],
    ...lasting(`${advertised}/pause`, 'asymmetric'),
    ...lasting(advertised, { ...usual, pause: 'symmetric' }),
    ...lasting(features, { advertised: usual }),
    ['replace', features, { advertised: usual }],
  ];
}

/** Each is tried last, on a switch that had no bridge of its own, since it takes the bystander too. */
export const SWEEPING = [
  ['delete', '/logical-switches', undefined, warns('discards the port p1')],
  ['delete', '/resources', undefined, warns('taken out of the bridge br0')],
  ['delete', ''],
];
