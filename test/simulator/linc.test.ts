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

function open(first = hello()) {
  const socket = connect(Number(ready), '127.0.0.1');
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
  await call('<get/>');
  socket.end(`\n${frame('<rpc message-id="2"><get/></rpc>', true)}`);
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
  [edit('', '<id>other</id>'), 'data-missing'],
  [edit(inBr0('', ' operation="merge"')), 'malformed-message'],
  [
    edit('<resources><queue operation="delete"><resource-id>voice</resource-id></queue></resources>'),
    'operation-not-supported',
  ],
])('answers %s with %s and no message', async (operation, tag) => {
  expect(await open().call(operation)).toContain(
    `<error-tag>${tag}</error-tag><error-severity>error</error-severity></rpc-error>`,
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
      '<no-receive>true</no-receive><no-forward>false</no-forward><no-packet-in>false</no-packet-in></configuration><features><advertised><pause>',
    );
});
