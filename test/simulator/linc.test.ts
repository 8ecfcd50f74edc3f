import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { frame } from '../../src/netconf/transport/framing.ts';
import { startOfgate } from '../support/command.ts';
import { OF } from '../support/device.ts';
import { atEnd } from '../support/gateway.ts';

const { ready } = await startOfgate(
  ['simulate', '--profile', 'linc', '--tcp', '--port', '0', '--ports', '2'],
  /port (\d+)/,
);
const hello = (...more) =>
  `<hello><capabilities>${['urn:ietf:params:netconf:base:1.1', ...more].map((name) => `<capability>${name}</capability>`).join('')}</capabilities></hello>]]>]]>`;

function open(first = hello(), port = ready) {
  const socket = connect(Number(port), '127.0.0.1');
  atEnd(() => socket.destroy());
  let wire = '';
  socket.on('data', (bytes) => {
    wire += bytes;
  });
  socket.write(first);
  const raw = async (message) => {
    await expect.poll(() => wire).toContain(']]>]]>');
    const from = wire.length;
    socket.write(frame(message, true));
    await expect.poll(() => wire.slice(from)).toMatch(/\n##\n$/);
    return wire.slice(from);
  };
  const call = async (operation) => (await raw(`<rpc message-id="1">${operation}</rpc>`)).replace(/\n#[#\d]+\n/g, '');
  return { socket, raw, call, closed: new Promise((resolve) => socket.on('close', () => resolve(wire))) };
}

const edit = (content, id = '<id>switch-1</id>') =>
  `<edit-config><target><running/></target><config><capable-switch xmlns="${OF}">${id}${content}</capable-switch></config></edit-config>`;
const inBr0 = (content, attribute = '') =>
  `<logical-switches><switch${attribute}><id>br0</id>${content}</switch></logical-switches>`;
const GET = '<get-config><source><running/></source></get-config>';

it('names no module, and hangs up on a hello that is split or has a vendor capability', async () => {
  for (const first of [hello().slice(0, 20), hello('urn:vendor')]) {
    expect((await open(first).closed).match(/(?<=netconf:)[^<"]+(?=<)/g)).toEqual([
      'base:1.0',
      'base:1.1',
      'capability:startup:1.0',
      'capability:writable-running:1.0',
    ]);
  }
});

it('answers nothing more after a stray byte', async () => {
  const { socket, call, closed } = open();
  await call(GET);
  socket.end(`\n${frame('<rpc message-id="2"><lock/></rpc>', true)}`);
  expect(await closed).not.toContain('message-id="2"');
});

it('sends chunks of 1024 bytes, and an empty one at a multiple', async () => {
  const { raw, call } = open();
  const padding = 'x'.repeat(1025 - (await call('<lock/>')).length);
  expect(await raw(`<rpc message-id="${padding}"><lock/></rpc>`)).toMatch(/^\n#1024\n.{1024}\n#0\n\n##\n$/);
});

it.each([
  ['<lock><target><running/></target></lock>', 'invalid-value'],
  ['<get><filter><a/><b/></filter></get>', 'malformed-message'],
  [edit(inBr0(''), ''), 'malformed-message'],
  [edit(inBr0('<enabled>true</enabled><datapath-id>00:00:00:00:00:00:00:01</datapath-id>')), 'malformed-message'],
  [edit('', '<id>other</id>'), 'data-missing'],
  [edit(inBr0('', ' operation="merge"')), 'malformed-message'],
  [
    edit('<resources><queue operation="delete"><resource-id>voice</resource-id><properties/></queue></resources>'),
    'operation-not-supported',
  ],
])('answers %s with %s and no message', async (operation, tag) => {
  expect(await open().call(operation)).toMatch(
    new RegExp(
      `<error-tag>${tag}</error-tag><error-type>\\w+</error-type><error-severity>error</error-severity></rpc-error>`,
    ),
  );
});

it('answers bad XML as "undefined", and dies at kill-session', async () => {
  const { raw, socket, closed } = open();
  expect(await raw('<rpc message-id="1">')).toContain('message-id="undefined"');
  socket.write(frame('<rpc message-id="2"><kill-session/></rpc>', true));
  expect(await closed).not.toContain('message-id="2"');
});

it('says ok to what it bends, and keeps what came before an error', async () => {
  const { call } = open();
  const controller = '<controller><id>a b</id><ip-address>192.0.2.1</ip-address><protocol>tls</protocol></controller>';
  const gone = '<controller operation="delete"><id>none</id></controller>';
  expect(await call(edit(inBr0(`<enabled>false</enabled><controllers>${controller}${gone}</controllers>`)))).toContain(
    'data-missing',
  );
  const config = await call(GET);
  expect(config).toMatch(/<id>ab<\/id>.{0,100}<protocol>tcp</);
  expect(config).not.toContain('<enabled>false');
  const port = (content) => edit(`<resources><port><resource-id>eth1/1</resource-id>${content}</port></resources>`);
  await call(port('<configuration><no-forward>true</no-forward></configuration>'));
  await call(
    port(
      '<configuration><no-receive>true</no-receive></configuration><features><advertised><rate>10Gb</rate><pause>symmetric</pause></advertised></features>',
    ),
  );
  await expect
    .poll(() => call(GET))
    .toContain(
      '<no-receive>true</no-receive><no-forward>false</no-forward><no-packet-in>false</no-packet-in></configuration><features><advertised><rate>other</rate><auto-negotiate>false</auto-negotiate><medium>copper</medium><pause>symmetric</pause>',
    );
});

const inResources = (content) => edit(`<resources>${content}</resources>`);
const certificate = (text) =>
  inResources(
    `<external-certificate><resource-id>ca</resource-id><certificate>${text}</certificate></external-certificate>`,
  );
const controllerEdit = (id, leaves) =>
  edit(inBr0(`<controllers><controller><id>${id}</id>${leaves}</controller></controllers>`));

it.each([
  ['a get, as it has queues', '<get/>', true],
  ['text beyond Latin-1', certificate('日本'), true],
  ['a flow table without metadata', inResources('<flow-table><resource-id>t</resource-id></flow-table>'), false],
  [
    'a port of a logical switch that it lacks',
    inResources('<port><resource-id>LogicalSwitch7-Port1</resource-id></port>'),
    false,
  ],
])('ends the session at %s', async (_, operation, keepsCertificate) => {
  const { call, socket, closed } = open();
  await call(certificate('QUJD'));
  socket.write(frame(`<rpc message-id="2">${operation}</rpc>`, true));
  expect(await closed).not.toContain('message-id="2"');
  expect((await open().call(GET)).includes('QUJD')).toBe(keepsCertificate);
});

it('ignores the role of a new controller, and erases a role that an edit leaves out', async () => {
  const { call } = open();
  await call(controllerEdit('n', '<role>slave</role><ip-address>127.0.0.2</ip-address>'));
  expect(await call(GET)).toContain('<id>n</id><role>equal</role>');
  await call(controllerEdit('n', '<port>1</port>'));
  expect(await call(GET)).toContain('<id>n</id><ip-address>');
});

it('demotes a connected master for a new one, and restarts both if the master is not connected', async () => {
  const { call } = open();
  await call(controllerEdit('m', '<ip-address>127.0.0.2</ip-address><port>1</port>'));
  await call(controllerEdit('m', '<role>master</role><port>2</port>'));
  expect(await call(GET)).toContain('<id>primary</id><role>slave</role>');
  await call(controllerEdit('standby', '<role>master</role>'));
  const config = await call(GET);
  expect(config).toContain('<id>standby</id><role>equal</role>');
  expect(config).toContain('<id>m</id><role>equal</role><ip-address>127.0.0.2</ip-address><port>1</port>');
});

it('has state to report with --no-queues', async () => {
  const other = await startOfgate(
    ['simulate', '--profile', 'linc', '--no-queues', '--tcp', '--port', '0'],
    /port (\d+)/,
  );
  expect(await open(hello(), other.ready).call('<get/>')).toContain('<oper-state>up</oper-state>');
});
