import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { mounted, mountedLinc, OF, rpcErrorXml } from '../support/device.ts';
import { lacking, WITH_STARTUP } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { addUser, auditOf } from '../support/users.ts';

const gateway = await testGateway();
const QUEUE = 'resources/queue=voice';
const PATCH = { 'content-type': 'application/yang-patch+json' };
const rehearse = async (method, url, body?, headers?) => {
  const reply = await gateway.send(method, `${url}?dry-run=true`, body, headers);
  return { ...reply, ...reply.json?.['ofgate:dry-run'] };
};
const configOf = async ({ url }) => (await gateway.get(`${url}?content=config`)).text;
const stray = { queue: [{ 'resource-id': 'stray', id: 9, port: 'nowhere' }] };

const WRITES = [
  ['PUT', `${QUEUE}/properties/max-rate`, { 'max-rate': 600 }],
  ['PATCH', QUEUE, { queue: { 'resource-id': 'voice', properties: { 'min-rate': 7, 'max-rate': 8 } } }],
  ['POST', 'logical-switches/switch=br0/controllers', { controller: { id: 'c3', 'ip-address': '192.0.2.3' } }],
  ['DELETE', 'logical-switches/switch=br0/controllers/controller=standby'],
  [
    'PATCH',
    'resources',
    {
      'yang-patch': {
        'patch-id': 'p',
        edit: [
          { 'edit-id': 'a', operation: 'merge', target: '/queue=bulk/properties/min-rate', value: { 'min-rate': 1 } },
          { 'edit-id': 'b', operation: 'remove', target: '/queue=absent' },
        ],
      },
    },
    PATCH,
  ],
];

describe.each([
  ['a candidate', () => mounted(gateway)],
  ['both targets and a startup', () => mounted(gateway, { target: 'both', hello: WITH_STARTUP })],
  ['running alone', () => mounted(gateway, { target: 'running' })],
  ['no locks', () => mounted(gateway, {}, { 'lock-datastore': false })],
  ['the ways of LINC', () => mountedLinc(gateway)],
])('on a device with %s', (_, make) => {
  it('changes nothing, and shows the very RPCs that the write then sends', async () => {
    const device = await make();
    for (const [method, path, body, headers] of WRITES) {
      const before = await configOf(device);
      const { status, rpc, change } = await rehearse(method, `${device.root}/${path}`, body, headers);
      expect([method, status, change.length > 0, await configOf(device)]).toEqual([method, 200, true, before]);
      expect(device.take().filter((sent) => /^<(commit|copy-config|edit-config><target><running)/.test(sent))).toEqual(
        [],
      );
      expect((await gateway.send(method, `${device.root}/${path}`, body, headers)).status).toBeLessThan(300);
      expect(rpc).toEqual(device.take().filter((sent) => !sent.startsWith('<get')));
    }
  });
});

describe('the reply', async () => {
  const device = await mounted(gateway);
  const path = `/of-config1.1.1:capable-switch/${QUEUE}/properties/max-rate`;

  it('has the path, before and after of each change, typed by the model', async () => {
    const { change, validation } = await rehearse('PATCH', `${device.root}/${QUEUE}`, {
      queue: { 'resource-id': 'voice', properties: { 'min-rate': 100, 'max-rate': 8 } },
    });
    expect([change, validation]).toEqual([
      [{ path, before: { 'of-config1.1.1:max-rate': 500 }, after: { 'of-config1.1.1:max-rate': 8 } }],
      'valid',
    ]);
  });

  it('has no before for what is created, and no after for what is deleted', async () => {
    const queue = { 'resource-id': 'a/b', id: '3', port: 'eth1/2' };
    const created = await rehearse('POST', `${device.root}/resources`, { queue });
    expect(created.change).toEqual([
      { path: '/of-config1.1.1:capable-switch/resources/queue=a%2Fb', after: { 'of-config1.1.1:queue': [queue] } },
    ]);
    const deleted = await rehearse('DELETE', device.url + path);
    expect(deleted.change).toEqual([{ path, before: { 'of-config1.1.1:max-rate': 500 } }]);
  });

  it('has no change for a write of what is there', async () => {
    const { status, change, validation } = await rehearse('PUT', device.url + path, { 'max-rate': 500 });
    expect([status, change, validation]).toEqual([200, undefined, 'valid']);
  });

  it('comes in XML too', async () => {
    const { text } = await rehearse('PUT', device.url + path, `<max-rate xmlns="${OF}">9</max-rate>`, XML);
    expect(text).toContain(
      `<dry-run xmlns="urn:ofgate:yang:ofgate"><change><path>${path}</path><before><max-rate xmlns="${OF}">500</max-rate></before><after><max-rate xmlns="${OF}">9</max-rate></after></change><rpc>&lt;lock&gt;`,
    );
  });

  it.each(['/restconf/data', '/restconf/config'])('is the same under %s', async (root) => {
    const url = `${device.root}/id`.replace('/rests/data', root);
    const { status, change } = await rehearse('PUT', root.endsWith('config') ? url.replaceAll('=', '/') : url, {
      id: 'x',
    });
    expect([status, change[0].after]).toEqual([200, { 'of-config1.1.1:id': 'x' }]);
  });

  it('shows no secret', async () => {
    const yang = scratch({
      'vault.yang':
        'module vault { namespace urn:vault; prefix v; container vault { leaf password { type string; } } }',
    });
    const vault = await mounted(gateway, { yang });
    const write = (password) => ['PUT', `${vault.url}/vault:vault`, { vault: { password } }];
    await gateway.send(...write('the-old-one'));
    const { text, change } = await rehearse(...write('the-new-one'));
    expect([text.includes('-one'), change[0].after]).toEqual([false, { 'vault:password': '***' }]);
  });
});

