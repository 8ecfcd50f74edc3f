import { ok } from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { type CostlyExchange, callHome, launchWithExchange } from '../../../dev/lab/key-exchanges.ts';
import type { Netconfd } from '../../../dev/lab/netconfd.ts';
import { expectCount, expectStatus, type Row } from '../row.ts';
import type { Trial } from '../trial.ts';

const CALLERS = '/rests/data/odl-netconf-callhome-server:netconf-callhome-server/allowed-devices';
const LISTING_MILLIS = 5000;

async function launch(trial: Trial, exchange: CostlyExchange): Promise<Netconfd> {
  const device = await launchWithExchange(exchange);
  trial.atEnd(() => device.dispose());
  return device;
}

function mounting(name: string, exchange: CostlyExchange): Row {
  return {
    name,
    what: `mounting an sshd that has ${exchange}`,
    sizes: [1],
    async run(trial) {
      const { port } = await launch(trial, exchange);
      const url = await trial.measure(() => trial.client.mount(trial.newNode(), port));
      const reply = await trial.client.get(`${url}/of-config1.1.1:capable-switch/id`);
      expectStatus(reply, 200);
      expectCount(reply.text, '"lab"', 1);
      return { text: 'mounted and read' };
    },
  };
}

export const KEY_EXCHANGE_ROWS: readonly Row[] = [
  mounting('kex-either', 'group 14 or group exchange'),
  mounting('kex-only', 'only group exchange'),
  {
    name: 'kex-call-home',
    what: 'an unlisted sshd that has only group exchange calls home',
    sizes: [1],
    async run(trial) {
      const device = await launch(trial, 'only group exchange');
      const hostKey = readFileSync(device.path('host_key.pub'), 'utf8').split(' ')[1] as string;
      await trial.measure(() => callHome(device, trial.rig.gateway.callHomePort));
      const isListed = async (): Promise<boolean> => (await trial.client.get(CALLERS)).text.includes(hostKey);
      ok(await trial.until(isListed, LISTING_MILLIS), 'the caller was never listed');
      return { text: 'turned away, and listed with its key' };
    },
  },
];
