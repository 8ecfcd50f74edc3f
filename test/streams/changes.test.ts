import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { HINT_SPACING_MILLIS } from '../../src/streams/changes/triggers.ts';
import { bareHello, mounted, rawPort, rpcErrorXml, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, operationsOf, testGateway } from '../support/gateway.ts';
import { changeStream, changesIn, nodeIdentifier, sse, webSocket } from '../support/listeners.ts';
import { notifier, QUICK } from '../support/notifier.ts';

const STREAMS = '/rests/data/ietf-restconf-monitoring:restconf-state/streams';
const TOPOLOGY = "/network-topology:network-topology/topology[topology-id='topology-netconf']";
const CREATE = '/rests/operations/sal-remote:create-data-change-event-subscription';
const listenTo = async (gateway, path, options?, query = '') =>
  sse(`${gateway.url}/rests/streams/json/${await changeStream(gateway, path, options)}${query}`);
const briefly = (text) =>
  changesIn(text).map(({ operation, path }) => `${operation} ${path.slice(path.lastIndexOf('/') + 1)}`);

describe("the gateway's own data", async () => {
  const gateway = await testGateway();
  const put = (id, leaves = {}) =>
    gateway.send('PUT', nodeUrl(id), {
      node: { host: '127.0.0.1', port: 1, 'tcp-only': true, 'max-connection-attempts': 1, ...leaves },
    });

  it("is streamed by the guide's steps, in XML", async () => {
    const options = { 'sal-remote-augment:datastore': 'CONFIGURATION', 'sal-remote-augment:scope': 'SUBTREE' };
    const name = await changeStream(gateway, '/network-topology:network-topology', options);
    expect(name).toBe(
      'data-change-event-subscription/network-topology:network-topology/datastore=CONFIGURATION/scope=SUBTREE',
    );
    const { headers, json } = await gateway.get(`${STREAMS}/stream/${name}`);
    const location = `${gateway.url}/rests/notif/${name}`;
    expect([headers.get('location'), json]).toEqual([location, { 'subscribe-to-notification:location': location }]);
    const [listener, socket] = [
      await sse(location, { 'content-type': 'text/event-stream' }),
      await webSocket(`${gateway.url}/rests/${name}`),
    ];
    await put('a');
    const NT = 'urn:TBD:params:xml:ns:yang:network-topology';
    const text = await listener.next();
    expect(text).toContain(
      `</eventTime><data-changed-notification xmlns="urn:opendaylight:params:xml:ns:yang:controller:md:sal:remote"><data-change-event><path xmlns:network-topology="${NT}">/network-topology:network-topology</path><operation>updated</operation><data><network-topology xmlns="${NT}">`,
    );
    expect(await socket.next()).toBe(text);
  });

  it("has OpenDaylight 6's JSON, and takes parameters on the locating call", async () => {
    const name = await changeStream(gateway, nodeIdentifier('b/1'), { 'notification-output-type': 'JSON' });
    const listener = await sse(
      (await gateway.get(`${STREAMS}/stream/${name}?odl-skip-notification-data=true`)).headers.get('location'),
    );
    await put('b/1');
    expect(JSON.parse(await listener.next())).toEqual({
      'urn-ietf-params-xml-ns-netconf-notification-1.0:notification': {
        'event-time': expect.any(String),
        'urn-opendaylight-params-xml-ns-yang-controller-md-sal-remote:data-changed-notification': {
          'data-change-event': expect.arrayContaining([
            { path: `${nodeIdentifier('b/1')}/netconf-node-topology:host`, operation: 'created' },
          ]),
        },
      },
    });
    for (const key of [name, encodeURIComponent(name)]) {
      expect((await gateway.get(`${STREAMS}/stream=${key}/access=json/location`)).text).toContain(
        `/rests/streams/json/${name}"`,
      );
    }
    expect((await gateway.get(`${STREAMS}/stream/${name}?start-time=soon`)).status).toBe(400);
  });

  it.each([
    ['BASE', ['created', 'deleted']],
    ['ONE', ['created', 'updated', 'deleted']],
    ['SUBTREE', ['created', 'updated', 'updated', 'deleted']],
  ])('has the scope %s', async (scope, operations) => {
    const listener = await listenTo(gateway, nodeIdentifier(scope), { scope });
    await put(scope, { protocol: { name: 'SSH' }, 'yang-module-capabilities': { override: true } });
    await gateway.send('PUT', `${nodeUrl(scope)}/keepalive-delay`, { 'keepalive-delay': 1 });
    await gateway.send('PUT', `${nodeUrl(scope)}/yang-module-capabilities/override`, { override: false });
    await gateway.send('DELETE', nodeUrl(scope));
    const events = (await listener.until('deleted')).flatMap(changesIn);
    expect([
      events.map(({ operation }) => operation),
      events.map((event) => 'data' in event).lastIndexOf(false),
    ]).toEqual([operations, operations.length - 1]);
  });

  const [DELAY, OVERRIDES] = [
    'netconf-node-topology:keepalive-delay',
    'netconf-node-topology:yang-module-capabilities',
  ];
  it.each([
    ['', ["updated node[node-id='c']"]],
    ['odl-child-nodes-only', [`updated ${DELAY}`, `created ${OVERRIDES}`]],
    ['odl-leaf-nodes-only', [`updated ${DELAY}`, 'created override']],
    ['odl-skip-notification-data', [`updated ${DELAY}`, 'created override']],
    ['odl-skip-notification-data=true&odl-child-nodes-only', [`updated ${DELAY}`, `created ${OVERRIDES}`]],
    ['changed-leaf-nodes-only', [`updated ${DELAY}`, 'created override']],
  ])('tells each entry of a list without keys, with "%s"', async (parameter, expected) => {
    await put('c', { 'keepalive-delay': 1 });
    const listener = await listenTo(gateway, `${TOPOLOGY}/node`, {}, parameter && `?${parameter}=true`);
    await put('c', { 'keepalive-delay': 2, 'yang-module-capabilities': { override: true } });
    expect(briefly(await listener.next())).toEqual(expected);
  });

  it('lets a script wait for connection-status', async () => {
    const listener = await listenTo(gateway, `${TOPOLOGY}/node/netconf-node-topology:connection-status`, {
      datastore: 'OPERATIONAL',
    });
    await gateway.putNode('d', (await testDevice()).port);
    expect(changesIn(await listener.next('"connected"'))).toEqual([
      {
        path: `${nodeIdentifier('d')}/netconf-node-topology:connection-status`,
        operation: 'updated',
        data: { 'netconf-node-topology:connection-status': 'connected' },
      },
    ]);
  });

  it('tells each new reason of a node that keeps trying, once', async () => {
    const listener = await sse(`${gateway.url}/rests/streams/json/NETCONF`);
    let attempts = 0;
    const { port, close } = await rawPort((socket) => {
      attempts++;
      socket.resume().end();
    });
    await put('retrying', { port, 'max-connection-attempts': 0, ...QUICK });
    await expect.poll(() => attempts).toBeGreaterThan(3);
    await close();
    const told = (await listener.until('retrying.*refused')).filter((text) => text.includes('retrying'));
    await gateway.send('DELETE', nodeUrl('retrying'));
    const changes = told.map(
      (text) => JSON.parse(text)['ietf-restconf:notification']['ofgate:connection-status-changed'],
    );
    expect(changes.slice(0, 2)).toEqual([
      { 'node-id': 'retrying', status: 'connecting' },
      { 'node-id': 'retrying', status: 'connecting', message: expect.stringContaining('closed') },
    ]);
    expect(changes.filter(({ message }, index) => index > 0 && message === changes[index - 1].message)).toEqual([]);
  });

  it('has a stream of chosen notifications, its own and those of devices', async () => {
    const device = await notifier(gateway);
    const create = (notifications) =>
      gateway.send('POST', '/rests/operations/sal-remote:create-notification-stream', { input: { notifications } });
    const { json } = await create(['ofgate:connection-status-changed', '(urn:a?revision=2026-01-01)alarm']);
    const listener = await sse(
      `${gateway.url}/rests/notif/${json['sal-remote:output']['notification-stream-identifier']}`,
    );
    device.server.events.publish('netconf-session-start', () => ({ username: 'u', 'session-id': 1 }));
    device.alarm(1);
    expect(await listener.until('<alarm')).toHaveLength(1);
    await put('e');
    expect(await listener.next('unable')).toMatch(
      /<node-id>e<\/node-id><status>unable-to-connect<\/status><message>.*refused/,
    );
    expect(errorOf(await create(['a:alarn']))).toMatchObject({
      status: 400,
      'error-message': expect.stringContaining('did you mean "a:alarm"'),
    });
  });

  it.each([
    [{ path: '/toaster:toaster' }, 'there is no module "toaster"'],
    [{ path: `${TOPOLOGY}/node[id='a']` }, 'has the keys node-id'],
    [{ path: 'network-topology' }, 'goes wrong at character 1'],
    [{ path: `${TOPOLOGY}/yang-ext:mount` }, 'is not one node'],
    [{ path: `${TOPOLOGY}/node/connection-status` }, 'only in the datastore OPERATIONAL'],
    [{ path: '/ietf-restconf-monitoring:restconf-state', datastore: 'OPERATIONAL' }, 'changes are not reported'],
    [{ path: TOPOLOGY, scope: 'ALL' }, 'is not one of BASE, ONE, SUBTREE'],
    [{}, 'needs a path'],
  ])('refuses %j', async (input, message) => {
    expect(errorOf(await gateway.send('POST', CREATE, { input }))).toMatchObject({
      status: 400,
      'error-message': expect.stringContaining(message),
    });
  });
});

