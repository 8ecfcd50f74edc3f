import { expect, it } from 'vitest';
import { openBrowser } from '../support/browser.ts';
import { mounted } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { putGroup, SSO_SECRET, ssoFlags, testProvider } from '../support/sso.ts';

const provider = await testProvider();
const gateway = await testGateway(ssoFlags(provider), SSO_SECRET);
// Under another name than the provider's, the gateway is another site, as it is in earnest.
const url = gateway.url.replace('127.0.0.1', 'localhost');
provider.register(url);
await putGroup(gateway, 'noc', 'read-only');
const device = await mounted(gateway);
const { browser, page: withPassword } = await openBrowser(url);

/** Dismisses the prompt for a password, which Playwright does after a wrong one, and chooses at the provider's page. */
async function signOn(path, choice) {
  const page = await (await browser.newContext({ httpCredentials: { username: '', password: '' } })).newPage();
  const faults = [];
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  await page.goto(url + path);
  await page.getByRole('link', { name: 'Log in with single sign-on' }).click();
  await page.getByRole('button', { name: choice }).click();
  return { page, faults };
}

it('reaches the status page by single sign-on, and leaves it by logging out', async () => {
  const { page } = await signOn('/', 'bob');
  await page.getByText(device.id).first().waitFor();
  expect(await page.evaluate('document.cookie')).toBe('');
  await page.evaluate("fetch('session', { method: 'DELETE' })");
  await page.reload();
  await page.getByText('the session has ended').waitFor();
});

it('comes back to the explorer, which asks the provider nothing', async () => {
  const { page, faults } = await signOn('/openapi/explorer/index.html?a=b', 'bob');
  await page.locator('.opblock-tag').first().waitFor();
  expect(page.url()).toContain('/openapi/explorer/index.html?a=b');
  expect(faults).toEqual([]);
});

it.each([
  ['eve', '"oidc:eve" has no rights here'],
  ['Cancel', 'the provider has refused the login'],
])('tells on a page why %s gives no session', async (choice, cause) =>
  (await signOn('/', choice)).page.getByText(cause).waitFor(),
);

it('still takes a password by Basic', async () => {
  await withPassword.goto(url);
  await withPassword.getByText(device.id).first().waitFor();
});
