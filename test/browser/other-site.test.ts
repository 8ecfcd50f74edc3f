import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { openBrowser } from '../support/browser.ts';
import { mounted } from '../support/device.ts';
import { atEnd, operationsOf, testGateway } from '../support/gateway.ts';

it("keeps another site's page from using the browser's login", async () => {
  const gateway = await testGateway();
  const device = await mounted(gateway);
  const site = createServer((_, reply) =>
    reply.setHeader('content-type', 'text/html').end('<form method="post"></form>'),
  ).listen(0, '127.0.0.1');
  atEnd(() => site.close());
  await once(site, 'listening');
  const { page } = await openBrowser(gateway.url);
  const attempt = ([rpc, stream]) =>
    fetch(rpc, { method: 'POST', mode: 'no-cors', credentials: 'include' })
      .catch(() => {})
      .then(
        () =>
          new Promise((resolve) =>
            Object.assign(new WebSocket(stream), { onopen: () => resolve('open'), onerror: () => resolve('refused') }),
          ),
      );
  const urls = [
    `${gateway.url}${operationsOf(device.url)}/ietf-netconf:discard-changes`,
    `${gateway.url.replace('http', 'ws')}/rests/streams/json/NETCONF`,
  ];

  await page.goto(`${gateway.url}/openapi/explorer/index.html`);
  await page.evaluate((url) => fetch(url), nodeUrl(device.id));
  expect([await page.evaluate(attempt, urls), device.takeNames()]).toEqual(['open', ['discard-changes']]);

  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  expect(await page.evaluate(attempt, urls)).toBe('refused');
  const posted = page.waitForResponse(urls[0]);
  await page.evaluate((action) => Object.assign(document.forms[0], { action }).submit(), urls[0]);
  expect([(await posted).status(), device.takeNames()]).toEqual([403, []]);
});
