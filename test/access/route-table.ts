import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { nodeIdentifier } from '../support/listeners.ts';
import { nodeXml } from '../support/northbound.ts';

// What each kind of user gets from each route, RPC, top-level node and NETCONF operation. every-route.test.ts runs it.

export const KINDS = ['none', 'reader', 'operator', 'admin', 'site', 'queues', 'narrow'] as const;
export type Kind = (typeof KINDS)[number];

export const GRANTED_PATH = '/net/ports/port=*/qos';
/** The node at the teams' site. The other one, and all that only it has, is named `hidden-…`. */
export const OWN = 'ams1';

export interface Row {
  /** A route as Fastify has it, `rpc MODULE:NAME` or `data MODULE:NAME`. */
  readonly covers: string;
  /** A URL that takes a node is also tried with a hidden node and with a missing one. */
  readonly request: (node: string) => readonly [method: string, url: string, body?: unknown, headers?: object];
  /** The kinds that get `status`. */
  readonly allowed: readonly Kind[];
  readonly status: number;
  /** What a kind that is not allowed gets, if not 403 or a node's result of `access-denied`. */
  readonly others?: Partial<Record<Kind | 'token', number>>;
}

const but = (...kinds: Kind[]): Kind[] => KINDS.filter((kind) => !kinds.includes(kind));
const EVERYONE = but();
const ANY_READER = but('none');
const NODE_READERS = but('none', 'narrow');
const FLEET_READERS = but('none', 'site', 'narrow');
const PATH_WRITERS = but('none', 'reader');
const NODE_WRITERS: Kind[] = ['operator', 'admin', 'site'];
const ADMIN: Kind[] = ['admin'];
const ABSENT = { none: 404 };

const row = (covers, allowed, status, request, others?): Row => ({ covers, allowed, status, request, others });
const get = (route, allowed, status = 200, url = route) => row(`GET ${route}`, allowed, status, () => ['GET', url]);
const restconf = (allowed, status, request, others: object = ABSENT) => row('ANY /*', allowed, status, request, others);
const data = (name, allowed, status = 200) =>
  row(`data ${name}`, allowed, status, () => ['GET', `/rests/data/${name}`]);
const rpc = (name, allowed, status, input: (node: string) => object = () => ({}), others?) =>
  row(`rpc ${name}`, allowed, status, (node) => ['POST', `/rests/operations/${name}`, { input: input(node) }], others);

const XML = { accept: 'application/yang-data+xml' };
const PATCH = { 'content-type': 'application/yang-patch+json' };
const RATE = { operation: 'merge', target: '/net/ports/port=a/qos/rate', value: { rate: 1 } };
const NAME = { operation: 'merge', target: '/net/name', value: { name: 'hidden-leaf' } };
const patchOf = (...edits) => ({
  'ietf-yang-patch:yang-patch': {
    'patch-id': 'p',
    edit: edits.map((edit, id) => ({ 'edit-id': `${id}`, ...edit, target: edit.target.replace('/net', '') })),
  },
});
const draft = (root) => (node) =>
  `/restconf/${root}/network-topology:network-topology/topology/topology-netconf/node/${node}/yang-ext:mount`;
const standard = (node) => mountUrl(node).replace('/rests', '/restconf');
const operations = (node) => mountUrl(node).replace('/data/', '/operations/');
const changes = (node, below) =>
  `data-change-event-subscription/network-topology:network-topology/topology=topology-netconf/node=${node}/yang-ext:mount/net:net${below}/datastore=CONFIGURATION/scope=SUBTREE`;

const UNDER_MOUNTS = [
  { mount: mountUrl, port: 'port=a', replaced: 204, patched: 200 },
  { mount: standard, port: 'port=a', replaced: 204, patched: 204 },
  { mount: draft('config'), port: 'port/a', replaced: 200, patched: 200 },
].flatMap(({ mount, port, replaced, patched }) => [
  restconf(ANY_READER, 200, (node) => ['GET', mount(node)]),
  restconf(ANY_READER, 200, (node) => ['GET', `${mount(node)}/net:net`, undefined, XML]),
  restconf(NODE_READERS, 200, (node) => ['GET', `${mount(node)}/net:net/name`]),
  restconf(ANY_READER, 200, (node) => ['GET', `${mount(node)}/net:net/ports/${port}/qos/rate`]),
  restconf(PATH_WRITERS, replaced, (node) => ['PUT', `${mount(node)}/net:net/ports/${port}/qos/rate`, { rate: 1 }]),
  restconf(NODE_WRITERS, patched, (node) => ['PATCH', `${mount(node)}/net:net`, { net: NAME.value }]),
]);

