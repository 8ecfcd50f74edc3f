import { describe, expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { PATCH_JSON } from '../support/jukebox.ts';
import { moduleText } from '../support/schema.ts';

const gateway = await testGateway();
const yang = scratch({
  'b.yang': moduleText(
    'b',
    `container routes { list route { key id; leaf id { type uint32; } leaf hop { type string; } } }
     container acl { list rule { key id; ordered-by user; leaf id { type uint32; } } }`,
  ),
});
const IDS = Array.from({ length: 300 }, (_, id) => id);

describe.each(['candidate', 'running'])('a YANG Patch of 300 edits on %s', async (target) => {
  const device = await mounted(gateway, { yang, target });
  const patch = (editOf) => {
    const edit = IDS.map((id) => ({ 'edit-id': String(id), ...editOf(id) }));
    device.take();
    return gateway.send('PATCH', device.url, { 'yang-patch': { 'patch-id': 'p', edit } }, PATCH_JSON);
  };
  const editConfigs = () => device.rpcs.filter(({ name }) => name === 'edit-config').length;
  const route = (operation, id) => ({
    operation,
    target: `/b:routes/route=${id}`,
    value: { route: [{ id, hop: 'h' }] },
  });

  it('that merge is one edit-config', async () => {
    expect((await patch((id) => route('merge', id))).status).toBe(200);
    expect(editConfigs()).toBe(1);
    expect((await gateway.get(`${device.url}/b:routes`)).json['b:routes'].route).toHaveLength(300);
  });

  it('still names the edit that the device refuses', async () => {
    const { json } = await patch((id) => route(id === 200 ? 'create' : 'merge', id));
    expect(json['ietf-yang-patch:yang-patch-status']['edit-status'].edit.at(-1)['edit-id']).toBe('200');
  });

  it('that insert is one edit-config, which keeps their order', async () => {
    await patch((id) => ({
      operation: 'insert',
      target: `/b:acl/rule=${id}`,
      where: 'first',
      value: { rule: [{ id }] },
    }));
    expect(editConfigs()).toBe(1);
    expect((await gateway.get(`${device.url}/b:acl`)).json['b:acl'].rule.map(({ id }) => id)).toEqual(IDS.toReversed());
  });

  it('that remove reads the list, and does not name each entry in the filter', async () => {
    expect((await patch((id) => ({ operation: 'remove', target: `/b:routes/route=${id}` }))).status).toBe(200);
    expect(device.take().findLast((xml) => xml.startsWith('<get-config'))).toContain('<routes xmlns="urn:b"/>');
  });
});
