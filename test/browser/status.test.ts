import { describe, expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { openBrowser, openPage } from '../support/browser.ts';
import { closedPort, testDevice } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { QUICK } from '../support/notifier.ts';
import { failing, MARKUP, statusPage } from '../support/status-page.ts';
import { addUser } from '../support/users.ts';

const [gateway, device, nowhere] = await Promise.all([testGateway(), testDevice(), closedPort()]);
const { browser, page, faults, picture } = await openBrowser(gateway.url);
const { add, expectRow, expectText, expectTexts, focused, form, link } = statusPage(page);
const LOGIN = { Host: '127.0.0.1', Port: device.port, Username: 'admin', Password: 'admin' };
const post = (...node) => gateway.send('POST', TOPOLOGY, { node });

describe('the list', () => {
  it('says that there is no device yet', async () => {
    await page.goto(gateway.url);
    await expectText('#no-nodes').toBe('No device is mounted yet.');
    await expectText('#link').toBe('live');
  });

  it('follows nodes of both shapes as they come, fail, move, connect and go', async () => {
    const { 'node-id': id, ...leaves } = failing('nested', nowhere);
    await post({ 'node-id': id, 'netconf-node': leaves });
    await gateway.putNode('flat', nowhere, QUICK);
    await expectRow('flat').toMatch(
      `flat connecting 127.0.0.1:${nowhere} 127.0.0.1:${nowhere}: the connection was refused`,
    );
    await expectRow('nested').toMatch(
      new RegExp(`^nested unable to connect 127.0.0.1:${nowhere} .*refused \\(gave up`),
    );
    await gateway.putNode('flat', device.port);
    await expectRow('flat').toBe(`flat connected 127.0.0.1:${device.port}`);
    await expectTexts('#filter label').toEqual(['All 2', 'Connected 1', 'Connecting 0', 'Unable to connect 1']);
    await picture('status-list');
    await gateway.send('DELETE', nodeUrl('nested'));
    await expectTexts('#node-rows th').toEqual(['flat']);
  });

  it('misses nothing that happens while it is first read, and reads no capabilities', async () => {
    await post(failing('leaving', nowhere));
    let body: string;
    await page.route(
      (url) => url.pathname === TOPOLOGY,
      async (route) => {
        const reply = await gateway.get(route.request().url().slice(gateway.url.length));
        body = reply.text;
        const heard = (await socket).waitForEvent('framereceived', ({ payload }) => /coming.*unable/.test(payload));
        await gateway.send('DELETE', nodeUrl('leaving'));
        await post(failing('coming', nowhere));
        await heard;
        await route.fulfill({ body });
      },
      { times: 1 },
    );
    const socket = page.waitForEvent('websocket');
    await page.reload();
    await expectRow('coming').toContain(`unable to connect 127.0.0.1:${nowhere}`);
    await expectTexts('#node-rows th').toEqual(['coming', 'flat']);
    expect([body.includes('leaving'), body.includes('capabilit')]).toEqual([true, false]);
    await gateway.send('DELETE', nodeUrl('coming'));
  });
});

describe('the form', () => {
  it.each(['a/b,c', `it's "so" + 100%25 #&`, '..', MARKUP])('adds a switch named %s, which opens', async (id) => {
    await add({ Name: id, ...LOGIN });
    await expectText('#add-outcome').toBe(`Added ${id}.`);
    await expectRow(id).toBe(`${id} connected 127.0.0.1:${device.port}`);
    await link(id).click();
    await expectText('#event-sources').toBe('Listening for notifications and changes of data');
    expect([await page.locator('h1:visible').innerText(), await page.locator('main img').count()]).toEqual([id, 0]);
    await page.goBack();
    await gateway.send('DELETE', nodeUrl(id));
  });

  it("overwrites no node, gives the gateway's refusal, and keeps no password", async () => {
    await add({ Name: 'flat', ...LOGIN, Port: nowhere, Password: 'hunter2' });
    await expectText('#add-outcome').toBe('Not added: a device of this name exists already');
    expect((await gateway.get(`${nodeUrl('flat')}/port`)).text).toContain(device.port);
    await add({ Name: 'other', Host: 'no such host', Password: 'hunter2' });
    await expectText('#add-outcome').toBe('Not added: host: "no such host" is not a valid host');
    expect(await form.locator('[type=password]').inputValue()).toBe('');
    expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);
    expect(page.url() + (await page.content())).not.toContain('hunter2');
  });

  it.each([
    ['SSH with a stored key', { Username: 'me', 'Key id': 'k' }, '"key-id":"k"'],
    ['TLS with stored keys', {}, '"name":"TLS"'],
    ['TCP, with no login', {}, 'tcp-only":true'],
  ])('adds a node for %s', async (way, fields, stored) => {
    await form.getByLabel('Connect by').selectOption(way);
    await add({ Name: way, Host: '127.0.0.1', Port: nowhere, ...fields });
    await expectText('#add-outcome').toBe(`Added ${way}.`);
    expect((await gateway.get(`${nodeUrl(way)}?content=config`)).text).toContain(stored);
    await gateway.send('DELETE', nodeUrl(way));
  });

  it('tells a user who is no longer an admin the role that it needs', async () => {
    await addUser(gateway, 'former', 'admin');
    const former = await openPage(browser, gateway.url, { username: 'former', password: 'former-password' });
    const theirs = statusPage(former.page);
    await Promise.all([former.page.waitForResponse(/\/session$/), former.page.goto(gateway.url)]);
    await addUser(gateway, 'former', 'read-only');
    await theirs.add({ Name: 'mine', ...LOGIN });
    await theirs.expectText('#add-outcome').toMatch(/^Not added: .*needs the role admin, not read-only/);
    await former.page.close();
  });

  it('is not offered to a read-only user, who can watch all the same', async () => {
    await addUser(gateway, 'reader', 'read-only');
    const reader = await openPage(browser, gateway.url, { username: 'reader', password: 'reader-password' });
    const theirs = statusPage(reader.page);
    await reader.page.goto(gateway.url);
    await theirs.link('flat').waitFor();
    await theirs.expectText('main').not.toContain('Add a device');
    await theirs.link('flat').click();
    await theirs.expectText('#event-sources').toBe('Listening for notifications and changes of data');
    await reader.page.close();
  });
});

