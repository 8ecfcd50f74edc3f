import { expect, it } from 'vitest';
import { errorOf, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();

it.each(['text/html,application/xml;q=0.9', '*/*'])('serves the status page at / for %s', async (accept) => {
  const { status, headers } = await gateway.get('/', { accept });
  expect([status, headers.get('content-type'), headers.get('vary')]).toEqual([
    200,
    'text/html; charset=utf-8',
    'accept',
  ]);
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';(?!.*unsafe)/);
});

it.each([
  ['GET', 'application/yang-data+json'],
  ['POST', '*/*'],
])('tells a script that sends %s / for %s where the data is', async (method, accept) =>
  expect(errorOf(await gateway.send(method, '/', undefined, { accept }))).toMatchObject({
    status: 404,
    'error-message': expect.stringContaining('data is under /rests/data'),
  }),
);

it.each([
  'absent.js',
  'main.ts',
  'explorer.css',
  '..%2Fexplorer.js',
  '..%2F..%2Fbin%2Fofgate.js',
  `${'a'.repeat(300)}.js`,
])('serves no file but those of the page: %s', async (name) =>
  expect((await gateway.get(`/status/${name}`)).status).toBe(404),
);
