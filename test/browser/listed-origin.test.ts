import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it } from 'vitest';
import { openBrowser } from '../support/browser.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { TOASTER } from '../support/toaster.ts';

const site = createServer((_, reply) => reply.setHeader('content-type', 'text/html').end('<p>')).listen(0, '127.0.0.1');
atEnd(() => site.close());
await once(site, 'listening');
const origin = `http://localhost:${site.address().port}`;
const gateway = await testGateway({
  'cors-origins': origin,
  'use-sse': 'false',
  'model-dir': scratch({ 'toaster.yang': TOASTER }),
});
await gateway.send('PUT', '/rests/data/toaster:toaster', { toaster: { darknessFactor: 1e6 } });
const { browser } = await openBrowser(gateway.url);
// This page has no saved login, so only its ticket can open the stream.
const page = await browser.newPage();
await page.goto(origin);

it.each([
  ['WebSocket', 'make-toast', 'down'],
  ['EventSource', 'cancel-toast', 'up'],
])("takes the steps of OpenDaylight's browser tutorial, with a %s", async (kind, rpc, status) => {
  const event = await page.evaluate(
    async ([base, kind, rpc]) => {
      const headers = { Authorization: `Basic ${btoa('admin:admin')}`, 'Content-Type': 'application/json' };
      const call = (name, body?) => fetch(`${base}/rests/operations/${name}`, { method: 'POST', headers, body });
      const input = {
        path: '/toaster:toaster/toaster:toasterStatus',
        'sal-remote-augment:datastore': 'OPERATIONAL',
        'sal-remote-augment:scope': 'ONE',
      };
      const created = await call('sal-remote:create-data-change-event-subscription', JSON.stringify({ input }));
      const name = (await created.json())['sal-remote:output']['stream-name'];
      const streams = `${base}/rests/data/ietf-restconf-monitoring:restconf-state/streams`;
      const location = (await fetch(`${streams}/stream/${name}`, { headers })).headers.get('Location');
      const source = kind === 'WebSocket' ? new WebSocket(location) : new EventSource(location.replace('ws', 'http'));
      return new Promise((resolve, reject) => {
        source.onopen = () => call(`toaster:${rpc}`);
        source.onmessage = ({ data }) => resolve(data);
        source.onerror = () => reject(new Error('the stream was refused'));
      });
    },
    [gateway.url, kind, rpc],
  );
  expect(event).toContain(`>${status}</toasterStatus>`);
});
