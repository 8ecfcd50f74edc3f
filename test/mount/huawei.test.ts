import { describe, expect, it } from 'vitest';
import { rpcErrorXml } from '../support/device.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';
import { announcing, replyInPart, scripted } from '../support/scripted.ts';

const gateway = await testGateway({ 'max-reply-bytes': '100000' });
const yang = scratch({
  'v.yang': moduleText(
    'v',
    'container box { list acl { key id; leaf id { type string; } leaf-list rule { type string; } } }',
  ),
});
const hello = announcing('http://www.huawei.com/netconf/capability/exchange/1.0');
const acl = (id, rule) => `<acl><id>${id}</id><rule>${rule}</rule></acl>`;
const data = (content) => `<data><box xmlns="urn:v">${content}</box></data>`;

/** Answers each `name` in the parts that `partsFor` gives. The device keeps its place in only the latest reply. */
async function huawei(partsFor, { name = 'get', ...options } = {}, leaves = {}) {
  const device = await scripted(gateway, { yang, hello, ...options }, leaves);
  let left = [];
  const next = (rpc) => replyInPart(rpc, left.shift(), left.length > 0 && '41');
  device.on(name, (rpc) => {
    left = [...partsFor(rpc)];
    next(rpc);
  });
  device.on('get-next', (rpc) => (rpc.message.includes('<discard/>') ? rpc.reply('<ok/>') : next(rpc)));
  return device;
}

const PARTS = [data(acl('a', 1)), data(acl('a', 2) + acl('b', 3)), data(acl('c', 4))];

describe('a reply in parts', async () => {
  const device = await huawei(() => PARTS);

  it('is read whole, with an entry that was cut in two joined', async () => {
    expect((await gateway.get(`${device.url}/v:box`)).json['v:box'].acl).toEqual([
      { id: 'a', rule: ['1', '2'] },
      { id: 'b', rule: ['3'] },
      { id: 'c', rule: ['4'] },
    ]);
  });

  it("is asked for by get-next in Huawei's namespace", async () => {
    await gateway.get(`${device.url}/v:box`);
    expect(device.take().at(-1)).toBe(
      '<get-next xmlns="http://www.huawei.com/netconf/capability/base/1.0" set-id="41"/>',
    );
  });

  it('keeps an attribute that only a later part has', async () => {
    const { url } = await huawei(() => [PARTS[0], PARTS[1].replace('<acl>', '<acl inactive="1">')]);
    expect((await gateway.get(`${url}/v:box`)).json['v:box'].acl[0]['@']).toEqual({ inactive: '1' });
  });

  it('is one document in XML', async () => {
    expect((await gateway.get(`${device.url}/v:box/acl=a`, XML)).text).toBe(
      '<acl xmlns="urn:v"><id>a</id><rule>1</rule><rule>2</rule></acl>',
    );
  });

  it("is whole as an RPC's output", async () => {
    const { text } = await gateway.send('POST', `${operationsOf(device.url)}/ietf-netconf:get`, undefined, XML);
    expect(text.match(/(?<=<rule>)\d/g)).toEqual(['1', '2', '3', '4']);
  });

  it('is whole in the snapshot of an edit', async () => {
    const own = await huawei(() => PARTS, { name: 'get-config' });
    const { status } = await gateway.send('PUT', `${own.url}/v:box/acl=c`, { acl: [{ id: 'c' }] });
    expect(status).toBe(204);
  });

  it('is whole when it lists the modules', async () => {
    let rest = '';
    const script = (rpc) => {
      if (rpc.name === 'get-next') return rpc.reply(rest);
      if (rpc.name !== 'get') return rpc.forward();
      return rpc.forward((xml) => {
        rest = /<data.*<\/data>|<data\/>/s.exec(xml)[0];
        return xml.replace(/<(schema|module)>.*<\/\1>/s, '').replace('<rpc-reply', '<rpc-reply set-id="7"');
      });
    };
    const own = await scripted(gateway, {
      yang,
      script,
      hello: (xml) => hello(xml).replace(/<capability>urn:v[^/]*\/capability>/, ''),
    });
    expect((await gateway.send('PATCH', `${own.url}/v:box`, { box: { acl: [{ id: 'a' }] } })).status).toBe(200);
  });
});

describe('concurrent reads', () => {
  const ownParts = ({ message }) => [1, 2].map((rule) => data(acl(/<id>(\w)</.exec(message)[1], rule)));
  const readAll = ({ url }) => Promise.all(['a', 'b', 'c'].map((id) => gateway.get(`${url}/v:box/acl=${id}`)));

  it("do not get each other's parts", async () => {
    const replies = await readAll(await huawei(ownParts));
    expect(replies.map(({ json }) => json['v:acl'][0].rule.join())).toEqual(['1,2', '1,2', '1,2']);
  });

  it('fail if a device that gave no notice answers two of them under one set-id', async () => {
    const device = await huawei(ownParts, { hello: (xml) => xml });
    const held = [];
    device.on('get', (rpc) => held.push(rpc) === 3 && held.map((each) => replyInPart(each, data(''), '41')), 3);
    device.on('get-next', (rpc) => rpc.reply(data(acl('c', 2))));
    expect((await readAll(device)).map(({ status }) => status)).toEqual([503, 503, 503]);
  });
});

describe('a read fails, and gives no part of the data,', () => {
  const endless = async (content, leaves = {}) => {
    const device = await huawei(() => [], {}, leaves);
    const more = (rpc) => (rpc.message.includes('<discard/>') ? rpc.reply('<ok/>') : replyInPart(rpc, content, '41'));
    for (const name of ['get', 'get-next']) device.on(name, more);
    return device;
  };

  it('if a later part is refused', async () => {
    const device = await huawei(() => [PARTS[0], rpcErrorXml('resource-denied')]);
    expect(errorOf(await gateway.get(`${device.url}/v:box`))['error-tag']).toBe('resource-denied');
  });

  it('if the parts together pass max-reply-bytes; the device is told to forget the rest', async () => {
    const device = await endless(data(acl('a', 'x'.repeat(30_000))));
    expect(errorOf(await gateway.get(`${device.url}/v:box`))['error-tag']).toBe('too-big');
    await expect.poll(() => device.rpcs.at(-1).operation).toContain('<discard/>');
  });

  it("if the parts together take longer than the request's time-out", async () => {
    const device = await endless('<data/>', { 'default-request-timeout-millis': 1000 });
    device.on('get-next', (rpc) => setTimeout(() => replyInPart(rpc, '<data/>', '41'), 50));
    expect(errorOf(await gateway.get(`${device.url}/v:box`))['error-message']).toContain('all parts of its reply');
  });
});
