import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted, NETCONF, OF, rawPort, rpcErrorXml, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, testGateway, XML } from '../support/gateway.ts';

const gateway = await testGateway({ 'max-reply-bytes': '200000' });
const shut = (device) =>
  gateway.send('PATCH', `${device.root}/resources/port=eth1%2F1/configuration`, {
    configuration: { 'admin-state': 'down' },
  });
const readId = (device) => gateway.get(`${device.root}/id`);
const ID = { 'of-config1.1.1:id': 'switch-1' };

describe('hello', () => {
  it('offers only the base versions, unchunked, and sends a default namespace, as picky devices need', async () => {
    const device = await mounted(gateway);
    expect(device.hellos[0].match(/(?<=<capability>)[^<]+/g)).toEqual([
      'urn:ietf:params:netconf:base:1.0',
      'urn:ietf:params:netconf:base:1.1',
    ]);
    await readId(device);
    expect(device.rpcs[0].message).toMatch(new RegExp(`^<rpc message-id="[^"]+" xmlns="${NETCONF}"><get>`));
  });

  it('bears a preamble, no namespace and misspelt capabilities', async () => {
    const hello = (xml) =>
      xml
        .replace(/^.*?<hello[^>]*>/, 'Welcome\n<!-- user admin -->\n<hello>')
        .replace('urn:ietf:params:netconf:base:1.0', '\n  urn:ietf:params:xml:ns:netconf:base:1.0\n')
        .replace(/<capability>[^<]*base:1\.1<\/capability>/, '')
        .replace('writable-running', 'writeable-running');
    expect((await shut(await mounted(gateway, { hello, target: 'running' }))).status).toBe(200);
  });

  it('recovers if the first RPC is swallowed, as by netconfd and some H3C and Huawei units', async () => {
    const device = await testDevice();
    device.on('get-config', () => {}, 1);
    const url = await gateway.mount('swallows', device.port, { 'concurrent-rpc-limit': 1 });
    expect([(await gateway.get(`${url}/${SWITCH}/id`)).json, device.hellos.length]).toEqual([ID, 1]);
  });

  it('says so when the port is not NETCONF', async () => {
    const { port } = await rawPort((socket) => socket.write('<html/>]]>]]>'));
    await gateway.putNode('web', port, { 'tcp-only': true });
    expect(await gateway.until('web', /message/)).toContain('the first message is not a <hello>');
  });
});

describe('errors', () => {
  it('fails on errors only, not on the warnings that Junos sends with a success, and passes every one on', async () => {
    const device = await mounted(gateway);
    const warning = rpcErrorXml('operation-failed', '<error-message>careful</error-message>', 'warning');
    device.on('commit', (rpc) => rpc.forward((xml) => xml.replace('<ok/>', warning)), 1);
    expect((await shut(device)).status).toBe(200);
    const errors = `${warning}${rpcErrorXml('access-denied')}${rpcErrorXml('in-use', '<error-info><who>bob</who></error-info>')}`;
    device.on('commit', (rpc) => rpc.reply(`<commit-results>${errors}</commit-results>`), 1);
    const { status, json } = await shut(device);
    expect([status, json.errors.error]).toMatchObject([
      403,
      [{ 'error-tag': 'access-denied' }, { 'error-tag': 'in-use', 'error-info': 'who: bob' }],
    ]);
  });

  it('pairs replies without a message-id in order, and knows an error without a namespace', async () => {
    const device = await mounted(gateway, {
      script: (rpc) => rpc.forward((xml) => xml.replace(/<rpc-reply[^>]*>/, '<rpc-reply>')),
    });
    const ports = [1, 2, 3, 4, 1, 2];
    const replies = await Promise.all(
      ports.map((port) => gateway.get(`${device.root}/resources/port=eth1%2F${port}/number`)),
    );
    expect(replies.map(({ json }) => Number(json['of-config1.1.1:number']))).toEqual(ports);
    expect((await gateway.send('DELETE', `${device.root}/resources/queue=none`)).status).toBe(404);
  });

  it('does not take a reply without ok for success, or one without data for absence', async () => {
    const device = await mounted(gateway);
    device.on('get', (rpc) => rpc.reply(''));
    expect(errorOf(await readId(device))).toMatchObject({
      status: 500,
      'error-message': expect.stringContaining('neither <data> nor an error'),
    });
    device.on('commit', (rpc) => rpc.reply(''));
    expect(errorOf(await shut(device))).toMatchObject({ status: 500, 'error-app-tag': 'outcome-unknown' });
  });

  it("moves an error-path that is no path into the message, and keeps the device's text as text", async () => {
    const device = await mounted(gateway);
    device.on('get', (rpc) =>
      rpc.reply(
        rpcErrorXml(
          'bad-element',
          '<error-path>\n [edit vlans]\n</error-path><error-message>&lt;b&gt;"</error-message>',
        ),
      ),
    );
    expect((await readId(device)).json.errors.error).toEqual([
      { 'error-type': 'application', 'error-tag': 'bad-element', 'error-message': '[edit vlans]: <b>"' },
    ]);
    expect((await gateway.get(device.root, XML)).text).toContain(
      '<error-message>[edit vlans]: &lt;b&gt;"</error-message>',
    );
  });
});

