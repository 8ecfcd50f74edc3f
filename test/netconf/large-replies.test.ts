import { expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

const gateway = await testGateway();
const device = await mounted(gateway, { yang: KINDS, tcp: true });
const values = `${device.url}/kinds:values`;
await gateway.send('PATCH', values, { values: { u8: 1 } });

it('refuses anydata past the limit, and keeps the session', async () => {
  const extra = `<extra>${'<a b="" c="" d="" e=""/>'.repeat(100_001)}</extra>`;
  device.on(
    'get',
    (rpc) => rpc.forward((xml) => xml.replace('</data>', `<things xmlns="urn:example:kinds">${extra}</things></data>`)),
    1,
  );
  expect(errorOf(await gateway.get(device.url))).toMatchObject({
    status: 413,
    'error-message': expect.stringContaining('limit of 500000 elements and attributes'),
  });
  expect((await gateway.get(values)).status).toBe(200);
  expect(device.hellos).toHaveLength(1);
});

it('gives large anydata whole, and the data that follows it', async () => {
  const items = Array.from({ length: 20_000 }, (_, index) => `i${index}`);
  const things = `<things xmlns="urn:example:kinds"><extra>${items.map((item) => `<a>${item}</a>`).join('')}</extra></things>`;
  device.on(
    'get',
    (rpc) => rpc.reply(`<data>${things}<values xmlns="urn:example:kinds"><u8>1</u8></values></data>`),
    1,
  );
  const { json } = await gateway.get(device.url);
  expect(json['ietf-restconf:data'] ?? json).toEqual({
    'kinds:things': { extra: { a: items } },
    'kinds:values': { u8: 1 },
  });
});

it('cuts a large error-info with a warning, and keeps what follows it', async () => {
  const info = `<error-info>${'<a><b>x</b></a>'.repeat(6000)}<last/></error-info>`;
  device.on('get', (rpc) => rpc.reply(rpcErrorXml('in-use', `${info}<error-message>busy</error-message>`)), 1);
  const reply = await gateway.get(values);
  expect(errorOf(reply)).toMatchObject({ 'error-tag': 'in-use', 'error-message': 'busy' });
  expect(reply.text).not.toContain('last');
  expect(reply.headers.get('warning')).toContain('error-info is cut at the limit of 10000');
});
