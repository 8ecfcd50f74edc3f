import { expect, it } from 'vitest';
import { labSwitch } from '../../dev/lab/switches.ts';
import { openBrowser } from '../support/browser.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { moduleText } from '../support/schema.ts';

const MARKUP = '<img src=x onerror=alert(1)> <b>bold</b> [link](http://example.com) *stars* http://example.com';
const nameOf = (id) => `${id} resources - RestConf RFC 8040`;
const many = Array.from({ length: 40 }, (_, index) => `container c${index} { uses leaves; }`).join('');
const leaves = Array.from({ length: 40 }, (_, index) => `leaf l${index} { type string; }`).join('');
const yang = scratch({
  'odd.yang': moduleText('odd', `container box { description "${MARKUP}"; leaf a { type string; } }`),
  'large.yang': moduleText('large', `grouping leaves { ${leaves} } container all { ${many} }`),
});
const [gateway, real, odd] = await Promise.all([testGateway(), netconfd(labSwitch('own', 8)), testDevice({ yang })]);
await gateway.mount('sw', real.port);
await gateway.mount('<i>odd</i>', odd.port);
const { page, faults, picture } = await openBrowser(gateway.url);
const explorer = `${gateway.url}/openapi/explorer/index.html`;

async function openOperation(method, ending) {
  const block = page.locator(`.opblock-${method}`).filter({ has: page.locator(`[data-path$="${ending}"]`) });
  await block.locator('.opblock-summary-control').click();
  return block;
}

async function execute(block) {
  await block.getByRole('button', { name: 'Execute' }).click();
  return block.locator('.live-responses-table tbody .response-col_status').innerText();
}

it('logs in, and lists the connected devices', async () => {
  await page.goto(explorer);
  await page.getByText('network-topology:network-topology/topology/node', { exact: true }).waitFor();
  expect(await page.locator('.topbar option').allInnerTexts()).toEqual(['Controller', 'sw', '<i>odd</i>'].map(nameOf));
  await picture('explorer-gateway');
});

it('reads a port of the chosen switch at the first click', async () => {
  await page.locator('.topbar select').selectOption({ label: nameOf('sw') });
  await page.getByText(`${SWITCH}/resources/port`, { exact: true }).click();
  await picture('explorer-switch');
  const block = await openOperation('get', 'resources/port={resource-id}');
  await block.getByRole('button', { name: 'Try it out' }).click();
  expect(await execute(block)).toBe('200');
  expect(await block.locator('.live-responses-table').innerText()).toContain('"resource-id": "eth1/3"');
  await block.locator('.live-responses-table').scrollIntoViewIfNeeded();
  await picture('explorer-get');
});

it('changes the switch with a PUT, as it stands and with another key typed in', async () => {
  const block = await openOperation('put', 'resources/port={resource-id}');
  await block.getByRole('button', { name: 'Try it out' }).click();
  expect(await execute(block)).toBe('204');
  await block.getByPlaceholder('resource-id').fill('eth2/7');
  await expect.poll(() => block.locator('textarea').inputValue()).toContain('"eth2/7"');
  await block.locator('textarea').fill((await block.locator('textarea').inputValue()).replace('"up"', '"down"'));
  await picture('explorer-put');
  await block.getByRole('button', { name: 'Clear' }).click();
  expect(await execute(block)).toBe('201');
  expect(await runningConfig(real.port)).toContain(
    '<resource-id>eth2/7</resource-id><configuration><admin-state>down<',
  );
});

it("opens the guide's URL for a device, and shows its descriptions as text", async () => {
  await page.goto(`${explorer}?urls.primaryName=${encodeURIComponent(nameOf('<i>odd</i>'))}`);
  await page.getByText('odd:box', { exact: true }).click();
  const description = (await openOperation('get', 'odd:box')).locator('.opblock-description');
  expect([await description.innerText(), await description.locator('img, b, a, em').count()]).toEqual([MARKUP, 0]);
  await picture('explorer-text');
});

it('leaves out levels of a large model, and shows them by module and subtree', async () => {
  expect(await page.locator('.info').innerText()).toContain('This model is large');
  await page.getByLabel('Module').selectOption('large');
  await page.getByLabel('Subtree').fill('large:all/c7');
  await page.getByRole('button', { name: 'Show' }).click();
  await page.waitForURL(/subtree=large/);
  await page.getByText('large:all', { exact: true }).click();
  await page.locator('[data-path$="large:all/c7/l0"]').first().waitFor();
  expect(await page.locator('[data-path*="/c0"]').count()).toBe(0);
});

it('says what is wrong with its URL', async () => {
  await page.goto(`${explorer}?urls.primaryName=gone`);
  await expect.poll(() => page.getByRole('alert').first().innerText()).toContain('"gone" is not connected');
  await page.goto(`${explorer}?subtree=nothing`);
  await expect.poll(() => page.getByRole('alert').first().innerText()).toContain('subtree: ');
  expect(faults).toEqual([]);
});
