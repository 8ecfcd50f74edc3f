// Each edit of LINC with its outcome, for the real switch and for the simulated one.
//
// A step is [operation, target, value, outcome]. The outcome is an object with each leaf that LINC's own configuration
// then has anew (undefined if it is gone), or the words of the refusal, or another HTTP status.

const [ABSENT, EXISTS] = [404, 409];
const NO_CHANGE = {};

const under = (path, leaves) =>
  Object.fromEntries(Object.entries(leaves).map(([name, value]) => [`${path}/${name}`, value]));
const gone = (leaves) => Object.fromEntries(Object.keys(leaves).map((path) => [path, undefined]));
const set = (path, value) => ['replace', path, value, { [path]: value }];
const nameOf = (path) => decodeURIComponent(path.split('=').at(-1));

/** The steps for a node that LINC does not have, and for all inside it. */
function* lacking(path, value, reason) {
  yield ['create', path, value, reason];
  yield ['replace', path, value, reason];
  yield ['delete', path, undefined, ABSENT];
  for (const [name, inside] of typeof value === 'object' ? Object.entries(value) : []) {
    if (name === 'resource-id' || (name === 'id' && !path.includes('queue'))) continue;
    const [entry] = Array.isArray(inside) ? inside : [];
    const key = entry?.id ?? entry;
    yield* lacking(entry ? `${path}/${name}=${key}` : `${path}/${name}`, entry ?? inside, reason);
  }
}

const ENDPOINTS = [
  ['ipv4', '127.0.0.1'],
  ['ipv6', '::1'],
  ['mac', '02:00:00:00:00:01'],
].map(([kind, address]) => ({
  [`local-endpoint-${kind}-adress`]: address,
  [`remote-endpoint-${kind}-adress`]: address,
}));

const TUNNELS = {
  tunnel: {},
  'ipgre-tunnel': { 'checksum-present': true, 'key-present': true, key: 1, 'sequence-number-present': false },
  'vxlan-tunnel': {
    'vni-valid': true,
    vni: 1,
    'vni-multicast-group': '127.0.0.3',
    'udp-source-port': 1,
    'udp-dest-port': 4789,
    'udp-checksum': false,
  },
  'nvgre-tunnel': { tni: 1, 'tni-resv': 0, 'tni-multicast-group': '127.0.0.3' },
};

const withEach = (names, value) => Object.fromEntries(names.split(' ').map((name) => [name, value]));
const KEYS = [
  { RSAKeyValue: withEach('Modulus Exponent', 'QUJD') },
  { DSAKeyValue: withEach('P Q J G Y Seed PgenCounter', 'QUJD') },
];
const FLOW_TABLE = {
  'resource-id': 't',
  'max-entries': 5,
  'next-tables': { 'table-id': ['u'] },
  instructions: { type: ['goto-table'] },
  ...withEach('write-actions apply-actions', { type: ['output'] }),
  ...withEach('matches write-setfields apply-setfields wildcards', { type: ['input-port'] }),
  ...withEach('metadata-match metadata-write', 'QUJD'),
};

/** What each case starts from. No value is one that LINC would reset the leaf to, so that a reset shows. */
export const START = {
  configuration: { 'admin-state': 'down', 'no-receive': true, 'no-forward': true, 'no-packet-in': true },
  advertised: { rate: ['other'], 'auto-negotiate': true, medium: ['fiber'], pause: 'symmetric' },
  properties: { 'min-rate': 100, 'max-rate': 500 },
  controller: { id: 'first', role: 'master', 'ip-address': '127.0.0.2', port: 16701, protocol: 'tcp' },
  certificate: { 'resource-id': 'unsaved', certificate: 'QUJD' },
  datapath: '00:00:00:00:00:00:0a:01',
};

/** The cases by name. The arguments are the URLs of a port, a queue (if there is one) and a logical switch. */
export function lincCases({ port, queue, logical }) {
  return {
    ...portCases(port),
    ...queueCases(queue, port),
    ...certificateCases(),
    ...controllerCases(`${logical}/controllers`),
    ...switchCases(logical),
  };
}