const RESTCONF = [
  ...UNDER_MOUNTS,
  ...['fields=name;ports/port(speed;qos)', 'depth=4', 'with-defaults=report-all-tagged'].map((query) =>
    restconf(ANY_READER, 200, (node) => ['GET', `${mountUrl(node)}/net:net?${query}`]),
  ),
  restconf(ANY_READER, 200, (node) => ['GET', `${draft('operational')(node)}/net:net`]),
  restconf(ANY_READER, 200, (node) => ['GET', `${mountUrl(node)}/ietf-yang-library:modules-state`]),
  restconf(ANY_READER, 200, (node) => ['GET', `${mountUrl(node).replace('/data/', '/modules/')}/net`]),
  restconf(ANY_READER, 200, (node) => ['GET', operations(node)]),
  restconf(ANY_READER, 200, (node) => ['OPTIONS', `${mountUrl(node)}/net:net`]),
  restconf(PATH_WRITERS, 200, (node) => ['PATCH', `${mountUrl(node)}/net:net?dry-run=true`, patchOf(RATE), PATCH]),
  restconf(NODE_WRITERS, 200, (node) => ['PATCH', `${mountUrl(node)}/net:net`, patchOf(RATE, NAME), PATCH]),
  restconf(NODE_WRITERS, 409, (node) => ['POST', `${mountUrl(node)}/net:net/ports`, { port: [{ id: 'a' }] }]),
  restconf(NODE_WRITERS, 404, (node) => ['DELETE', `${mountUrl(node)}/net:net/lldp`]),
  restconf(NODE_WRITERS, 204, (node) => ['POST', `${operations(node)}/ietf-netconf:discard-changes`]),
  restconf(NODE_READERS, 204, (node) => ['POST', `${operations(node)}/notifications:create-subscription`]),
  restconf(ANY_READER, 200, (node) => ['GET', nodeUrl(node)], {}),
  restconf(ADMIN, 404, (node) => ['DELETE', `${nodeUrl(node)}/ofgate:label=none`], {}),
  restconf(ANY_READER, 200, () => ['GET', '/rests/data?depth=4'], {}),
  restconf(ANY_READER, 200, () => ['GET', '/restconf/operational/network-topology:network-topology'], {}),
  restconf(ANY_READER, 200, () => ['GET', `${TOPOLOGY}/node?fields=node-id`], {}),
  restconf(FLEET_READERS, 200, () => ['GET', `${draft('config')('controller-config')}/config:modules`], {
    none: 404,
    site: 404,
    narrow: 404,
  }),
  ...['/rests', '/rests/operations', '/restconf/yang-library-version', '/rests/modules/ofgate'].map((url) =>
    restconf(EVERYONE, 200, () => ['GET', url]),
  ),
];

const STREAMS = [
  ...[
    '/rests/streams/json/',
    '/rests/streams/xml/',
    '/restconf/streams/json/',
    '/restconf/streams/xml/',
    '/rests/notif/',
  ].map((prefix) => [prefix, NODE_READERS, (node) => `${prefix}node=${node}`, ABSENT]),
  ['/rests/data-change-event-subscription/', ANY_READER, (node) => `/rests/${changes(node, '')}`],
  ['/rests/data-change-event-subscription/', NODE_READERS, (node) => `/rests/${changes(node, '/name')}`],
  ['/rests/create-notification-stream/', ANY_READER, () => '/rests/create-notification-stream/ofgate:drift-changed'],
].flatMap(([prefix, allowed, urlOf]) => [
  row(`GET ${prefix}*`, allowed, 200, (node) => ['GET', urlOf(node)]),
  row(`ANY ${prefix}*`, EVERYONE, 405, () => ['POST', urlOf(OWN)]),
]);

