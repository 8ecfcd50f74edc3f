import { describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { changeStream, nodeIdentifier, sse } from '../support/listeners.ts';
import { moduleText } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const STREAMS = '/rests/data/ietf-restconf-monitoring:restconf-state/streams';
const yang = scratch({
  'nacm.yang': moduleText('nacm', 'extension default-deny-all;'),
  's.yang': moduleText(
    's',
    `import nacm { prefix nacm; }
     container snmp {
       leaf contact { type string; }
       leaf pin { type string; nacm:default-deny-all; }
       list community { key name; leaf name { type string; } }
       list trap { key community-name; leaf community-name { type string; } }
     }`,
  ),
});
const gateway = await testGateway();
const device = await mounted(gateway, { yang });
const reader = await addUser(gateway, 'reader', 'read-only');
const SNMP = `${nodeIdentifier(device.id)}/yang-ext:mount/s:snmp`;

describe.each([
  ['community', 'name'],
  ['trap', 'community-name'],
])('a stream that watches an entry of the list %s, whose key %s is a secret', async (list, key) => {
  const name = await changeStream(gateway, `${SNMP}/${list}[${key}='hunter2']`);

  it('is listed with the key masked, even for an admin', async () => {
    const { text } = await gateway.get(STREAMS);
    expect(text).toContain(name.replace('hunter2', '***'));
    expect(text).not.toContain('hunter2');
  });

  it('gives its location to a caller who has its name', async () => {
    const { text } = await gateway.get(`${STREAMS}/stream=${name}/access=json/location`);
    expect(text).toContain(`/rests/streams/json/${name}"`);
  });

  it('does not tell a read-only user whether a guess at the key is right', async () => {
    const entry = '/restconf/operational/ietf-restconf-monitoring:restconf-state/streams/stream=';
    const statusOf = async (guess) =>
      (await gateway.get(entry + encodeURIComponent(name.replace('hunter2', guess)), reader)).status;
    expect(await statusOf('wrong')).toBe(await statusOf('hunter2'));
  });
});

it('tells a read-only user of a change without the secret keys and leaves in it', async () => {
  const name = await changeStream(gateway, SNMP);
  const listener = await sse(`${gateway.url}/rests/streams/json/${name}`, reader);
  const snmp = {
    contact: 'noc',
    pin: 'hunter2',
    community: [{ name: 'hunter2' }],
    trap: [{ 'community-name': 'hunter2' }],
  };
  await gateway.send('PUT', `${device.url}/s:snmp`, { snmp });
  expect(await listener.next('noc')).not.toContain('hunter2');
});

it("tells a read-only user's stream that it leaves a secret out", async () => {
  await gateway.send('PUT', `${device.url}/s:snmp`, { snmp: { pin: 'old' } });
  const listener = await sse(`${gateway.url}/rests/streams/json/${await changeStream(gateway, SNMP)}`, reader);
  await gateway.send('PUT', `${device.url}/s:snmp/pin`, { pin: 'new' });
  expect(await listener.next('gap')).toContain('s:snmp/pin is left out');
});

it("masks the key in a log line that has the stream's name", async () => {
  const name = await changeStream(gateway, `${SNMP}/community[name='hunter3']`);
  const listener = await sse(`${gateway.url}/rests/streams/json/${name}`);
  device.on('get-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
  device.server.events.publish('netconf-config-change', () => ({}));
  await listener.next('gap');
  const streams = gateway.logged.map((line) => JSON.parse(line).stream);
  expect(streams).toContain(name.replace('hunter3', '***'));
  expect(streams).not.toContain(name);
});