describe("a device's data", () => {
  const resources = ({ id }) => `${nodeIdentifier(id)}/yang-ext:mount/${SWITCH}/resources`;
  const shut = (gateway, device, port) =>
    gateway.send('PUT', `${device.root}/resources/port=eth1%2F${port}/configuration/admin-state`, {
      'admin-state': 'down',
    });

  it('is read when the device tells of a change, and only what differs is sent', async () => {
    const gateway = await testGateway({ 'poll-interval': '2000000000' });
    const device = await mounted(gateway);
    const listener = await listenTo(gateway, resources(device));
    await shut(gateway, device, 2);
    expect(changesIn(await listener.next())).toEqual([
      {
        path: `${resources(device)}/port[resource-id='eth1/2']/configuration/admin-state`,
        operation: 'updated',
        data: { 'of-config1.1.1:admin-state': 'down' },
      },
    ]);
    await gateway.send('DELETE', nodeUrl(device.id));
    expect(await listener.ended).toContain('was deleted');
  });

  it('is read at intervals if the device sends an event for each read', async () => {
    const gateway = await testGateway({ 'poll-interval': '2000000000' });
    const device = await notifier(gateway);
    const start = performance.now();
    await listenTo(gateway, `${nodeIdentifier(device.id)}/yang-ext:mount/a:fan`);
    await expect.poll(() => device.server.events.subscriptions.size).toBe(1);
    let reads = 0;
    device.on('get-config', (rpc) => {
      device.alarm(++reads);
      rpc.forward();
    });
    device.alarm(0);
    await expect.poll(() => reads).toBeGreaterThan(3);
    // A slow machine only makes it fewer.
    expect(reads).toBeLessThan(3 + (performance.now() - start) / HINT_SPACING_MILLIS);
  });

  it('leaves one gap and one warning each time that reads start to fail', async () => {
    const gateway = await testGateway({ 'poll-interval': '20' });
    const device = await mounted(gateway, {
      hello: (xml) => xml.replace('capability:notification:', 'capability:other:'),
    });
    const listener = await listenTo(gateway, resources(device));
    let [isDenied, denials] = [true, 0];
    device.on('get-config', (rpc) => (isDenied && ++denials ? rpc.reply(rpcErrorXml('access-denied')) : rpc.forward()));
    await expect.poll(() => denials).toBeGreaterThan(3);
    const newcomer = await listenTo(gateway, resources(device));
    isDenied = false;
    await shut(gateway, device, 2);
    const expected = [expect.stringMatching(/ofgate:gap.*cannot be read/), expect.stringContaining('eth1/2')];
    expect([await listener.until('eth1/2'), await newcomer.until('eth1/2')]).toEqual([expected, expected]);
    isDenied = true;
    expect(await listener.next()).toContain('ofgate:gap');
    expect(gateway.logged.filter((line) => line.includes('cannot be read'))).toHaveLength(2);
  });

  describe('is polled if the device tells nothing', async () => {
    const gateway = await testGateway({ 'poll-interval': '20' });
    const device = await mounted(gateway, {
      hello: (xml) => xml.replace('capability:notification:', 'capability:other:'),
    });
    const path = `${resources(device)}/port/state/oper-state`;
    const name = await changeStream(gateway, path, { datastore: 'OPERATIONAL' });
    const url = `${gateway.url}/rests/streams/json/${name}`;
    const portsIn = (text) => changesIn(text).map((event) => /eth1\/\d/.exec(event.path)[0]);

    it('so a listener learns that a port went down', async () => {
      const listener = await sse(url);
      await gateway.send('POST', `${operationsOf(device.url)}/ofgate-simulator:flap-port`, {
        input: { port: 'eth1/1', 'down-millis': 86400000 },
      });
      const text = await listener.next();
      expect([portsIn(text), changesIn(text)[0].data]).toEqual([['eth1/1'], { 'of-config1.1.1:oper-state': 'down' }]);
      listener.close();
    });

    it('but only while someone listens; who resumes is told what changed meanwhile, and a newcomer is not', async () => {
      const first = await sse(url);
      first.close();
      const witness = await mounted(gateway, { hello: bareHello('candidate') });
      await listenTo(gateway, resources(witness));
      const letPollsPass = async () => {
        witness.take();
        await expect.poll(() => witness.rpcs.length).toBeGreaterThan(5);
      };
      await expect.poll(async () => device.take() && (await letPollsPass().then(() => device.take().length))).toBe(0);
      await shut(gateway, device, 2);
      const [newcomer, resumed] = [
        await sse(url),
        await sse(url, { 'last-event-id': first.headers['ofgate-position'] }),
      ];
      await shut(gateway, device, 3);
      expect([(await resumed.until('eth1/3')).flatMap(portsIn), portsIn(await newcomer.next())]).toEqual([
        ['eth1/2', 'eth1/3'],
        ['eth1/3'],
      ]);
    });

    it('at a path in XML, with any prefixes', async () => {
      const prefixes =
        'xmlns:t="urn:TBD:params:xml:ns:yang:network-topology" xmlns:x="urn:opendaylight:yang:extension:yang-ext" xmlns:o="urn:onf:of111:config:yang"';
      const written = `/t:network-topology/t:topology[t:topology-id='topology-netconf']/t:node[t:node-id='${device.id}']/x:mount/o:capable-switch/o:resources/o:port/o:state/o:oper-state`;
      const body = `<input xmlns="urn:opendaylight:params:xml:ns:yang:controller:md:sal:remote"><path ${prefixes}>${written}</path><datastore xmlns="urn:sal:restconf:event:subscription">OPERATIONAL</datastore></input>`;
      expect((await gateway.send('POST', CREATE, body)).json['sal-remote:output']['stream-name']).toBe(name);
    });
  });
});