const API = '/openapi/api/v3';
const OTHER_ROUTES = [
  ...['/', '/health', '/.well-known/host-meta', '/.well-known/host-meta.json'].map((url) => get(url, EVERYONE)),
  get('/session', EVERYONE),
  get('/session/methods', EVERYONE),
  get('/session/sso', EVERYONE, 404),
  get('/session/sso/callback', []),
  row('POST /session', EVERYONE, 415, () => ['POST', '/session', {}]),
  row('DELETE /session', EVERYONE, 204, () => ['DELETE', '/session']),
  get('/status/:file', EVERYONE, 200, '/status/status.css'),
  get('/metrics', FLEET_READERS),
  get('/metrics/devices', ANY_READER),
  get('/yanglib/schemas/:name', ANY_READER, 200, '/yanglib/schemas/net'),
  get('/yanglib/schemas/:name/', ANY_READER, 200, '/yanglib/schemas/net/'),
  get('/yanglib/schemas/:name/:revision', ANY_READER, 404, '/yanglib/schemas/net/2000-01-01'),
  ...[`${API}/ui`, '/openapi', '/openapi/', '/openapi/explorer', '/openapi/explorer/'].map((url) =>
    get(url, EVERYONE, 303),
  ),
  get('/openapi/explorer/:file', EVERYONE, 200, '/openapi/explorer/index.html'),
  get(`${API}/mounts`, EVERYONE),
  get(`${API}/single`, EVERYONE, 200, `${API}/single?depth=1&limit=1`),
  get(`${API}/single/meta`, EVERYONE),
  get(`${API}/:module`, EVERYONE, 200, `${API}/sal-remote`),
  ...[
    ['', ''],
    ['/meta', '/meta'],
    ['/:module', '/net'],
  ].map(([route, end]) =>
    row(`GET ${API}/mounts/:mount${route}`, ANY_READER, 200, (node) => ['GET', `${API}/mounts/${node}${end}`], ABSENT),
  ),
];

const DATA = [
  data('network-topology:network-topology', ANY_READER),
  data('ietf-yang-library:yang-library', ANY_READER),
  data('ietf-yang-library:modules-state', ANY_READER),
  data('ietf-restconf-monitoring:restconf-state', ANY_READER),
  data('ofgate:access', ADMIN),
  data('ofgate:schedules', ADMIN, 404),
  data('ofgate:metrics', ADMIN, 404),
  data('ofgate:credentials', ADMIN, 404),
  data('ofgate:jump-hosts', ADMIN, 404),
  data('ofgate:webhooks', ADMIN, 404),
  data('netconf-keystore:keystore', ADMIN, 404),
  data('odl-netconf-callhome-server:netconf-callhome-server', FLEET_READERS, 404),
  data('ofgate:rollouts', ANY_READER),
  data('netconf-node-optional:netconf-node-fields-optional', FLEET_READERS, 404),
  data('ietf-netconf-monitoring:netconf-state', ANY_READER, 404),
  data('nc-notifications:netconf', FLEET_READERS, 404),
  data('config:modules', FLEET_READERS, 404),
];

const named = (node) => ({ node });
const changing =
  (edit, more = {}) =>
  (node) => ({ change: [{ node, edit }], ...more });
const NO_ID = '00000000000000000000';

