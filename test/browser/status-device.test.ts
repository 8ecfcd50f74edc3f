import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { labSwitch } from '../../dev/lab/switches.ts';
import { openBrowser } from '../support/browser.ts';
import { bareHello, mounted, mountedLinc, OF, rpcErrorXml, SWITCH } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { notifier, QUICK } from '../support/notifier.ts';
import { netconfd } from '../support/peers.ts';
import { asXml, MARKUP, statusPage } from '../support/status-page.ts';

const [gateway, real] = await Promise.all([testGateway({ 'poll-interval': '200' }), netconfd(labSwitch('own', 3))]);
const { page, faults, picture } = await openBrowser(gateway.url);
const { expectText, expectTiles, focused, visit } = statusPage(page);
const LISTENING = 'Listening for notifications and changes of data';
const [OF12, ONF] = ['urn:onf:params:xml:ns:onf:of12:config', 'urn:onf:config:yang'];
const xml = (name, ...content) => `<${name}>${content.join('')}</${name}>`;
const leaves = (values) =>
  Object.entries(values)
    .map(([name, value]) => xml(name, asXml(String(value))))
    .join('');
const portXml = (id, state, key = 'resource-id') =>
  xml('port', leaves({ [key]: id }), xml('state', leaves({ 'oper-state': state })));
const expectListeners = () =>
  expect.poll(async () => Number(/^ofgate_\w*listeners (\d+)/m.exec((await gateway.get('/metrics')).text)[1]));

/** Mounts a switch that has no modules and no notifications, and holds what `content` gives. */
function holding(namespace, content, more = {}) {
  const script = (rpc) => {
    const data = `<capable-switch xmlns="${namespace}"><id>s</id>${content()}</capable-switch>`;
    rpc.reply(rpc.name.startsWith('get') ? xml('data', rpc.operation.includes('subtree"/>') ? '' : data) : '<ok/>');
  };
  return mounted(gateway, { hello: bareHello('writable-running'), script }, more);
}

describe('netconfd as a switch', () => {
  it('is drawn from a deep link', async () => {
    await gateway.mount('lab/1', real.port);
    await page.goto(`${gateway.url}/#node=lab%2F1`);
    await expectTiles('br0', 'ports').toEqual(['eth1/1 admin up']);
    await expectTiles('br0', 'queues').toEqual(['voice #1 · on eth1/1 · min 10% · max 50%']);
    await expectTiles('br0', 'controllers').toEqual(['primary unknown 192.0.2.10:6653 · tcp']);
    await expectTiles('In no logical switch', 'ports').toEqual(['eth1/2 admin up', 'eth1/3 admin up']);
  });

  it('shows a port that is shut, with its events, and keeps the focus', async () => {
    await expectText('#event-sources').toBe(LISTENING);
    await page.getByLabel('Filter ports').focus();
    const port = `${nodeUrl('lab/1')}/yang-ext:mount/${SWITCH}/resources/port=eth1%2F1`;
    await gateway.send('PUT', `${port}/configuration/admin-state`, { 'admin-state': 'down' });
    await expectTiles('br0', 'ports').toEqual(['eth1/1 admin down']);
    await expectText('#event-list .change').toContain('port[eth1/1]/configuration/admin-state: down');
    await expectText('#event-list .notification').toMatch(/netconf-config-change.*changed-by\/username: admin/);
    await expectText('#announcements').toBe('connected · 3 ports: 1 admin down, 2 admin up');
    expect(await focused()).toBe('Filter ports');
    await picture('status-netconfd');
  });

  it('links to its explorer', async () => {
    await page.getByRole('link', { name: 'Open in the explorer' }).click();
    await page.getByText(`${SWITCH}/resources/port`, { exact: true }).waitFor();
    expect(await page.locator('.topbar option:checked').innerText()).toMatch(/^lab\/1 /);
    await page.goBack();
  });

  it('is listened to only while it is in view', async () => {
    await expectListeners().toBe(3);
    await page.getByRole('link', { name: 'Devices' }).click();
    await expectListeners().toBe(1);
    await page.goBack();
    await expectListeners().toBe(3);
  });
});

const V10 = { 'yang-module-capabilities': { capability: [`${OF12}?module=of-config1.0`] } };

it.each([
  ['of-config1.0', OF12, 'logical-switch', 'resource-id', '25%', V10],
  ['of-config1.1@', OF12, 'logical-switch', 'resource-id', '25%', {}],
  ['of-config1.1.1', OF, 'switch', 'resource-id', '25%', {}],
  ['of-config@2014-06-01', ONF, 'switch', 'resource-id', '25%', {}],
  ['of-config@2015-02-11', ONF, 'switch', 'name', '250 bit/s', {}],
])(
  'draws %s, and sees a port and a controller go down unannounced',
  async (model, namespace, list, key, rate, more) => {
    let state = 'up';
    const queue = (id) => xml('queue', leaves({ 'resource-id': id }), xml('properties', leaves({ 'min-rate': 250 })));
    const controller = () =>
      xml(
        'controller',
        leaves({ id: 'c', 'ip-address': '2001:db8::1', port: 6653 }),
        xml('state', leaves({ 'connection-state': state })),
      );
    const content = () =>
      xml('resources', portXml('p1', state, key), portXml('p2', 'down', key), queue('q1'), queue('q2')) +
      xml(
        'logical-switches',
        xml(
          list,
          leaves({ id: 'br', 'datapath-id': '00:00:00:00:00:00:00:01' }),
          xml('controllers', controller()),
          xml('resources', leaves({ port: 'p1', queue: 'q1' })),
        ),
      );
    const { id } = await holding(namespace, content, more);
    await visit(id);
    await expectText('#fact-model').toContain(model);
    await expectTiles('br', 'ports').toEqual(['p1 up']);
    await expectTiles('br', 'queues').toEqual([`q1 min ${rate}`]);
    await expectTiles('In no logical switch', 'ports').toEqual(['p2 down']);
    await expectTiles('In no logical switch', 'queues').toEqual([`q2 min ${rate}`]);
    await expectText('#event-sources').toBe('Listening for changes of data · This device sends no notifications');
    state = 'down';
    await expectTiles('br', 'ports').toEqual(['p1 down']);
    await expectTiles('br', 'controllers').toEqual(['c down [2001:db8::1]:6653']);
    await expectText('#event-list').toContain('port[p1]/state/oper-state: down');
    await page.goBack();
    await gateway.send('DELETE', nodeUrl(id));
  },
);

