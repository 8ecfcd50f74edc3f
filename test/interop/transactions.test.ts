import { describe, expect, it } from 'vitest';
import { operationsOf, scratch, testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { moduleText } from '../support/schema.ts';

const yang = scratch({
  'box.yang': moduleText(
    'box',
    'container box { leaf name { type string; } leaf note { type string; } leaf password { type string; } }',
  ),
});
const gateway = await testGateway();

async function realDevice(target) {
  const { port } = await netconfd({ modules: [`${yang}/box.yang`], target });
  const url = await gateway.mount(`netconfd-${port}`, port);
  await gateway.send('PUT', `${url}/box:box`, { box: { name: 'before' } });
  return { url, config: async () => /<box [^>]*>(.*)<\/box>/.exec(await runningConfig(port))[1] };
}

it("does not let an edit confirm a user's confirmed commit, up to the moment when netconfd rolls it back", async () => {
  const { url, config } = await realDevice('candidate');
  const invoke = (name, input) =>
    gateway.send(
      'POST',
      `${operationsOf(url)}/ietf-netconf:${name}`,
      `<input xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">${input}</input>`,
      { 'content-type': 'application/xml' },
    );
  const edit = '<target><candidate/></target><config><box xmlns="urn:box"><name>on trial</name></box></config>';
  expect((await invoke('edit-config', edit)).status).toBe(204);
  expect((await invoke('commit', '<confirmed/><confirm-timeout>2</confirm-timeout>')).status).toBe(204);
  await expect.poll(async () => (await gateway.send('PUT', `${url}/box:box/note`, { note: 'n' })).status).toBe(201);
  expect(await config()).toBe('<name>before</name><note>n</note>');
});

describe.each(['running', 'candidate'])('netconfd, editing %s', (target) => {
  it('takes the removal of a password that is not set, and is left as it was', async () => {
    const { url, config } = await realDevice(target);
    const edit = [{ 'edit-id': '1', operation: 'remove', target: '/box:box/password' }];
    const patch = { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit } };
    expect((await gateway.send('PATCH', url, patch, { 'content-type': 'application/yang-patch+json' })).status).toBe(
      200,
    );
    expect(await config()).toBe('<name>before</name>');
  });
});
