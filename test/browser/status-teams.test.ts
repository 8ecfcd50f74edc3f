import { describe, expect, it } from 'vitest';
import { openBrowser, openPage } from '../support/browser.ts';
import { mounted } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { statusPage } from '../support/status-page.ts';
import { addTeamUser } from '../support/users.ts';

const gateway = await testGateway({ 'poll-interval': '200' });
const [ams, fra] = await Promise.all(
  ['ams', 'fra'].map((value) => mounted(gateway, {}, { 'ofgate:label': [{ name: 'site', value }] })),
);
const { browser } = await openBrowser(gateway.url);

describe.each([
  ['site', undefined],
  ['paths', ['/capable-switch/resources/port']],
])('the status page of a user with a grant for some %s', async (username, path) => {
  await addTeamUser(gateway, username, 'none', { role: 'operator', select: 'site=ams', path });
  const { page, faults } = await openPage(browser, gateway.url, { username, password: `${username}-password` });
  const { expectRow, expectText, link } = statusPage(page);

  it("lists the user's nodes alone", async () => {
    await page.goto(gateway.url);
    await page.waitForTimeout(3000);
    await expectRow(ams.id).toContain('connected');
    expect(await page.content()).not.toContain(fra.id);
  });

  it('draws a switch, and follows its changes', async () => {
    await link(ams.id).click();
    await expectText('body').toContain('eth1/1');
    const port = `${ams.root}/resources/port=eth1%2F1/configuration/admin-state`;
    const state = path ? 'up' : 'down';
    await expectText('body').toMatch(/Listening for.*changes of data/);
    await gateway.send('PUT', port, { 'admin-state': state });
    await expectText('body').toContain(`port[eth1/1]/configuration/admin-state: ${state}`);
    await page.waitForTimeout(1500);
    expect(faults).toEqual([]);
  });
});
