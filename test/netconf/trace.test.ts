import { expect, it } from 'vitest';
import { maskSecrets } from '../../src/netconf/mask.ts';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

it.each([
  ['<a:password x="1">p</a:password><name>n</name>', '<a:password x="1">***</a:password><name>n</name>'],
  ['<private-key><RSAKeyValue><Modulus>m</Modulus></RSAKeyValue></private-key>', '<private-key>***</private-key>'],
  ['<password/><name>n</name>', '<password/><name>n</name>'],
  ['<shared-secret>cut off', '<shared-secret>***'],
  [
    '<community y:insert="after" y:value="old">new</community>',
    '<community y:insert="after" y:value="***">***</community>',
  ],
  ['<tag y:insert="after" y:value="a">b</tag>', '<tag y:insert="after" y:value="a">b</tag>'],
  [
    `<host y:insert="before" y:key="[m:name='h'][m:community='old'][m:token=&quot;it's&quot;]"/>`,
    `<host y:insert="before" y:key="[m:name='h'][m:community='***'][m:token=&quot;***&quot;]"/>`,
  ],
])('masks %s', (xml, masked) => expect(maskSecrets(xml)).toBe(masked));

it('logs each RPC and reply at trace, with no secret in the log or in an error', async () => {
  const gateway = await testGateway({ 'log-level': 'trace' });
  const device = await mounted(
    gateway,
    { yang: KINDS, ssh: { accepts: () => true } },
    { 'login-password-unencrypted': { username: 'u', password: 'hunter2' } },
  );
  const write = () =>
    gateway.send('PUT', `${device.url}/kinds:values`, { values: { password: 'open&sesame', text: 'visible' } });
  await write();
  await gateway.get(`${device.url}/kinds:values`);
  const echo =
    '<error-message>open&amp;sesame is weak</error-message><error-info><bad-value>open&amp;sesame</bad-value></error-info>';
  device.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('invalid-value', echo)));
  const refusal = (await write()).text;
  const log = gateway.logged.join('');
  expect(log).toMatch(/<edit-config>.*<text>visible<\/text><password>\*\*\*<.*netconf sent/);
  expect(log).toMatch(/<rpc-reply.*<text>visible<\/text><password>\*\*\*<.*netconf received/);
  expect(refusal).toContain('*** is weak');
  expect(log + refusal).not.toMatch(/sesame|hunter2/);
});

it('logs no RPC by default', async () => {
  const gateway = await testGateway();
  await mounted(gateway);
  expect(gateway.logged.map((line) => JSON.parse(line).msg)).toEqual(['audit', 'connected']);
});
