import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { childElement, childElements, childText, ownText, parseXml } from '../../src/data/xml/element.ts';
import { FrameDecoder, frame } from '../../src/netconf/transport/framing.ts';
import { closedPort, NETCONF, OF, testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { nodeXml } from '../support/northbound.ts';
import { moduleText } from '../support/schema.ts';

const gateway = await testGateway({ 'netconf-tcp-port': '0', 'netconf-tcp-role': 'admin' });

async function open({ version = '1.1', inHello = '', port = gateway.portsOf('netconf-tcp-port')[0] } = {}) {
  const socket = connect(port, '127.0.0.1');
  atEnd(() => socket.destroy());
  let parts = [];
  const frames = new FrameDecoder({
    data: (bytes) => parts.push(Buffer.from(bytes)),
    end() {
      socket.emit('message', Buffer.concat(parts).toString());
      parts = [];
    },
  });
  const [hello] = await once(
    socket.on('data', (bytes) => frames.write(bytes)),
    'message',
  );
  const capabilities = `<capabilities><capability>urn:ietf:params:netconf:base:${version}</capability></capabilities>`;
  socket.write(frame(`<hello xmlns="${NETCONF}">${capabilities}${inHello}</hello>`, false));
  frames.chunked = version === '1.1';
  const send = async (message) => {
    socket.write(frame(message, frames.chunked));
    return (await once(socket, 'message'))[0];
  };
  return { socket, hello, send, ask: (operation) => send(`<rpc message-id="1" xmlns="${NETCONF}">${operation}</rpc>`) };
}

/** The tag of a reply's error, and then its error-info, in order. */
function faultIn(reply) {
  const error = childElement(parseXml(reply), 'rpc-error');
  const info = childElements(childElement(error, 'error-info')).map((entry) => `${entry.name}=${ownText(entry)}`);
  return [childText(error, 'error-tag'), ...info].join(' ');
}

const { ask, send, hello } = await open();
const RUNNING = '<source><running/></source>';
const TOPOLOGY = 'urn:TBD:params:xml:ns:yang:network-topology';
const edit = (options, config = nodeXml('no', 1)) =>
  `<edit-config><target><running/></target>${options}<config>${config}</config></edit-config>`;
const subscribe = (content) =>
  `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">${content}</create-subscription>`;
const withDefaults = (mode) =>
  `<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">${mode}</with-defaults>`;
const inTopology = (content) => `<network-topology xmlns="${TOPOLOGY}">${content}</network-topology>`;

describe('refuses, with the error-info of RFC 6241 appendix A,', () => {
  it.each([
    ['a mistyped test-option', edit('<test-option>test-onyl</test-option>'), 'invalid-value bad-element=test-option'],
    [
      'a mistyped error-option',
      edit('<error-option>rollback</error-option>'),
      'invalid-value bad-element=error-option',
    ],
    ['an empty default-operation', edit('<default-operation/>'), 'invalid-value bad-element=default-operation'],
    [
      'a mistyped parameter',
      edit('<test-options>test-only</test-options>'),
      'unknown-element bad-element=test-options',
    ],
    [
      'a parameter given twice',
      edit('<test-option>set</test-option><test-option>test-only</test-option>'),
      'unknown-element bad-element=test-option',
    ],
    [
      'a parameter of another namespace',
      edit('<test-option xmlns="urn:x">set</test-option>'),
      'unknown-namespace bad-element=test-option bad-namespace=urn:x',
    ],
    [
      'an operation on config itself',
      edit('').replace('<config>', '<config operation="delete">'),
      'unknown-attribute bad-attribute=operation bad-element=config',
    ],
    ['a second operation', `${edit('')}<commit/>`, 'unknown-element bad-element=commit'],
    ['two targets', '<lock><target><running/><candidate/></target></lock>', 'unknown-element bad-element=candidate'],
    ['a target as text', '<lock><target>running</target></lock>', 'bad-element bad-element=target'],
    ['no target', '<lock/>', 'missing-element bad-element=target'],
    ['no config', '<edit-config><target><running/></target></edit-config>', 'missing-element bad-element=config'],
    ['a source for get', `<get>${RUNNING}</get>`, 'unknown-element bad-element=source'],
    [
      'an XPath filter',
      '<get><filter type="xpath" select="/"/></get>',
      'bad-attribute bad-attribute=type bad-element=filter',
    ],
    [
      'a select with no type',
      '<get><filter select="/"/></get>',
      'unknown-attribute bad-attribute=select bad-element=filter',
    ],
    ['an unknown mode of defaults', `<get>${withDefaults('all')}</get>`, 'invalid-value bad-element=with-defaults'],
    ['a mistyped confirmed', '<commit><confirm/></commit>', 'unknown-element bad-element=confirm'],
    ['a value for confirmed', '<commit><confirmed>false</confirmed></commit>', 'invalid-value bad-element=confirmed'],
    [
      'a time-out for a plain commit',
      '<commit><confirm-timeout>9</confirm-timeout></commit>',
      'missing-element bad-element=confirmed',
    ],
    ['a persist-id with no confirmed commit', '<commit><persist-id>x</persist-id></commit>', 'operation-not-supported'],
    [
      'a parameter of discard-changes',
      '<discard-changes><target/></discard-changes>',
      'unknown-element bad-element=target',
    ],
    [
      'a parameter of close-session',
      '<close-session><constructor/></close-session>',
      'unknown-element bad-element=constructor',
    ],
    ['kill-session with no id', '<kill-session/>', 'missing-element bad-element=session-id'],
    [
      'an id in hexadecimal',
      '<kill-session><session-id>0x1</session-id></kill-session>',
      'invalid-value bad-element=session-id',
    ],
    [
      'get-schema with no identifier',
      '<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"/>',
      'missing-element bad-element=identifier',
    ],
    ['a mistyped startTime', subscribe('<start-time/>'), 'unknown-element bad-element=start-time'],
    [
      'a stopTime alone',
      subscribe('<stopTime>2020-01-01T00:00:00Z</stopTime>'),
      'missing-element bad-element=startTime',
    ],
    [
      'a stopTime before the startTime',
      subscribe('<startTime>2021-01-01T00:00:00Z</startTime><stopTime>2020-01-01T00:00:00Z</stopTime>'),
      'bad-element bad-element=stopTime',
    ],
    ['data that the model lacks', edit('', inTopology('<ring/>')), 'unknown-element bad-element=ring'],
    [
      'data of another namespace',
      edit('', '<network-topology xmlns="urn:x"/>'),
      'unknown-namespace bad-element=network-topology bad-namespace=urn:x',
    ],
    ['an entry with no key', edit('', inTopology('<topology/>')), 'missing-element bad-element=topology-id'],
    [
      'a node with no host',
      edit('', nodeXml('no', 1).replace(/<host.*<\/host>/, '')),
      'missing-element bad-element=host',
    ],
    [
      'a mistyped operation',
      edit('', nodeXml('no', 1).replace('<node>', '<node operation="erase">')),
      'bad-attribute bad-attribute=operation bad-element=node',
    ],
  ])('%s', async (_, operation, fault) => {
    expect(faultIn(await ask(operation))).toBe(fault);
    expect(await ask(`<get-config>${RUNNING}</get-config>`)).not.toContain('<node-id>no<');
  });

  it.each([
    [`<rpc xmlns="${NETCONF}"><get/></rpc>`, 'missing-attribute bad-attribute=message-id bad-element=rpc'],
    ['<rpc message-id="1" xmlns="urn:x"><get/></rpc>', 'unknown-namespace bad-element=rpc bad-namespace=urn:x'],
  ])('the envelope %s', async (message, fault) => {
    expect(faultIn(await send(message))).toBe(fault);
  });

  it("a mistyped test-option at the simulator's server too", async () => {
    const simulated = await open({ port: (await testDevice({ tcp: true, target: 'running' })).port });
    const reply = await simulated.ask(edit('<test-option>test</test-option>', `<capable-switch xmlns="${OF}"/>`));
    expect(faultIn(reply)).toBe('invalid-value bad-element=test-option');
  });
});

it.each([
  ['1.1', 'malformed-message'],
  ['1.0', 'operation-failed'],
])('answers bad XML from a client of base:%s with %s', async (version, tag) => {
  expect(faultIn(await (await open({ version })).send('<rpc><get></rpc>'))).toBe(tag);
});

it.each(['<session-id>4</session-id>', '<session-id/>'])(
  'hangs up on a hello with %s (RFC 6241 §8.1)',
  async (inHello) => {
    const { socket, ask } = await open({ inHello });
    expect(await Promise.race([ask('<get/>'), once(socket, 'end').then(() => 'ended')])).toBe('ended');
  },
);

describe('repeats the attributes of <rpc> (RFC 6241 §4.2)', () => {
  const VALIDATE = `<validate xmlns="${NETCONF}">${RUNNING}</validate>`;

  it('with the declarations that nothing uses', async () => {
    const attributes = `xmlns="${NETCONF}" xmlns:ex="urn:ex" xmlns:idle="urn:idle" message-id="1" ex:user="a&amp;b" xml:lang="en"`;
    expect(await send(`<rpc ${attributes}>${VALIDATE}</rpc>`)).toBe(`<rpc-reply ${attributes}><ok/></rpc-reply>`);
  });

  it("with a prefix for NETCONF's namespace", async () => {
    expect(await send(`<nc:rpc xmlns:nc="${NETCONF}" message-id="1">${VALIDATE}</nc:rpc>`)).toBe(
      `<rpc-reply xmlns:nc="${NETCONF}" xmlns="${NETCONF}" message-id="1"><ok/></rpc-reply>`,
    );
  });

  it('with another default namespace', async () => {
    const attributes = `xmlns:nc="${NETCONF}" xmlns="urn:x" message-id="1"`;
    expect(await send(`<nc:rpc ${attributes}>${VALIDATE}</nc:rpc>`)).toBe(
      `<nc:rpc-reply ${attributes}><ok xmlns="${NETCONF}"/></nc:rpc-reply>`,
    );
  });
});

describe('has the basic mode explicit (RFC 6243)', async () => {
  const NODE = 'xmlns="urn:opendaylight:netconf-node-topology"';
  const withLeaf = (leaf) => nodeXml('sw', 1).replace('</node>', `${leaf}</node>`);
  await ask(edit('', withLeaf(`<tcp-only ${NODE}>false</tcp-only>`)));
  const read = async (mode) => {
    const reply = await ask(
      `<get-config>${RUNNING}<filter>${inTopology('')}</filter>${mode ? withDefaults(mode) : ''}</get-config>`,
    );
    return childElement(parseXml(reply), 'data', 'network-topology', 'topology', 'node');
  };

  it('and says so', () => {
    expect(hello).toContain(
      'urn:ietf:params:netconf:capability:with-defaults:1.0?basic-mode=explicit&amp;also-supported=',
    );
  });

  it.each([
    ['', 'false', undefined],
    ['explicit', 'false', undefined],
    ['trim', undefined, undefined],
    ['report-all', 'false', 'false'],
  ])('with the mode "%s", a default that was set is %s, and one that was not is %s', async (mode, set, unset) => {
    const node = await read(mode);
    expect(childText(node, 'tcp-only')).toBe(set);
    expect(childText(node, 'schemaless')).toBe(unset);
  });

  it('and tags a default for report-all-tagged', async () => {
    expect(childElement(await read('report-all-tagged'), 'schemaless').attributes).toMatchObject([
      { name: 'default', namespace: 'urn:ietf:params:xml:ns:netconf:default:1.0', value: 'true' },
    ]);
  });

  it('so a default that was not set cannot be deleted', async () => {
    expect(faultIn(await ask(edit('', withLeaf(`<schemaless ${NODE} operation="delete"/>`))))).toBe('data-missing');
  });
});

it('names a namespace that no module has', async () => {
  expect(faultIn(await ask(edit('', '<toys xmlns="urn:nowhere"/>')))).toBe(
    'unknown-element bad-element=toys bad-namespace=urn:nowhere',
  );
});

it('refuses the default operation create', async () => {
  expect(faultIn(await ask(edit('<default-operation>create</default-operation>')))).toMatch(/^invalid-value/);
});

describe("in OpenDaylight's dialect, with the replies of its own tests", async () => {
  const other = await testGateway({
    'netconf-tcp-port': '0',
    'netconf-tcp-role': 'admin',
    'restconf-dialect': 'opendaylight',
    'model-dir': scratch({ 'shop.yang': moduleText('shop', 'container cars { leaf-list car { type string; } }') }),
  });
  const session = await open({ port: other.portsOf('netconf-tcp-port')[0] });
  const error = (tag, message) =>
    `<rpc-error><error-type>protocol</error-type><error-tag>${tag}</error-tag><error-severity>error</error-severity><error-message>${message}</error-message></rpc-error>`;

  it('sorts the attributes that it repeats', async () => {
    const reply = await session.send(`<rpc message-id="2" a="64" xmlns="${NETCONF}"><discard-changes/></rpc>`);
    expect(reply).toContain(' a="64" message-id="2">');
  });

  it('refuses to delete what is absent', async () => {
    expect(await session.ask(edit('', '<cars xmlns="urn:shop" operation="delete"/>'))).toContain(
      error('data-missing', 'Data is missing, cannot execute DELETE operation'),
    );
  });

  it('creates a top-level node once by the default operation create', async () => {
    const create = (car) =>
      session.ask(
        edit('<default-operation>create</default-operation>', `<cars xmlns="urn:shop"><car>${car}</car></cars>`),
      );
    expect(await create('a')).toContain('<ok/>');
    expect(await create('b')).toContain(error('data-exists', 'Data already exists, cannot execute CREATE operation'));
  });

  it('replaces only the top-level nodes that the edit names', async () => {
    await session.ask(edit('', nodeXml('kept', await closedPort())));
    await session.ask(
      edit('<default-operation>replace</default-operation>', '<cars xmlns="urn:shop"><car>c</car></cars>'),
    );
    const config = await session.ask(`<get-config>${RUNNING}</get-config>`);
    expect(config).toContain('<cars xmlns="urn:shop"><car>c</car></cars>');
    expect(config).toContain('<node-id>kept</node-id>');
  });

  it('refuses an rpc without a message-id', async () => {
    const reply = await session.send(`<rpc xmlns="${NETCONF}"><get/></rpc>`);
    expect(reply).toContain('<error-message>Missing attribute rpc</error-message>');
    expect(faultIn(reply)).toBe('missing-attribute bad-attribute=message-id bad-element=rpc');
  });
});
