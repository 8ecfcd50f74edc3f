import { expect, it } from 'vitest';
import { labSwitch } from '../../dev/lab/switches.ts';
import { testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { NEW_CONTROLLER, stress } from '../support/stress.ts';

it.each([{}, { target: 'running', base: '1.0' }])('puts netconfd %j under load, both ways', async (options) => {
  const [device, gateway] = await Promise.all([netconfd({ ...labSwitch('own', 4), ...options }), testGateway()]);
  const netconf = ['netconf', `127.0.0.1:${device.port}`, '--count', 12, '--concurrency', 4, '--sessions', 2];
  const port = `${await gateway.mount('sw', device.port)}/of-config1.1.1:capable-switch/resources/port=eth1%2F{{1..4}}`;
  const restconf = ['restconf', `${gateway.url}${port}/configuration/admin-state`, '--count', 12, '--concurrency', 4];
  for (const args of [
    netconf,
    [...netconf, '--operation', 'edit-config', '--body', NEW_CONTROLLER],
    restconf,
    [...restconf, '--body', '{"admin-state":"down"}'],
  ]) {
    expect(await stress(args)).toMatchObject({
      stderr: expect.not.stringContaining('ofgate:'),
      succeeded: 12,
      errors: [],
    });
  }
  const running = await runningConfig(device.port);
  expect([running.match(/<id>load-\d+</g).length, running.match(/<admin-state>down</g).length]).toEqual([12, 4]);
});