function portCases(port) {
  const [flags, advertised] = [`${port}/configuration`, `${port}/features/advertised`];
  const defaults = { 'admin-state': 'up', 'no-receive': false, 'no-forward': false, 'no-packet-in': false };
  const medium = (now, old) => under(advertised, { [`medium=${now}`]: now, [`medium=${old}`]: undefined });
  const features = (leaves) => ({ advertised: { ...START.advertised, ...leaves } });
  const tunnels = Object.entries(TUNNELS).map(([name, leaves]) => [
    `${name} is refused`,
    ENDPOINTS.flatMap((ends, index) => [
      ...lacking(`${port}/${name}`, { ...ends, ...(index === 0 && leaves) }, 'has no tunnels'),
    ]),
  ]);
  return {
    'each flag of a port changes alone, and goes back to its default': Object.entries(defaults).flatMap(
      ([name, value]) => [
        ['create', `${flags}/${name}`, value, EXISTS],
        set(`${flags}/${name}`, value),
        set(`${flags}/${name}`, START.configuration[name]),
        ['delete', `${flags}/${name}`, undefined, under(flags, { [name]: value })],
      ],
    ),
    'the flags of a port are merged, replaced and deleted together': [
      ['create', flags, defaults, EXISTS],
      ['merge', flags, { 'no-forward': false }, under(flags, { 'no-forward': false })],
      ['replace', flags, { 'no-forward': true }, under(flags, { ...defaults, 'no-forward': true })],
      ['delete', flags, undefined, under(flags, defaults)],
    ],
    'auto-negotiate changes alone, and goes back to its default': [
      ['create', `${advertised}/auto-negotiate`, false, EXISTS],
      set(`${advertised}/auto-negotiate`, false),
      ['delete', `${advertised}/auto-negotiate`, undefined, under(advertised, { 'auto-negotiate': true })],
    ],
    'pause changes alone': [
      ['create', `${advertised}/pause`, 'asymmetric', EXISTS],
      ...['asymmetric', 'unsupported', 'symmetric'].map((pause) => set(`${advertised}/pause`, pause)),
      ['delete', `${advertised}/pause`, undefined, 'cannot unset pause'],
    ],
    'a new medium takes the place of the old one': [
      ['create', `${advertised}/medium=copper`, 'copper', medium('copper', 'fiber')],
      ['replace', `${advertised}/medium=fiber`, 'fiber', medium('fiber', 'copper')],
      ['merge', advertised, { medium: ['copper', 'fiber'] }, 'advertises one medium'],
      ['replace', advertised, { ...START.advertised, medium: ['copper'] }, medium('copper', 'fiber')],
      ['delete', `${advertised}/medium=copper`, undefined, 'cannot unset medium'],
    ],
    'a change of rate is refused': [
      ['create', `${advertised}/rate=10Gb`, '10Gb', 'ignores the rate'],
      ['replace', `${advertised}/rate=10Gb`, '10Gb', 'ignores the rate'],
      ['replace', `${advertised}/rate=other`, 'other', NO_CHANGE],
      ['merge', advertised, { rate: ['10Gb'], pause: 'asymmetric' }, 'ignores the rate'],
      ['delete', `${advertised}/rate=other`, undefined, 'ignores the rate'],
    ],
    'the features of a port are replaced together, and cannot be deleted': [
      ['create', advertised, START.advertised, EXISTS],
      ['create', `${port}/features`, features({}), EXISTS],
      ['replace', `${port}/features`, features({ pause: 'asymmetric' }), under(advertised, { pause: 'asymmetric' })],
      ['delete', advertised, undefined, 'ignores the rate'],
      ['delete', `${port}/features`, undefined, 'ignores the rate'],
    ],
    'a port is replaced, but neither created nor deleted': [
      [
        'replace',
        port,
        { 'resource-id': nameOf(port), features: features({ 'auto-negotiate': false }) },
        { ...under(flags, defaults), ...under(advertised, { 'auto-negotiate': false }) },
      ],
      ['delete', port, undefined, 'cannot create or delete ports'],
      ['create', '/resources/port=new', { 'resource-id': 'new' }, 'cannot create or delete ports'],
      [
        'replace',
        '/resources/port=LogicalSwitch7-Port1/configuration',
        START.configuration,
        'cannot create or delete ports',
      ],
      ['replace', '/resources/port=OfflineResource-Port9/configuration/admin-state', 'up', 'to no logical switch'],
    ],
    ...Object.fromEntries(tunnels),
  };
}