const RPCS = [
  rpc('ofgate:read', ANY_READER, 200, named),
  rpc('ofgate:read', ANY_READER, 200, () => ({ node: '*' })),
  rpc('ofgate:read', NODE_READERS, 200, (node) => ({ node, path: '/net/name' })),
  rpc('ofgate:apply', PATH_WRITERS, 200, changing(RATE)),
  rpc('ofgate:apply', NODE_WRITERS, 200, changing([RATE, NAME], { 'dry-run': true })),
  rpc('ofgate:list-nodes', ANY_READER, 200),
  rpc('ofgate:list-nodes', ANY_READER, 200, named),
  rpc('ofgate:reconnect', NODE_WRITERS, 200, named),
  rpc('ofgate:test-login', NODE_WRITERS, 200, named),
  rpc('ofgate:history', ANY_READER, 200),
  rpc('ofgate:history', ANY_READER, 200, (node) => ({ node, limit: 1 })),
  rpc('ofgate:revert', PATH_WRITERS, 404, (node) => ({ node, 'change-id': NO_ID })),
  rpc('ofgate:snapshot', NODE_WRITERS, 200, named),
  rpc('ofgate:list-snapshots', ANY_READER, 200),
  rpc('ofgate:list-snapshots', ANY_READER, 200, named),
  rpc('ofgate:delete-snapshot', ADMIN, 404, (node) => ({ node, snapshot: 'none' })),
  rpc('ofgate:restore', NODE_WRITERS, 200, (node) => ({ node, snapshot: 'start', 'dry-run': true })),
  rpc('ofgate:restore', NODE_WRITERS, 200, (node) => ({
    node: OWN,
    'from-node': node,
    snapshot: 'start',
    'dry-run': true,
  })),
  rpc('ofgate:diff', ANY_READER, 200, (node) => ({ node, from: { snapshot: 'empty' } })),
  rpc('ofgate:list-versions', ANY_READER, 200, (node) => ({ node, limit: 4 })),
  rpc('ofgate:drift', ANY_READER, 200, named),
  rpc('ofgate:start-rollout', PATH_WRITERS, 200, changing(RATE, { 'dry-run': true })),
  rpc('ofgate:start-rollout', NODE_WRITERS, 200, changing(NAME, { 'dry-run': true })),
  ...['retry', 'pause', 'resume', 'abort'].map((verb) =>
    rpc(`ofgate:${verb}-rollout`, PATH_WRITERS, 404, () => ({ id: NO_ID })),
  ),
  rpc('ofgate:create-token', EVERYONE, 200, undefined, { token: 403 }),
  rpc('ofgate:create-token', ADMIN, 200, () => ({ user: 'admin' })),
  rpc('ofgate:revoke-token', EVERYONE, 404, () => ({ id: 'none' })),
  rpc('ofgate:list-tokens', EVERYONE, 200),
  rpc('ofgate:change-password', EVERYONE, 400),
  rpc('ietf-netconf-monitoring:get-schema', ADMIN, 501, () => ({ identifier: 'ofgate' })),
  rpc('ofgate:test-webhook', ADMIN, 400, () => ({ name: 'none' })),
  rpc('ofgate:retire-credential', ADMIN, 400, () => ({ name: 'none' })),
  rpc('sal-remote:create-data-change-event-subscription', ANY_READER, 200, (node) => ({
    path: `${nodeIdentifier(node)}/yang-ext:mount/net:net`,
  })),
  rpc('sal-remote:create-notification-stream', ANY_READER, 200, () => ({ notifications: ['ofgate:drift-changed'] })),
  rpc('odl-device-notification:subscribe-device-notification', NODE_READERS, 200, (node) => ({
    path: nodeIdentifier(node),
  })),
  ...['keystore-entry', 'private-key', 'trusted-certificate'].flatMap((what) =>
    ['add', 'remove'].map((verb) => rpc(`netconf-keystore:${verb}-${what}`, ADMIN, 204)),
  ),
  rpc('netconf-node-topology:create-device', ADMIN, 400),
  rpc('netconf-node-topology:delete-device', ADMIN, 204, () => ({ 'node-id': 'none' })),
];

export const ROWS: readonly Row[] = [...RESTCONF, ...STREAMS, ...OTHER_ROUTES, ...DATA, ...RPCS];

const SOURCE = '<source><running/></source>';
const CANDIDATE = '<target><candidate/></target>';
const OFGATE = 'xmlns="urn:ofgate:yang:ofgate"';

/** Each operation of the NETCONF port, with the kinds that are not told `access-denied`. */
export const NETCONF_ROWS: readonly (readonly [string, readonly Kind[]])[] = [
  ['<get/>', ANY_READER],
  [
    '<get><filter><netconf-state xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"/></filter></get>',
    ANY_READER,
  ],
  [`<get-config>${SOURCE}</get-config>`, ANY_READER],
  ['<get-config><source><candidate/></source></get-config>', ANY_READER],
  [`<lock>${CANDIDATE}</lock>`, ADMIN],
  [`<edit-config>${CANDIDATE}<config>${nodeXml('new', 1)}</config></edit-config>`, ADMIN],
  [`<validate>${SOURCE}</validate>`, ADMIN],
  [`<copy-config>${CANDIDATE}${SOURCE}</copy-config>`, ADMIN],
  ['<discard-changes/>', ADMIN],
  ['<commit/>', ADMIN],
  ['<cancel-commit/>', ADMIN],
  [`<unlock>${CANDIDATE}</unlock>`, ADMIN],
  [`<delete-config>${CANDIDATE}</delete-config>`, ADMIN],
  ['<kill-session><session-id>999</session-id></kill-session>', ADMIN],
  [
    '<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><identifier>sal-remote</identifier></get-schema>',
    EVERYONE,
  ],
  [`<read ${OFGATE}><node>*</node></read>`, ANY_READER],
  [`<history ${OFGATE}/>`, ANY_READER],
  ['<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>', FLEET_READERS],
  ['<close-session/>', EVERYONE],
];
