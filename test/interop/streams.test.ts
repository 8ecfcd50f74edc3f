import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, labSwitch } from '../../dev/lab/switches.ts';
import { execute, startOfgate } from '../support/command.ts';
import { operationsOf, testGateway } from '../support/gateway.ts';
import { changeStream, changesIn, nodeIdentifier, sse, webSocket } from '../support/listeners.ts';
import { QUICK } from '../support/notifier.ts';
import { netconfd } from '../support/peers.ts';

describe('netconfd as a switch and a toaster', async () => {
  const lab = labSwitch(HAS_PUBLISHED ? 'published' : 'own', 4);
  const [device, gateway] = await Promise.all([
    netconfd({ ...lab, modules: [...lab.modules, 'toaster'] }),
    testGateway(),
  ]);
  const url = await gateway.mount('sw', device.port, QUICK);
  const stream = (encoding, query = '') => `${gateway.url}/rests/streams/${encoding}/node=sw${query}`;
  const all = await Promise.all(
    [sse, webSocket].flatMap((listen) => ['json', 'xml'].map((encoding) => listen(stream(encoding)))),
  );
  const [json] = all;
  const rename = (id) => gateway.send('PUT', `${url}/${lab.module}:capable-switch/id`, { id });
  const everyone = (pattern) => Promise.all(all.map((listener) => listener.next(pattern)));

  it('sends netconf-config-change over SSE and WebSocket, in JSON and XML', async () => {
    await rename('first');
    const [inJson, inXml, ...onSockets] = await everyone('netconf-config-change');
    expect(
      JSON.parse(inJson)['ietf-restconf:notification']['ietf-netconf-notifications:netconf-config-change'],
    ).toMatchObject({
      'changed-by': { username: 'admin', 'session-id': expect.any(Number) },
      edit: [{ target: '/of-config1.1.1:capable-switch/id' }],
    });
    expect([await execute('xmllint', ['--noout', '-'], { input: inXml }), onSockets]).toEqual([
      { code: 0, stdout: '', stderr: '' },
      [inJson, inXml],
    ]);
  });

  it("sends toastDone, and shows the guide's toasterStatus going down and up", async () => {
    await gateway.send('PUT', `${url}/toaster:toaster`, { toaster: {} });
    const path = `${nodeIdentifier('sw')}/yang-ext:mount/toaster:toaster/toaster:toasterStatus`;
    const name = await changeStream(gateway, path, {
      'sal-remote-augment:datastore': 'OPERATIONAL',
      'sal-remote-augment:scope': 'ONE',
    });
    const status = await sse(`${gateway.url}/rests/streams/json/${name}`);
    await gateway.send('POST', `${operationsOf(url)}/toaster:make-toast`, { input: { toasterDoneness: 1 } });
    expect((await everyone('toastDone')).map((text) => /toastStatus(?:":"|>)(\w+)/.exec(text)[1])).toEqual([
      'done',
      'done',
      'done',
      'done',
    ]);
    expect(
      (await status.until('"up"'))
        .flatMap(changesIn)
        .map(({ operation, data }) => [operation, data['toaster:toasterStatus']]),
    ).toEqual([
      ['updated', 'down'],
      ['updated', 'up'],
    ]);
  });

  it('replays from start-time', async () => {
    const texts = await (await sse(stream('json', '?start-time=2020-01-01T00:00:00Z'))).until('replayComplete');
    expect(texts.filter((text) => text.includes('toastDone'))).toHaveLength(1);
  });

  it('replays what a reconnect missed, with nothing twice and no gap', async () => {
    const other = await gateway.mount('other', device.port);
    await Promise.all([
      gateway.putNode('sw', device.port, { ...QUICK, 'keepalive-delay': 99 }),
      gateway.send('PUT', `${other}/${lab.module}:capable-switch/resources/queue=voice/id`, { id: 5 }),
    ]);
    await json.next('queue');
    await gateway.until('sw', /"connected"/);
    await rename('second');
    await json.next('capable-switch/id');
    expect([new Set(json.texts()).size, json.raw().includes('ofgate:gap')]).toEqual([json.events.length, false]);
  });

  it('replays what was missed before the first event, by the time that the device tells', async () => {
    const quiet = await gateway.mount('quiet', device.port, QUICK);
    const filter = '<netconf-config-change xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-notifications"/>';
    await gateway.send(
      'POST',
      `${operationsOf(quiet)}/notifications:create-subscription`,
      `<input xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><filter type="subtree">${filter}</filter></input>`,
    );
    const listener = await sse(`${gateway.url}/rests/streams/json/subscription=quiet`);
    await gateway.putNode('quiet', 1, QUICK);
    await gateway.send('PUT', `${url}/${lab.module}:capable-switch/resources/queue=voice/id`, { id: 6 });
    await gateway.putNode('quiet', device.port, QUICK);
    const texts = await listener.until('queue|ofgate:gap');
    expect(texts.join()).not.toContain('ofgate:gap');
    await json.next('queue');
  });

  it('keeps delivering on the same connection after a restart, and tells of the gap', async () => {
    await device.kill();
    await gateway.until('sw', /"connecting"/);
    await device.start();
    await gateway.until('sw', /"connected"/);
    await rename('third');
    await json.next('ofgate:gap');
    expect(await json.next('netconf-config-change')).toContain('capable-switch/id');
  });
});

it("gives ncclient the simulator's notifications, live and replayed", async () => {
  const { ready } = await startOfgate(
    ['simulate', '--port', '0', '--ports', '4', '--flap-interval', '100'],
    /port (\d+)/,
  );
  const script = `
from ncclient import manager
m = manager.connect(host="127.0.0.1", port=${ready}, username="admin", password="admin", hostkey_verify=False, allow_agent=False, look_for_keys=False)
m.create_subscription(start_time="2020-01-01T00:00:00Z")
names = []
while "replayComplete" not in names or names[-1] != "port-flapped":
    names.append(m.take_notification().notification_ele[1].tag.split("}")[1])
print(*[name for name in names[:-1] if name != "port-flapped"])`;
  expect((await execute('/usr/bin/python3', ['-c', script])).stdout).toBe('netconf-session-start replayComplete\n');
});