function queueCases(queue, port) {
  const id = 'LogicalSwitch0-Port1-Queue9';
  const properties = { ...START.properties, experimenter: [1] };
  const creation = lacking(
    `/resources/queue=${id}`,
    { 'resource-id': id, id: '9', port: nameOf(port), properties },
    'cannot create or delete ports and queues',
  );
  const always = { 'a new queue is refused': [...creation] };
  if (!queue) return always;
  const rates = `${queue}/properties`;
  return {
    ...always,
    'each rate of a queue changes alone, and cannot be unset': ['min-rate', 'max-rate'].flatMap((name) => [
      ['create', `${rates}/${name}`, 1, EXISTS],
      ...[0, 1000, 300].map((rate) => set(`${rates}/${name}`, rate)),
      ['replace', `${rates}/${name}`, 1001, 400],
      ['delete', `${rates}/${name}`, undefined, `cannot unset ${name}`],
    ]),
    'a queue is replaced, but keeps its id and its port': [
      ['replace', rates, { 'min-rate': 1, 'max-rate': 2 }, under(rates, { 'min-rate': 1, 'max-rate': 2 })],
      [
        'replace',
        queue,
        { 'resource-id': nameOf(queue), properties: START.properties },
        under(rates, START.properties),
      ],
      ['replace', rates, { 'min-rate': 1 }, 'cannot unset max-rate'],
      ['delete', rates, undefined, 'cannot unset min-rate'],
      ['delete', queue, undefined, 'cannot create or delete ports and queues'],
      ...lacking(`${queue}/id`, '9', 'only min-rate and max-rate'),
      ...lacking(`${queue}/port`, nameOf(port), 'only min-rate and max-rate'),
      ...lacking(`${rates}/experimenter=1`, 1, 'only min-rate and max-rate'),
    ],
  };
}

function certificateCases() {
  const at = (id) => `/resources/external-certificate=${encodeURIComponent(id)}`;
  const entry = (certificate, id = 'ca') => ({ 'resource-id': id, certificate });
  const [ca, content] = [at('ca'), `${at('ca')}/certificate`];
  return {
    'an external certificate is created, changed and deleted': [
      ['create', ca, entry('QUJD\nREVG'), under(ca, entry('QUJDREVG'))],
      ['create', ca, entry('QUJD'), EXISTS],
      ['replace', ca, entry('REVG'), { [content]: 'REVG' }],
      set(content, 'QQ=='),
      ['delete', content, undefined, 'cannot unset certificate'],
      ['delete', ca, undefined, gone(under(ca, entry('')))],
      ['create', content, 'QUJD', under(ca, entry('QUJD'))],
    ],
    'a certificate that LINC would spoil, or crash on, is refused': [
      ['create', ca, { 'resource-id': 'ca' }, 'needs its certificate'],
      ...['', '日本', '-----BEGIN CERTIFICATE-----\nQUJD'].map((text) => ['create', ca, entry(text), 'must be base64']),
      ...['é', '日本'].map((id) => ['create', at(id), entry('QUJD', id), 'only ASCII']),
    ],
    'an owned certificate is refused': KEYS.flatMap((key) => [
      ...lacking(
        '/resources/owned-certificate=o',
        { ...entry('QUJD', 'o'), 'private-key': key },
        'own certificate from its sys.config',
      ),
    ]),
    'a flow table is refused': [...lacking('/resources/flow-table=t', FLOW_TABLE, 'takes no flow table')],
  };
}

