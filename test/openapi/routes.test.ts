import { describe, expect, it, vi } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { PathWriter } from '../../openapi/paths.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { API, checkerFor, faultsOf, operationsIn } from '../support/openapi.ts';
import { KINDS } from '../support/schema.ts';

const ODD = 'a/b "$&" {é}';
const [gateway, device, kinds] = await Promise.all([testGateway(), testDevice(), testDevice({ yang: KINDS })]);
await gateway.mount('sw', device.port);
await gateway.mount(ODD, device.port);
await gateway.mount('kinds', kinds.port);
await gateway.putNode('down', 1);
const json = async (path) => (await gateway.get(API + path)).json;

it('lists the connected devices as OpenDaylight does', async () => {
  const instance = (id) => `${nodeUrl(id).replace('/rests/data', '')}/`;
  expect(await json('/mounts')).toEqual(
    ['sw', ODD, 'kinds'].map((id, index) => ({ instance: instance(id), id: String(index + 1) })),
  );
});

it.each([
  '/single',
  '/mounts/1',
  '/mounts/2',
  '/mounts/kinds',
  '/mounts/1/of-config1.1.1(2011-12-07)',
  '/mounts/sw/of-config1.1.1?revision=2011-12-07',
  '/network-topology(2013-10-21)',
])('serves valid OpenAPI at %s', async (path) => {
  const document = await json(path);
  expect([Object.keys(document.paths).length > 20, await faultsOf(document)]).toEqual([true, []]);
});

it('builds one document for the mounts that share a schema, each with its own paths', async () => {
  const built = vi.spyOn(PathWriter.prototype, 'cover');
  const documents = await Promise.all(
    ['sw', encodeURIComponent(ODD), '1'].map((mount) => json(`/mounts/${mount}?depth=1`)),
  );
  expect(built).toHaveBeenCalledTimes(1);
  expect(documents.map(({ info }) => info.title)).toEqual(['sw', ODD, 'sw']);
  expect(Object.keys(documents[1].paths)).toEqual(
    expect.arrayContaining([`${mountUrl(ODD)}/${SWITCH}`, `/rests/streams/json/node=${encodeURIComponent(ODD)}`]),
  );
});

it("has the gateway's fixed routes", async () => {
  const { paths } = await json('/single');
  expect(paths['/health'].get.security).toEqual([]);
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining(['/.well-known/host-meta', '/yanglib/schemas/{name}/{revision}', `${API}/mounts/{mount}`]),
  );
});

it('tells how many pages there are', async () => {
  const { metadata, modules } = await json('/mounts/kinds/meta?offset=1&limit=1');
  expect(metadata).toMatchObject({ currentPage: '2', totalPages: metadata.configModules });
  expect([Number(metadata.configModules) + Number(metadata.nonConfigModules), modules]).toEqual([
    Number(metadata.totalModules),
    expect.arrayContaining(['kinds', 'kinds-more']),
  ]);
});

it.each([
  ['/mounts/9', 404, /no mount "9"; there are 1 \("sw"\), 2 .*, 3 \("kinds"\)$/],
  ['/mounts/sw/toaster', 404, /no module "toaster"; there are .*of-config1\.1\.1\(2011-12-07\)/],
  ['/mounts/sw/of-config1.1.1(2000-01-01)', 404, /there is of-config1\.1\.1\(2011-12-07\)$/],
  [`/mounts/sw?subtree=${SWITCH}/resource`, 404, /did you mean "resources"/],
  ['/mounts/down', 503, /down is not connected/],
  ['/single?depth=-1', 400, /depth cannot be "-1"/],
  ['/single?dept=1', 400, /did you mean "depth"/],
])('answers %s with %d', async (path, status, message) => {
  expect(errorOf(await gateway.get(API + path))).toMatchObject({
    status,
    'error-message': expect.stringMatching(message),
  });
});

it('sends a browser on to the explorer, which needs a login', async () => {
  const page = await gateway.get(`${API}/ui`);
  expect([page.headers.get('content-type'), page.text]).toEqual([
    'text/html; charset=utf-8',
    expect.stringContaining('swagger-ui'),
  ]);
  expect((await fetch(`${gateway.url}/openapi/explorer/index.html`)).status).toBe(401);
  expect((await gateway.get('/openapi/explorer/..%2F..%2Fpackage.json')).status).toBe(404);
});

describe.each(['/mounts/sw', '/mounts/kinds'])('the examples of %s', (path) => {
  it('fit their schemas, and pass the gateway in JSON and XML', async () => {
    const document = await json(path);
    const check = checkerFor(document);
    for (const target of [device, kinds]) target.on('edit-config', (rpc) => rpc.reply('<ok/>'));
    const faults = [];
    const writes = operationsIn(document).filter(
      ({ url, method }) => url.startsWith('/rests/data') && /PUT|POST/.test(method),
    );
    for (const { method, url, bodies } of writes) {
      for (const { type, schema, body } of bodies) {
        const { status, text } = await gateway.send(method, url, body, { 'content-type': type });
        faults.push(...check(schema, body), ...(status < 300 ? [] : [`${method} ${url}: ${text}`]));
      }
    }
    expect([writes.length > 30, faults]).toEqual([true, []]);
  });
});

it("creates a node from the gateway's own examples", async () => {
  const operations = operationsIn(await json('/single'));
  for (const ending of ['network-topology/topology={topology-id}/node={node-id}', 'create-device']) {
    const { method, url, bodies } = operations.find(({ path, bodies }) => path.endsWith(ending) && bodies.length > 0);
    await gateway.send(method, url, JSON.parse(JSON.stringify(bodies[0].body).replace('17830', device.port)));
    expect((await gateway.send('DELETE', nodeUrl('example'))).status).toBe(204);
  }
});

it('has a dry run as the example of a rollout', async () => {
  const { method, url, bodies } = operationsIn(await json('/single')).find(({ path }) =>
    path.endsWith('start-rollout'),
  );
  const output = (await gateway.send(method, url, bodies[0].body)).json['ofgate:output'];
  expect(output).toEqual({ ok: true, batch: [{ number: 1, node: ['sw'] }], group: [{ node: ['sw'] }] });
});

it('keeps the numbers across a restart, whatever is deleted or added', async () => {
  await gateway.send('DELETE', nodeUrl('sw'));
  await gateway.stop();
  const again = await testGateway({ 'data-dir': gateway.directory });
  await again.mount('added', device.port);
  await again.until('kinds', /"connected"/);
  const titles = await Promise.all(
    [1, 3, 4].map(async (number) => (await again.get(`${API}/mounts/${number}`)).json.info?.title),
  );
  expect(titles).toEqual([undefined, 'kinds', 'added']);
});
