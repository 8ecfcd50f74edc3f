import { readFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { COSTLY_EXCHANGES, callHome, launchWithExchange } from '../../dev/lab/key-exchanges.ts';
import { untilStatus } from '../support/call-home.ts';
import { SWITCH } from '../support/device.ts';
import { atEnd, testGateway } from '../support/gateway.ts';

// ssh2 takes this function from node:crypto as it loads, so it is replaced before that.
await vi.hoisted(async () =>
  vi.spyOn((await import('node:crypto')).default, 'createDiffieHellman').mockImplementation(() => {
    throw new Error("ssh2 had Node test a group's prime, which freezes the process");
  }),
);

const gateway = await testGateway({ 'call-home-port': '0' });

async function launched(exchange) {
  const device = await launchWithExchange(exchange);
  atEnd(() => device.dispose());
  return device;
}

it.each(Object.keys(COSTLY_EXCHANGES))('mounts and reads an OpenSSH that has %s', async (exchange) => {
  const device = await launched(exchange);
  const url = await gateway.mount(`sw${device.port}`, device.port, {
    'legacy-algorithms': exchange.startsWith('legacy'),
  });
  for (let reads = 0; reads < 10; reads++) expect((await gateway.get(`${url}/${SWITCH}`)).status).toBe(200);
});

it('learns the host key of an unlisted caller that has only group exchange', async () => {
  const device = await launched('only group exchange');
  await callHome(device, gateway.portsOf('call-home-port')[0]);
  await untilStatus(gateway, readFileSync(device.path('host_key.pub'), 'utf8').split(' ')[1], 'FAILED_NOT_ALLOWED');
});
