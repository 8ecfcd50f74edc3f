import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { openBrowser, openPage } from '../support/browser.ts';
import { ownersAt, testEtcd, testMember } from '../support/cluster.ts';
import { closedPort, SWITCH, testDevice } from '../support/device.ts';
import { atEnd, testGateway } from '../support/gateway.ts';
import { failing, statusPage } from '../support/status-page.ts';

const LISTENING = 'Listening for notifications and changes of data';
const [device, nowhere, { browser }] = await Promise.all([testDevice(), closedPort(), openBrowser('')]);

async function open(url, prepare = async () => {}) {
  const { page, faults, picture } = await openPage(browser, url.replace(/#.*/, ''));
  await prepare(page);
  await page.goto(url);
  return { page, faults, picture, ...statusPage(page) };
}

const setPort = (gateway, id, state) =>
  gateway.send('PUT', `${nodeUrl(id)}/yang-ext:mount/${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`, {
    'admin-state': state,
  });

/** Shuts a port and opens it again, and expects the page to show both. */
async function expectLive({ expectText }, gateway, id) {
  await expectText('#event-sources').toBe(LISTENING);
  for (const [state, shown] of [
    ['down', 'admin down'],
    ['up', 'up'],
  ]) {
    await setPort(gateway, id, state);
    await expectText('.group:first-child .ports li:first-child .state').toBe(shown);
    await expectText('#event-list').toContain(`port[eth1/1]/state/oper-state: ${state}`);
  }
}

it('says that it is stale while the gateway restarts, and then catches up', async () => {
  const first = await testGateway();
  await first.mount('sw', device.port);
  const shown = await open(`${first.url}/#node=sw`);
  await shown.expectText('#event-sources').toBe(LISTENING);
  await first.stop();
  await shown.expectText('#staleness').toMatch(/^What is shown may be out of date: the gateway does not answer/);
  await shown.expectText('#link').toBe('stale');
  const between = await testGateway({ 'data-dir': first.directory });
  await between.send('POST', TOPOLOGY, { node: [failing('unseen', nowhere)] });
  await between.stop();
  const second = await testGateway({ 'data-dir': first.directory, port: new URL(first.url).port });
  await shown.expectText('#link').toBe('live');
  await shown.expectText('#event-list').toContain('Events may be missing');
  await expectLive(shown, second, 'sw');
  await shown.page.getByRole('link', { name: 'Devices' }).click();
  await shown.expectRow('unseen').toContain('unable to connect');
  await shown.expectText('#staleness').toBe('');
  await shown.page.close();
});

it('notices a gateway that has fallen silent', async () => {
  const gateway = await testGateway();
  const { page, expectText } = await open(gateway.url, (page) => page.clock.install());
  await expectText('#link').toBe('live');
  await page.route('**/health', () => page.route('**/rests/data/**', () => {}));
  await expect
    .poll(async () => {
      await page.clock.fastForward(20_000);
      return page.locator('#link').innerText();
    })
    .toBe('stale');
  await page.close();
});

it('stays live in more tabs than a browser has connections', async () => {
  const gateway = await testGateway();
  await gateway.mount('sw', device.port);
  const first = await open(`${gateway.url}/#node=sw`);
  const context = first.page.context();
  // Each has three streams.
  for (let tabs = 1; tabs < 3; tabs++) {
    const tab = await context.newPage();
    await tab.goto(first.page.url());
    await statusPage(tab).expectText('#event-sources').toBe(LISTENING);
  }
  await expectLive(first, gateway, 'sw');
  await context.close();
});

it('works below the prefix of a proxy that passes no WebSocket', async () => {
  const gateway = await testGateway({ 'trusted-proxies': '127.0.0.1' }, { OFGATE_ADMIN_PASSWORD: 'admin' });
  const proxy = createServer((incoming, reply) => {
    const { method, url, headers } = incoming;
    if (!url.startsWith('/net/gw/')) return reply.writeHead(404).end();
    const passed = { ...headers, connection: 'close', upgrade: '', 'x-forwarded-prefix': '/net/gw' };
    const onward = request(gateway.url + url.slice('/net/gw'.length), { method, headers: passed }, (answer) =>
      answer.pipe(reply.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(onward.on('error', () => reply.destroy()));
    reply.on('close', () => onward.destroy());
  }).listen(0, '127.0.0.1');
  atEnd(() => proxy.close());
  await once(proxy, 'listening');
  const base = `http://127.0.0.1:${proxy.address().port}/net/gw/`;
  const shown = await open(base);
  await shown.add({ Name: 'sw', Host: '127.0.0.1', Port: device.port, Username: 'admin', Password: 'admin' });
  await shown.link('sw').click();
  await expectLive(shown, gateway, 'sw');
  expect(await shown.page.locator('#explorer').getAttribute('href')).toContain(`${base}openapi/explorer/`);

  const setHidden = (value) =>
    shown.page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  await setHidden(true);
  await expect.poll(async () => (await gateway.get('/metrics')).text).toMatch(/listeners 0/);
  await setHidden(false);
  await shown.expectText('#link').toBe('live');
  expect(shown.faults).toEqual([]);
  await shown.page.close();
});

it("shows a cluster's owners, and follows a switch that another member has", async () => {
  const etcd = await testEtcd();
  const members = await Promise.all([testMember(etcd), testMember(etcd)]);
  await members[0].mount('sw', device.port);
  const { sw: ownerUrl } = await ownersAt(members[0]);
  const [owner, other] = members[0].url === ownerUrl ? members : members.toReversed();
  const shown = await open(other.url);
  await shown.expectRow('sw').toBe(`sw connected 127.0.0.1:${device.port} ${owner.url}`);
  await shown.picture('status-cluster');
  await shown.link('sw').click();
  await expectLive(shown, other, 'sw');
  await owner.stop();
  await shown.expectText('#fact-owner').toBe(other.url);
  await expectLive(shown, other, 'sw');
  expect(shown.faults).toEqual([]);
  await shown.page.close();
});