it('draws LINC', async () => {
  await visit((await mountedLinc(gateway, {}, { queues: false })).id);
  await expectText('#fact-profile').toBe('linc');
  await expectTiles('br0', 'ports').toEqual([
    expect.stringMatching(/^eth1\/1 up/),
    expect.stringMatching(/^eth1\/2 up/),
  ]);
});

it('draws a page of 4,000 ports, and finds the one that is down', async () => {
  const ids = Array.from({ length: 4000 }, (_, index) => `p${index + 1}`);
  const content =
    xml('resources', ...ids.map((id) => portXml(id, id === 'p3333' ? 'down' : 'up'))) +
    xml('logical-switches', xml('switch', xml('id', 'big'), xml('resources', ...ids.map((id) => xml('port', id)))));
  await visit((await holding(OF, () => content)).id);
  await expectText('.ports-box h4').toBe('4,000 ports: 3,999 up, 1 down');
  await page.getByRole('group', { name: 'Pages of ports of big' }).getByText('Next').click();
  await expectTiles('big', 'ports').toEqual(ids.slice(64, 128).map((id) => `${id} up`));
  expect(await page.locator('*').count()).toBeLessThan(1000);
  await page.getByLabel('Only ports that are down').check();
  await expectTiles('big', 'ports').toEqual(['p3333 down']);
});

describe("a device's text stays text", () => {
  const expectNoMarkup = async () => expect(await page.locator('#device :is(img, b), #node-rows img').count()).toBe(0);

  it('in names, values and errors', async () => {
    let state = 'up';
    const controller = xml('controller', leaves({ id: MARKUP, 'ip-address': MARKUP }));
    const bridge = xml(
      'switch',
      leaves({ id: MARKUP }),
      xml('controllers', controller),
      xml('resources', leaves({ port: MARKUP })),
    );
    const device = await holding(OF, () => xml('resources', portXml(MARKUP, state)) + xml('logical-switches', bridge));
    await visit(device.id);
    await expectTiles(MARKUP, 'ports').toEqual([`${MARKUP} up`]);
    await expectTiles(MARKUP, 'controllers').toEqual([`${MARKUP} unknown ${MARKUP}`]);
    state = MARKUP;
    await expectText('#event-list').toContain(`port[${MARKUP}]/state/oper-state: ${MARKUP}`);
    device.on('get', (rpc) => rpc.reply(rpcErrorXml('operation-failed', leaves({ 'error-message': MARKUP }))));
    await expectText('#device-trouble').toBe(`The switch cannot be read: ${MARKUP}`);
    await expectNoMarkup();
    await picture('status-text');
  });

  it('in notifications, of which the latest 100 are kept, without their secrets', async () => {
    const device = await notifier(gateway);
    await visit(device.id);
    await expectText('#device-remark').toContain('no OF-CONFIG model');
    await expectText('#event-sources').toBe('Listening for notifications');
    for (let n = 1; n <= 300; n++) device.alarm(n);
    device.send(
      `<odd xmlns="urn:odd">${leaves({ note: MARKUP, password: 'hunter2', 'auth-key': 'hunter2', psk: 'hunter2', long: 'x'.repeat(50_000) })}</odd>`,
    );
    await expectText('#event-list li:first-child p').toBe(
      `note: ${MARKUP}\npassword: ***\nauth-key: ***\npsk: ***\nlong: ${'x'.repeat(294)}…`,
    );
    await expectText('#event-list li:last-child p').toBe('n: 202');
    await expectNoMarkup();
  });
});

it('has no explorer for a schemaless node', async () => {
  await visit((await mounted(gateway, {}, { schemaless: true })).id);
  await expectText('#device-remark').toContain('schemaless');
  await expectText('#explorer').toBe('');
});

it('shows a switch that is lost as it was last seen, then back, then deleted', async () => {
  const device = await mounted(gateway, {}, QUICK);
  await visit(device.id);
  await expectText('#event-sources').toBe(LISTENING);
  await gateway.putNode(device.id, device.port, {
    'login-password-unencrypted': { username: 'admin', password: 'no' },
  });
  await expectText('#device-trouble').toMatch(/^Not connected: .*refused the password.* as it was last seen\.$/);
  await expectText('.stale .group h3').toBe('br0\nbr1');
  await gateway.putNode(device.id, device.port);
  await expectText('#event-sources').toBe(LISTENING);
  await expectText('#event-list .connection strong').toBe('Connected\nDisconnected');
  await expectText('.stale').toBe('');
  await gateway.send('DELETE', nodeUrl(device.id));
  await expectText('#device-trouble').toBe('There is no such device.');
  await expectText('#switch').toBe('');
  await expectListeners().toBe(1);
  expect(faults).toEqual([]);
});
