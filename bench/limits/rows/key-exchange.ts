import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { Netconfd } from '../../../dev/lab/netconfd.ts';
import { labSwitch } from '../../../dev/lab/switches.ts';
import { expectCount, expectStatus, type Row } from '../row.ts';
import type { Trial } from '../trial.ts';

const GROUP_EXCHANGE = 'diffie-hellman-group-exchange-sha256';
const EITHER = `diffie-hellman-group14-sha256,${GROUP_EXCHANGE}`;
const CALLERS = '/rests/data/odl-netconf-callhome-server:netconf-callhome-server/allowed-devices';

/** With a cipher of 256 bits, a client asks for the largest group that the server has. */
async function launch(trial: Trial, algorithms: string): Promise<Netconfd> {
  const sshd = [`KexAlgorithms ${algorithms}`, 'Ciphers aes256-ctr'];
  const device = await Netconfd.launch({ ...labSwitch('own', 1), sshd });
  trial.atEnd(() => device.dispose());
  return device;
}

function mount(algorithms: string): Row['run'] {
  return async (trial) => {
    const { port } = await launch(trial, algorithms);
    const url = await trial.measure(() => trial.client.mount(trial.newNode(), port));
    const reply = await trial.client.get(`${url}/of-config1.1.1:capable-switch/id`);
    expectStatus(reply, 200);
    expectCount(reply.text, '"lab"', 1);
    return { text: 'mounted and read' };
  };
}

function callHome(algorithms: string): Row['run'] {
  return async (trial) => {
    const { port } = await launch(trial, algorithms);
    const isListed = await trial.measure(async () => {
      const [device, gateway] = [connect(port, '127.0.0.1'), connect(trial.rig.gateway.callHomePort, '127.0.0.1')];
      pipeline(device, gateway, device, () => {});
      trial.atEnd(() => gateway.destroy());
      const caller = await new Promise((resolve, reject) => {
        gateway.on('connect', () => resolve(gateway.localPort)).on('error', reject);
      });
      return trial.until(async () => (await trial.client.get(CALLERS)).text.includes(`"127.0.0.1:${caller}"`), 30_000);
    });
    if (!isListed) throw new Error('the caller was never listed');
    return { text: 'listed as not allowed' };
  };
}

export const KEY_EXCHANGE_ROWS: readonly Row[] = [
  {
    name: 'kex-either',
    what: 'mounting an sshd that offers group 14 and group exchange',
    sizes: [1],
    run: mount(EITHER),
  },
  {
    name: 'kex-only',
    what: 'mounting an sshd that offers only group exchange',
    sizes: [1],
    run: mount(GROUP_EXCHANGE),
  },
  {
    name: 'kex-call-home',
    what: 'an unlisted sshd that offers only group exchange calls home',
    sizes: [1],
    run: callHome(GROUP_EXCHANGE),
  },
];
