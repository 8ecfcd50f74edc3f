import { expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';

const gateway = await testGateway();
const figures = async () => {
  const lines = (await gateway.get('/metrics')).text.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(
    lines.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.slice(line.lastIndexOf(' ')))]),
  );
};

it('counts mounts, requests, RPCs, reconnects and listeners, and names no node', async () => {
  const device = await mounted(gateway, {}, { 'min-backoff-millis': 1 });
  await gateway.putNode('dead', 1, { 'max-connection-attempts': 1 });
  await gateway.until('dead', /unable/);
  const before = await figures();
  for (const _ of [1, 2, 3]) await gateway.send('HEAD', `${device.root}/id`);
  const listener = await sse(`${gateway.url}/rests/streams/json/NETCONF`);
  const after = await figures();
  expect(after).toMatchObject({
    'ofgate_mounts{status="connected"}': 1,
    'ofgate_mounts{status="connecting"}': 0,
    'ofgate_mounts{status="unable-to-connect"}': 1,
    'ofgate_request_duration_seconds_count{method="HEAD",status="200"}': 3,
    ofgate_rpc_duration_seconds_count: before.ofgate_rpc_duration_seconds_count + 3,
    ofgate_reconnects_total: 0,
    ofgate_listeners: 1,
    'ofgate_event_loop_delay_seconds{quantile="0.99"}': expect.any(Number),
  });
  expect(Object.keys(after).filter((name) => /dead|device/.test(name))).toEqual([]);
  listener.close();
  device.hangUp();
  await expect.poll(figures).toMatchObject({ ofgate_reconnects_total: 1, ofgate_listeners: 0 });
});