function controllerCases(controllers) {
  const at = (id) => `${controllers}/controller=${encodeURIComponent(id)}`;
  const [first, second] = [at('first'), at('second')];
  const entry = (leaves = {}) => ({ id: 'second', 'ip-address': '127.0.0.3', ...leaves });
  const shown = (leaves = {}) =>
    under(at(leaves.id ?? 'second'), entry({ role: 'equal', port: 6633, protocol: 'tcp', ...leaves }));
  const creation = (leaves) => ['create', at(leaves.id ?? 'second'), entry(leaves), shown(leaves)];
  const roles = (ofFirst, ofSecond) => [
    'merge',
    controllers,
    {
      controller: [
        { id: 'second', role: ofSecond },
        { id: 'first', role: ofFirst },
      ],
    },
    { [`${first}/role`]: ofFirst, [`${second}/role`]: ofSecond },
  ];
  return {
    'a controller is created with its role, replaced and deleted': [
      creation({ role: 'slave', port: 16702 }),
      ['create', second, entry(), EXISTS],
      ['replace', second, entry(), shown()],
      ['replace', second, entry(), NO_CHANGE],
      ['delete', second, undefined, gone(shown())],
      ['create', `${second}/ip-address`, '127.0.0.3', shown()],
    ],
    'the address and the port of a controller change, and its role stays': [
      set(`${first}/ip-address`, '127.0.0.4'),
      set(`${first}/ip-address`, '::1'),
      ['replace', `${first}/ip-address`, '127.0.0.4%lo', 'takes no zone'],
      ['delete', `${first}/ip-address`, undefined, 'cannot unset ip-address'],
      ['create', `${first}/port`, 16703, EXISTS],
      set(`${first}/port`, 16703),
      ['delete', `${first}/port`, undefined, under(first, { port: 6633 })],
    ],
    'the role of a controller changes, and goes back to its default': [
      ['create', `${first}/role`, 'slave', EXISTS],
      ...['slave', 'master'].map((role) => set(`${first}/role`, role)),
      ['delete', `${first}/role`, undefined, under(first, { role: 'equal' })],
    ],
    'one master hands over to another, and a second master is refused': [
      ['create', second, entry({ role: 'master' }), 'has one master; give "first" another role'],
      creation({}),
      set(`${second}/port`, 16704),
      ['replace', `${second}/role`, 'master', 'has one master; give "first" another role'],
      roles('slave', 'master'),
      roles('master', 'equal'),
    ],
    'the controllers are deleted, created and replaced together': [
      ['delete', controllers, undefined, gone(under(first, START.controller))],
      ['create', controllers, { controller: [START.controller] }, under(first, START.controller)],
      [
        'replace',
        controllers,
        { controller: [entry({ role: 'master' })] },
        { ...gone(under(first, START.controller)), ...shown({ role: 'master' }) },
      ],
    ],
    'a controller has tcp, and dials from where LINC chooses': [
      ['create', `${first}/protocol`, 'tcp', EXISTS],
      ['replace', `${first}/protocol`, 'tcp', NO_CHANGE],
      ['replace', `${first}/protocol`, 'tls', 'would connect by tcp'],
      ['delete', `${first}/protocol`, undefined, 'would connect by tcp'],
      ['create', second, entry({ protocol: 'tls' }), 'would connect by tcp'],
      ['create', second, entry({ 'local-port': 16705 }), 'to dial from'],
      ...lacking(`${first}/local-ip-address`, '127.0.0.7', 'to dial from'),
      ...lacking(`${first}/local-port`, 16705, 'to dial from'),
    ],
    'a controller that LINC would spoil, or crash on, is refused': [
      creation({ id: 'a&b<c>/"' }),
      ['create', second, { id: 'second' }, 'needs its ip-address'],
      ['create', at('a b'), entry({ id: 'a b' }), 'deletes the white space'],
      ['create', at(''), entry({ id: '' }), 'takes no empty value'],
      ['create', at('日本'), entry({ id: '日本' }), 'only ASCII'],
    ],
  };
}