describe('garbage costs at most the session', () => {
  it('fails only the request whose reply is not well-formed', async () => {
    const device = await mounted(gateway);
    device.on('get', (rpc) => rpc.reply(`<data><capable-switch xmlns="${OF}"><id>half</capable-switch></data>`), 1);
    expect(errorOf(await readId(device))).toMatchObject({
      status: 500,
      'error-message': expect.stringContaining('not well-formed'),
    });
    expect([(await readId(device)).json, device.hellos.length]).toEqual([ID, 1]);
  });

  it.each([
    ['bad framing', (rpc) => rpc.stream.write('\x00\xff garbage')],
    ['a DOCTYPE', (rpc) => rpc.send('<!DOCTYPE x [<!ENTITY a "b">]><rpc-reply/>')],
    ['a reply to nothing', (rpc) => rpc.send('<rpc-reply message-id="m-999"><data/></rpc-reply>')],
    ['another kind of message', (rpc) => rpc.send('<hello/>')],
    ['a hang-up in mid-reply', (rpc) => rpc.stream.end(`\n#900\n<rpc-reply message-id="${rpc.id}"><data>`)],
  ])('reconnects after %s, and disturbs no other mount', async (_, misbehave) => {
    const [device, other] = await Promise.all([mounted(gateway, {}, { 'min-backoff-millis': 10 }), mounted(gateway)]);
    device.on('get', misbehave, 1);
    expect((await readId(device)).status).toBe(503);
    await expect.poll(async () => (await readId(device)).json).toEqual(ID);
    expect([(await readId(other)).json, other.hellos.length, device.hellos.length]).toEqual([ID, 1, 2]);
  });

  it('refuses a reply past the limit without waiting for its end, and keeps the session', async () => {
    const device = await mounted(gateway);
    const held = device.hold('get');
    const reply = readId(device);
    const { stream, id } = await held;
    const start = `<rpc-reply message-id="${id}"><data>${' '.repeat(250_000)}`;
    stream.write(`\n#${start.length}\n${start}`);
    expect(errorOf(await reply)).toMatchObject({
      status: 413,
      'error-tag': 'too-big',
      'error-message': expect.stringContaining('200000 bytes'),
    });
    stream.write('\n#19\n</data></rpc-reply>\n##\n');
    expect([(await readId(device)).json, device.hellos.length]).toEqual([ID, 1]);
  });

  it("keeps control bytes in a device's capabilities from breaking the topology", async () => {
    const hello = (xml) =>
      xml.replace('</capabilities>', '<capability>urn:x\x07?module=a%00b</capability></capabilities>');
    const device = await mounted(gateway, { hello });
    expect((await gateway.get(nodeUrl(device.id))).text).toContain('(urn:x)a\uFFFDb');
  });
});
