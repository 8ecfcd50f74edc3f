import { describe, expect, it } from 'vitest';
import { gatewayProcess } from '../support/command.ts';
import { testDevice } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { checkUndoing, NET, outputOf } from '../support/history.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { moduleText } from '../support/schema.ts';

const yang = scratch({ 'net.yang': NET });

/** Without what has no meaning: empty containers, and the order of the one list that has none. */
function comparable(xml) {
  const sorted = xml.replace(/(<port>.*?<\/port>)+/, (ports) =>
    ports
      .match(/<port>.*?<\/port>/g)
      .sort()
      .join(''),
  );
  const empty = /<(net|fixed|ports|qos|acl|dns)( [^>]*)?(\/>|><\/\1>)/g;
  let net = /<net[ >].*<\/net>/.exec(sorted)?.[0] ?? '';
  while (net.match(empty)) net = net.replace(empty, '');
  return net;
}

it.concurrent.each(['running', 'candidate'])(
  'reverts and a restore give netconfd its first configuration again after random writes to %s',
  async (target) => {
    const [gateway, { port }] = await Promise.all([testGateway(), netconfd({ modules: [`${yang}/net.yang`], target })]);
    const device = { id: target, url: await gateway.mount(target, port) };
    const read = async () => comparable(await runningConfig(port));
    await checkUndoing(gateway, device, read, { hasAttributes: false, numRuns: Number(process.env.RUNS ?? 10) });
  },
);

describe.each(['running', 'candidate'])('netconfd, editing %s', async (target) => {
  const folder = scratch({
    'box.yang': moduleText(
      'box',
      `container box {
         leaf mode { type string; }
         container lag { when "../mode != 'off'"; leaf hash { type string; } }
         choice address { leaf dhcp { type empty; } container fixed { leaf ip { type string; } } }
         container dns { leaf-list server { type string; ordered-by user; } }
       }`,
    ),
  });
  const [gateway, { port }] = await Promise.all([testGateway(), netconfd({ modules: [`${folder}/box.yang`], target })]);
  const url = `${await gateway.mount('sw', port)}/box:box`;
  const box = { mode: 'on', lag: { hash: 'mac' }, dhcp: [null], dns: { server: ['a'] } };
  const read = async () => /<box .*<\/box>/.exec(await runningConfig(port))[0];

  it.each([
    ['a node that it has deleted since its when became false', '/mode', { mode: 'off' }],
    ['a case that it has deleted for an empty container', '/fixed', { fixed: {} }],
    ['a leaf-list that has got a new first entry', '/dns/server=b?insert=first', { server: ['b'] }],
  ])('has no drift by, and a revert puts back, %s', async (_, path, body) => {
    await gateway.send('PUT', url, { box });
    const first = await read();
    await outputOf(gateway, 'snapshot');
    const id = (await gateway.send('PUT', url + path, body)).headers.get('ofgate-change');
    expect((await outputOf(gateway, 'drift')).result).toEqual([{ node: 'sw', status: 'in-sync' }]);
    await outputOf(gateway, 'revert', { 'change-id': id });
    expect(await read()).toBe(first);
  });
});

const rename = { operation: 'replace', target: '/net/name', value: { name: 'new' } };
const WRITES = {
  edit: (gateway, url) => gateway.send('PUT', `${url}/net:net/name`, { name: 'new' }),
  apply: (gateway, _, node) => apply(gateway, [{ node, edit: rename }]),
};

describe.each([
  ['edit', 'running'],
  ['edit', 'candidate'],
  ['apply', 'candidate'],
])('kill -9 during an %s of %s', (kind, target) => {
  it('leaves a record of each change that a device has, and no false outcome', async () => {
    const [directory, witness] = [scratch(), await testGateway({ history: 'false' })];
    let gateway = await gatewayProcess(directory);
    const found = [];
    // The last round has no RPC left to be killed at, and is killed after its reply.
    for (let step = 0, isAnswered = false; !isAnswered; step++) {
      const [device, node] = [await testDevice({ yang, target, tcp: true }), `sw${step}`];
      const mount = (each) => each.mount(node, device.port, { 'tcp-only': true });
      const [url] = await Promise.all([mount(gateway), mount(witness)]);
      await witness.send('PUT', `${url}/net:net/name`, { name: 'old' });
      let count = 0;
      // The device carries the RPC out, and its reply is never sent.
      const carriedOut = new Promise((resolve) => {
        device.script = (rpc) => rpc.forward(count++ === step ? () => void resolve(false) : undefined);
      });
      const answered = WRITES[kind](gateway, url, node).then(() => true, Boolean);
      isAnswered = await Promise.race([carriedOut, answered]);
      await gateway.stop('SIGKILL');
      device.script = (rpc) => rpc.forward();
      gateway = await gatewayProcess(directory);
      const name = (await witness.get(`${url}/net:net/name`)).json['net:name'];
      const { change } = await outputOf(gateway, 'history', { node });
      found.push(`${name} ${change?.[0].result[0].outcome ?? 'unrecorded'}`);
    }
    expect(found.join()).toMatch(/^(old unrecorded,)+(old unknown,)*(new unknown,)+(new applied,)*new applied$/);
  });
});
