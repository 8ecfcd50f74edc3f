import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { openBrowser } from '../support/browser.ts';
import { rawPort } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

const gateway = await testGateway();
const device = await notifier(gateway);
const proxy = await rawPort((socket) => {
  const upstream = connect(Number(new URL(gateway.url).port), '127.0.0.1').on('error', () => {});
  socket
    .on('close', () => upstream.destroy())
    .pipe(upstream)
    .pipe(socket);
});
const origin = `http://127.0.0.1:${proxy.port}`;
const { page } = await openBrowser(origin);
// The status page is one whose policy lets a script connect.
await page.goto(origin);

/** Opens Chromium's EventSource, and gives a function that tells its state and the data of its events. */
async function listen(url) {
  const handle = await page.evaluateHandle((path) => {
    const source = Object.assign(new EventSource(path), { texts: [] });
    source.onmessage = ({ data }) => source.texts.push(data);
    return new Promise((resolve) => source.addEventListener('open', () => resolve(source)));
  }, url.slice(gateway.url.length));
  return () => handle.evaluate(({ readyState, texts }) => ({ isClosed: readyState === EventSource.CLOSED, texts }));
}

it('an EventSource that is cut before its first event misses nothing', async () => {
  const own = await notifier(gateway);
  const state = await listen(own.stream());
  await state();
  for (const socket of proxy.sockets) socket.end();
  own.alarm(1);
  await expect.poll(async () => alarmsIn((await state()).texts)).toEqual([1]);
});

it('an EventSource stops reconnecting after the stop-time, with each event once', async () => {
  device.alarm(7);
  const state = await listen(
    device.stream('json', `?start-time=2020-01-01T00:00:00Z&stop-time=${new Date().toISOString()}`),
  );
  await expect.poll(async () => (await state()).isClosed).toBe(true);
  expect(alarmsIn((await state()).texts).filter((alarm) => alarm !== 'gap')).toEqual([7]);
});
