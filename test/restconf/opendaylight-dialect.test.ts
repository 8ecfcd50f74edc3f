import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { closedPort, mounted, NETCONF, rpcErrorXml } from '../support/device.ts';
import { errorOf, operationsOf, testGateway, XML } from '../support/gateway.ts';
import { standardUrl } from '../support/jukebox.ts';
import { changeStream, changesIn, nodeIdentifier, sse } from '../support/listeners.ts';
import { KINDS } from '../support/schema.ts';

// The expected values are those of OpenDaylight's source and of its own test suites.

const gateway = await testGateway({ 'restconf-dialect': 'opendaylight' });
const other = await testGateway({ 'restconf-dialect': 'opendaylight', 'data-missing-is-404': 'true' });
const device = await mounted(gateway, { yang: KINDS });
const MOUNT = standardUrl(device.url);
const TWO_ERRORS =
  rpcErrorXml('invalid-value', '<error-message>first</error-message>') +
  rpcErrorXml('in-use', '<error-message>second</error-message>');
const patch = (url, edit) =>
  gateway.send(
    'PATCH',
    url,
    { 'yang-patch': { 'patch-id': 'p', edit: [{ 'edit-id': 'e', ...edit }] } },
    { 'content-type': 'application/yang-patch+json' },
  );

describe.each([
  ['/restconf', standardUrl],
  ['/rests', (url) => url],
])("OpenDaylight's failures at %s", (_, at) => {
  it('gives 409 for absent data', async () => {
    expect(errorOf(await gateway.get(at(nodeUrl('none'))))).toMatchObject({ status: 409, 'error-tag': 'data-missing' });
  });

  it.each(['unknown', 'unconnected'])('gives 503 for the mount of an %s node', async (id) => {
    await gateway.putNode('unconnected', await closedPort(), { 'max-connection-attempts': 1 });
    expect(errorOf(await gateway.get(at(mountUrl(id))))).toMatchObject({
      status: 503,
      'error-type': 'protocol',
      'error-tag': 'resource-denied-transport',
    });
  });

  it("joins a write's errors under the last one's tag", async () => {
    device.on('edit-config', (rpc) => rpc.reply(TWO_ERRORS), 1);
    const { status, json } = await gateway.send('PATCH', at(`${device.url}/kinds:values`), { values: { u8: 1 } });
    expect(status).toBe(409);
    expect(json.errors.error).toMatchObject([
      { 'error-tag': 'in-use', 'error-message': expect.stringMatching(/first .*second$/) },
    ]);
  });

  it('passes on each error of an RPC', async () => {
    device.on('ping', (rpc) => rpc.reply(TWO_ERRORS), 1);
    const { json } = await gateway.send('POST', operationsOf(at(`${device.url}/kinds:ping`)), {
      input: { target: 'a' },
    });
    expect(json.errors.error).toHaveLength(2);
  });
});

it('gives 500 for a device that does not answer', async () => {
  const slow = await mounted(gateway, { yang: KINDS }, { 'default-request-timeout-millis': 400 });
  slow.on('ping', () => {});
  const reply = await gateway.send('POST', operationsOf(standardUrl(`${slow.url}/kinds:ping`)), {
    input: { target: 'a' },
  });
  expect(errorOf(reply)).toMatchObject({ status: 500, 'error-app-tag': 'outcome-unknown' });
});

it('tells of the first topology as a creation, and of its removal as a deletion', async () => {
  const root = '/restconf/data/network-topology:network-topology';
  const name = await changeStream(other, '/network-topology:network-topology');
  const listener = await sse(`${other.url}/restconf/streams/json/${name}`);
  const written = { 'network-topology:network-topology': { topology: [{ 'topology-id': 'first' }] } };
  await other.send('PUT', root, written);
  expect(changesIn(await listener.next())).toMatchObject([{ operation: 'created', data: written }]);
  await other.send('DELETE', `${root}/topology=first`);
  expect(changesIn(await listener.next())).toMatchObject([{ operation: 'deleted' }]);
});

it('lets data-missing-is-404 win', async () => {
  expect(errorOf(await other.get(standardUrl(nodeUrl('none'))))).toMatchObject({
    status: 404,
    'error-tag': 'data-missing',
  });
});

it('keeps the 404 of the URLs from before RFC 8040', async () => {
  const url = '/restconf/config/network-topology:network-topology/topology/topology-netconf/node/none';
  expect((await gateway.get(url)).status).toBe(404);
});

describe('/restconf', () => {
  it("wraps a whole mount in NETCONF's data element", async () => {
    expect((await gateway.get(`${MOUNT}?content=config`, XML)).text).toBe(`<data xmlns="${NETCONF}"></data>`);
  });

  it('creates the target of a PATCH, and answers 200', async () => {
    expect((await gateway.send('PATCH', `${MOUNT}/kinds:things/thing=new,1`, { thing: { note: 'n' } })).status).toBe(
      200,
    );
  });

  it('leaves the mount out of a Location', async () => {
    const { headers } = await gateway.send('POST', `${MOUNT}/kinds:things`, { thing: { name: 'a', size: 2 } });
    expect(headers.get('location')).toBe(`${gateway.url}/restconf/data/kinds:things/thing=a,2`);
  });

  it('has no API resource, so host-meta names /rests', async () => {
    expect((await gateway.get('/restconf')).status).toBe(404);
    expect((await gateway.get('/.well-known/host-meta.json')).json.links[0].href).toBe('/rests');
  });

  it('ignores the scope of a subscription, and names the time event-time', async () => {
    const input = { path: nodeIdentifier('watched'), scope: 'BASE' };
    const rpc = '/restconf/operations/sal-remote:create-data-change-event-subscription';
    const name = (await gateway.send('POST', rpc, { input })).json['sal-remote:output']['stream-name'];
    expect(name).toMatch(/scope=SUBTREE$/);
    const listener = await sse(`${gateway.url}/restconf/streams/json/${name}`);
    await gateway.putNode('watched', await closedPort(), { 'max-connection-attempts': 1 });
    expect(JSON.parse(await listener.next())['ietf-restconf:notification']).toHaveProperty('event-time');
  });
});

describe("what today's OpenDaylight lacks is gone from /restconf, and stays at /rests", () => {
  it.each([
    ['?content:config', 400],
    ['?with-defaults=report-all', 500],
  ])('%s', async (query, status) => {
    expect((await gateway.get(MOUNT + query)).status).toBe(status);
    expect((await gateway.get(device.url + query)).status).toBe(200);
  });

  it('an ETag', async () => {
    expect((await gateway.get(standardUrl(TOPOLOGY))).headers.has('etag')).toBe(false);
    expect((await gateway.get(TOPOLOGY)).headers.has('etag')).toBe(true);
  });

  it('insert in a YANG Patch', async () => {
    const edit = { operation: 'insert', target: '/tags=a', where: 'first', value: { tags: ['a'] } };
    expect((await patch(`${MOUNT}/kinds:values`, edit)).status).toBe(501);
    expect((await patch(`${device.url}/kinds:values`, edit)).status).toBe(200);
  });

  it('a scope', async () => {
    expect(await changeStream(gateway, nodeIdentifier('any'), { scope: 'BASE' })).toMatch(/scope=BASE$/);
  });
});