function switchCases(logical) {
  const [datapath, references] = [`${logical}/datapath-id`, `${logical}/resources`];
  const point = { 'configuration-point': [{ id: 'm', uri: 'ssh://127.0.0.1', protocol: 'ssh' }] };
  const merged = (id) => ({ switch: [{ id: nameOf(logical), 'datapath-id': id }] });
  const [one, two, three] = ['AA:bb:00:00:00:00:00:FF', '00:00:00:00:00:00:0a:02', '00:00:00:00:00:00:0a:03'];
  const certificate = { 'resource-id': 'unsaved', certificate: 'REVG' };
  return {
    'a datapath id changes, and cannot be unset': [
      ['create', datapath, one, EXISTS],
      set(datapath, one),
      ['delete', datapath, undefined, 'cannot unset datapath-id'],
    ],
    'the settings that LINC ignores are refused, unless they say what it does': [
      ['create', `${logical}/enabled`, true, EXISTS],
      ['replace', `${logical}/enabled`, true, NO_CHANGE],
      ['replace', `${logical}/enabled`, false, 'always enabled'],
      ['delete', `${logical}/enabled`, undefined, 'always enabled'],
      ...lacking(`${logical}/check-controller-certificate`, true, 'ignores it'),
      ['replace', `${logical}/check-controller-certificate`, false, NO_CHANGE],
      ...lacking(`${logical}/lost-connection-behavior`, 'failStandaloneMode', 'ignores it'),
      ['replace', `${logical}/lost-connection-behavior`, 'failSecureMode', NO_CHANGE],
    ],
    'the resources of a logical switch are fixed': [
      ['create', references, { port: ['p'] }, EXISTS],
      ['replace', references, { port: ['p'] }, 'resources that its sys.config gives it'],
      ['delete', references, undefined, 'resources that its sys.config gives it'],
      ...['port=p', 'queue=p', 'certificate', 'flow-table=p'].flatMap((name) => [
        ...lacking(`${references}/${name}`, 'p', 'resources that its sys.config gives it'),
      ]),
    ],
    'a logical switch is merged, but neither created nor deleted': [
      ['merge', logical, merged(one).switch[0], { [datapath]: one }],
      [
        'create',
        '/logical-switches/switch=LogicalSwitch7',
        { id: 'LogicalSwitch7' },
        'cannot create or delete logical',
      ],
      ['replace', '/logical-switches/switch=LogicalSwitch7/datapath-id', one, 'cannot create or delete logical'],
      ['delete', logical, undefined, 'cannot create or delete logical'],
    ],
    'the top containers are merged, but not deleted': [
      ['create', '/logical-switches', merged(two), EXISTS],
      ['merge', '/logical-switches', merged(two), { [datapath]: two }],
      ['delete', '/logical-switches', undefined, 'cannot create or delete logical'],
      ['create', '/resources', { 'external-certificate': [certificate] }, EXISTS],
      [
        'merge',
        '/resources',
        { 'external-certificate': [certificate] },
        under('/resources/external-certificate=unsaved', certificate),
      ],
      ['delete', '/resources', undefined, 'cannot create or delete ports'],
      ['create', '', { id: 'other' }, EXISTS],
      ['merge', '', { 'logical-switches': merged(three) }, { [datapath]: three }],
      ['delete', '', undefined, 'cannot be changed'],
    ],
    'the id of the switch is fixed': [
      ['create', '/id', 'other', EXISTS],
      ['replace', '/id', 'other', 'cannot be changed'],
      ['delete', '/id', undefined, 'cannot be changed'],
    ],
    'a configuration point is refused': [...lacking('/configuration-points', point, 'no configuration points')],
  };
}