it('works by keyboard alone, with the focus in sight', async () => {
  const { keyboard } = page;
  const tabTo = async (name) => {
    for (let presses = 0; presses < 20 && (await focused()) !== name; presses++) await keyboard.press('Tab');
    const outline = await page.evaluate(() => getComputedStyle(document.activeElement).outlineStyle);
    expect([await focused(), outline]).toEqual([name, 'solid']);
  };
  await page.goto(gateway.url);
  await tabTo('Add a device');
  await keyboard.press('Enter');
  for (const text of ['typed', '127.0.0.1', String(device.port), '', 'admin']) {
    await keyboard.type(text);
    await keyboard.press('Tab');
  }
  await keyboard.type('admin\n');
  await expectRow('typed').toContain('connected');
  await tabTo('typed');
  await keyboard.press('Enter');
  await expectText('.group h3').toBe('br0\nbr1');
  expect(await focused()).toBe('typed');
  await tabTo('Open in the explorer');
  await tabTo('Only');
  await keyboard.press('Space');
  await expectText('#no-groups').toBe('No port matches.');
  await tabTo('Skip to the events');
  await keyboard.press('Enter');
  expect(await page.evaluate(() => document.activeElement.id)).toBe('event-list');
  await tabTo('Devices');
  await keyboard.press('Enter');
  await expect.poll(() => page.evaluate(() => document.activeElement.hash)).toBe('#node=typed');
  for (const key of ['Shift+Tab', 'Shift+Tab', 'Shift+Tab', 'ArrowRight', 'ArrowRight']) await keyboard.press(key);
  await expectText('#no-nodes').toBe('No device matches.');
  await expectText('#announcements').toBe('0 devices match');
});

it('fits a phone, with a way in sight to what is far below', async () => {
  const phone = (await openPage(browser, gateway.url)).page;
  const shown = statusPage(phone);
  const expectReach = async (button, target) => {
    expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await phone.getByRole('button', { name: button }).click();
    expect((await phone.locator(target).boundingBox()).y).toBeLessThan(640);
  };
  await phone.setViewportSize({ width: 360, height: 640 });
  await phone.goto(gateway.url);
  await shown.expectRow('flat').toContain('connected');
  await expectReach('Add a device', '[name=node-id]');
  await shown.link('flat').click();
  await shown.expectText('.group h3').toBe('br0\nbr1');
  await expectReach('Skip to the events', '#event-list');
  await phone.close();
});

describe('with 1,200 nodes', () => {
  const ids = Array.from({ length: 1200 }, (_, index) => `n${index + 1}`);
  const domSize = () => page.locator('*').count();

  it('shows a page of them, in the order that people count', async () => {
    for (const id of ['flat', 'typed']) await gateway.send('DELETE', nodeUrl(id));
    await page.goto(gateway.url);
    await expectText('#link').toBe('live');
    await post(...ids.map((id) => failing(id, nowhere)));
    await expectText('#count-unable-to-connect').toBe('1,200');
    await expectTexts('#node-rows th').toEqual(ids.slice(0, 50));
    await page.getByRole('button', { name: 'Last' }).press('Enter');
    await expectRow('n1200').toContain(`unable to connect 127.0.0.1:${nowhere} 127`);
    await page.getByRole('button', { name: 'Previous' }).press('Enter');
    await expectText('.range').toBe('1,101–1,150 of 1,200');
    expect(await domSize()).toBeLessThan(1000);
  });

  it('filters them, from the first page', async () => {
    await page.getByLabel('Filter devices').fill('N10');
    await expectText('.range').toBe('1–50 of 111');
    await page.getByLabel('Filter devices').fill('refused');
    await expectText('#count-all').toBe('1,200');
    await page.getByLabel('Filter devices').fill('');
  });

  it('keeps the focus while all of them change', async () => {
    await page.getByLabel('Unable to connect').check();
    await expectText('#announcements').toBe('1,200 devices match');
    await link('n7').focus();
    const patient = { 'max-connection-attempts': 0, 'min-backoff-millis': 60_000 };
    await gateway.send('PATCH', TOPOLOGY, {
      topology: [{ 'topology-id': 'topology-netconf', node: ids.map((id) => ({ 'node-id': id, ...patient })) }],
    });
    await expectText('#count-connecting').toBe('1,200');
    await expectTexts('#node-rows th').toEqual(['n7']);
    expect(await focused()).toBe('n7');
    await gateway.send('DELETE', nodeUrl('n7'));
    await expect.poll(focused).toBe('Devices');
    expect(faults).toEqual([]);
  });
});