describe("the device's verdict", () => {
  it.each(['candidate', 'running'])('is invalid, with its reasons, on %s', async (target) => {
    const device = await mounted(gateway, { target });
    const { status, validation, errors } = await rehearse('POST', `${device.root}/resources`, stray);
    expect([status, validation, errors.error[0]['error-app-tag']]).toEqual([200, 'invalid', 'instance-required']);
    expect([device.server.locks.size, device.server.candidate.isModified]).toEqual([0, false]);
  });

  it('is invalid if it refuses the edit itself', async () => {
    const device = await mounted(gateway);
    device.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('invalid-value', '<error-message>no</error-message>')));
    const { validation, errors } = await rehearse('PUT', `${device.root}/id`, { id: 'x' });
    expect([validation, errors.error[0]['error-message']]).toEqual(['invalid', 'of-config1.1.1:capable-switch/id: no']);
  });

  it('is none if it cannot validate, or refuses even the configuration that it has', async () => {
    const [unable, fussy] = [
      await mounted(gateway, { hello: lacking('validate') }),
      await mounted(gateway, { target: 'running' }),
    ];
    fussy.on('validate', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
    for (const device of [unable, fussy])
      expect((await rehearse('PUT', `${device.root}/id`, { id: 'x' })).validation).toBe('none');
  });

  it('is none if the device has data that no module describes, which the validation would lack', async () => {
    const device = await mounted(gateway, { target: 'running' });
    device.on('get-config', (rpc) => rpc.forward((xml) => xml.replace('</data>', '<extra xmlns="urn:other"/></data>')));
    expect((await rehearse('PUT', `${device.root}/id`, { id: 'x' })).validation).toBe('none');
  });

  it('is got without touching a candidate that others share', async () => {
    const device = await mounted(gateway, {}, { 'lock-datastore': false });
    expect((await rehearse('POST', `${device.root}/resources`, stray)).validation).toBe('invalid');
    expect([...new Set(device.takeNames())]).toEqual(['get-config', 'validate']);
  });
});

it('leaves a shared candidate alone after a restart of the gateway', async () => {
  const first = await testGateway();
  const device = await mounted(first, {}, { 'lock-datastore': false });
  await first.stop();
  const second = await testGateway({ 'data-dir': first.directory });
  await second.until(device.id, /"connected"/);
  expect((await second.send('PUT', `${device.root}/id?dry-run=true`, { id: 'x' })).status).toBe(200);
  expect(device.takeNames()).not.toContain('discard-changes');
});

describe('a dry run is refused', async () => {
  const device = await mounted(gateway);

  it('as the write would be', async () => {
    const statuses = [
      await rehearse('POST', `${device.root}/resources`, { queue: { 'resource-id': 'voice' } }),
      await rehearse('DELETE', `${device.root}/resources/queue=absent`),
      await rehearse('PUT', `${device.root}/${QUEUE}/properties/max-rate`, { 'max-rate': 'fast' }),
      await rehearse('PUT', `${device.root}/id`, { id: 'x' }, { 'if-match': '"cj-1"' }),
    ].map(({ status }) => status);
    expect([statuses, device.server.locks.size]).toEqual([[409, 404, 400, 412], 0]);
  });

  it('wherever it cannot be rehearsed, and nothing is done', async () => {
    const schemaless = await mounted(gateway, {}, { schemaless: true });
    device.take();
    const config = `${mountUrl('controller-config')}/config:modules`;
    for (const request of [
      ['DELETE', nodeUrl(device.id)],
      ['DELETE', config],
      ['POST', '/rests/operations/netconf-node-topology:delete-device', { input: { 'node-id': device.id } }],
      ['POST', `${operationsOf(device.url)}/ofgate-simulator:flap-port`, { input: { port: 'eth1/1' } }],
      ['POST', operationsOf(schemaless.url), '<commit/>'],
    ])
      expect([request[1], errorOf(await rehearse(...request))['error-message']]).toEqual([
        request[1],
        expect.stringMatching(/^dry-run goes with a write to a device's data/),
      ]);
    expect([device.take(), schemaless.take(), (await gateway.get(device.root)).status]).toEqual([[], [], 200]);
  });

  it.each(['dry-run', 'dry-run=1', 'dryrun=true', 'dry-run=false&dry-run=true'])(
    'if it is spelt ?%s',
    async (query) => {
      device.take();
      const { status } = await gateway.send('PUT', `${device.root}/id?${query}`, { id: 'x' });
      expect([status, device.take()]).toEqual([400, []]);
    },
  );

  it('to a read-only caller, since it takes locks; and is audited as what it is', async () => {
    const reader = await addUser(gateway, 'reader', 'read-only');
    const put = (headers) => rehearse('PUT', `${device.root}/id`, { id: 'x' }, headers);
    expect([(await put(reader)).status, (await put({})).status]).toEqual([403, 200]);
    expect(auditOf(gateway).slice(-2)).toMatchObject(
      ['denied', 'untouched'].map((outcome) => ({
        outcome,
        actions: ['dry-run replace of-config1.1.1:capable-switch/id'],
      })),
    );
  });
});
