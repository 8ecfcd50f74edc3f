import { FIXTURES } from './schema.ts';

// The requests of OpenDaylight's NETCONF guide: the same members, prefixes, namespaces and slips.

const NETTOP = 'xmlns="urn:opendaylight:netconf-node-topology"';
const xmlLeaves = (leaves) =>
  Object.entries(leaves)
    .map(
      ([name, value]) =>
        `\n  <${name} ${NETTOP}>${typeof value === 'object' ? `${xmlLeaves(value)}\n` : value}</${name}>`,
    )
    .join('');
const prefixed = (leaves) =>
  Object.fromEntries(
    Object.entries(leaves).map(([name, value]) => [
      `netconf-node-topology:${name}`,
      typeof value === 'object' ? prefixed(value) : value,
    ]),
  );

export const guideLeaves = (port, password = 'admin') => ({
  host: '127.0.0.1',
  port,
  'login-password-unencrypted': { username: 'admin', password },
  'tcp-only': false,
  'reconnect-on-changed-schema': false,
  'connection-timeout-millis': 20000,
  'max-connection-attempts': 0,
  'min-backoff-millis': 2000,
  'max-backoff-millis': 1800000,
  'backoff-multiplier': 1.5,
  'keepalive-delay': 120,
});

export const nodeInXml = (id, leaves, more = '') =>
  `<node xmlns="urn:TBD:params:xml:ns:yang:network-topology">\n  <node-id>${id}</node-id>\n  <!-- optional -->${xmlLeaves(leaves)}${more}\n</node>`;

export const nodeInJson = (id, leaves) => ({ node: [{ 'node-id': id, ...prefixed(leaves) }] });

export const INET_2013 = 'urn:ietf:params:xml:ns:yang:ietf-inet-types?module=ietf-inet-types&revision=2013-07-15';
export const OVERRIDE_IN_XML = `<yang-module-capabilities ${NETTOP}><override>true</override><capability ${NETTOP}>\n    ${INET_2013}\n  </capability></yang-module-capabilities>`;

export const passwordPatch = (id, password) => ({
  'ietf-restconf:yang-patch': {
    'patch-id': '0',
    edit: [{ 'edit-id': 'edit1', operation: 'merge', target: '', value: nodeInJson(id, { password }) }],
  },
});

export const TEST_MODULE = `${FIXTURES}/test-module@2023-02-16.yang`;

const ENTRIES = [
  [{ 'key-1': 'ka', 'key-2': 'kb' }, { 'switch-1': [null], 'switch-2': [null] }, ['f1', 'f2', 'f3']],
  [{ 'key-1': 'kb', 'key-2': 'ka' }, { 'switch-1': [null] }, ['e1', 'e2', 'e3']],
  [{ 'key-1': 'kc', 'key-2': 'ke' }, { 'switch-2': [null] }, ['q1', 'q2', 'q3']],
];

export const TEST_DATA = {
  root: {
    'simple-root': {
      'leaf-a': 'a',
      'leaf-b': 'b',
      ll: ['str1', 'str2', 'str3'],
      nested: { 'sample-x': true, 'sample-y': false },
    },
    'list-root': {
      'branch-ab': 5,
      'top-list': ENTRIES.map(([keys, next, ids]) => ({
        ...keys,
        'next-data': next,
        'nested-list': ids.map((identifier, foo) => ({ identifier, foo })),
      })),
    },
  },
};

/** Each is the URL, the filter below `root`, and the reply. The guide's filters have the keys last; order has no meaning there. */
export const FIELDS_EXAMPLES = [
  [
    'simple-root?content=config&fields=ll;nested/sample-x',
    '<simple-root><ll/><nested><sample-x/></nested></simple-root>',
    { 'test-module:simple-root': { ll: ['str1', 'str2', 'str3'], nested: { 'sample-x': true } } },
  ],
  [
    'list-root?content=config&fields=top-list(nested-list/identifier)',
    '<list-root><top-list><key-1/><key-2/><nested-list><identifier/></nested-list></top-list></list-root>',
    {
      'test-module:list-root': {
        'top-list': ENTRIES.map(([keys, , ids]) => ({
          ...keys,
          'nested-list': ids.map((identifier) => ({ identifier })),
        })),
      },
    },
  ],
  [
    'list-root?content=config&fields=branch-ab;top-list/next-data/switch-1',
    '<list-root><branch-ab/><top-list><key-1/><key-2/><next-data><switch-1/></next-data></top-list></list-root>',
    {
      'test-module:list-root': {
        'branch-ab': 5,
        'top-list': ENTRIES.map(([keys], index) =>
          index < 2 ? { ...keys, 'next-data': { 'switch-1': [null] } } : keys,
        ),
      },
    },
  ],
];
