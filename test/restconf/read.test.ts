import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mountUrl } from '../../dev/lab/client.ts';
import { RpcError } from '../../src/data/errors.ts';
import { encodePath } from '../../src/data/path/path.ts';
import { parsePath, splitPath } from '../../src/data/path/url.ts';
import { parseFields } from '../../src/data/read/fields.ts';
import { walk } from '../../src/data/tree/tree.ts';
import { rootsFor } from '../../src/restconf/dialect.ts';
import { mounted, NETCONF, OF, SWITCH } from '../support/device.ts';
import { errorOf, testGateway, XML } from '../support/gateway.ts';
import { FIELDS_EXAMPLES, TEST_DATA, TEST_MODULE } from '../support/guide.ts';
import { kindsData } from '../support/kinds.ts';
import { compileFiles, fromJson, KINDS, SEEDED } from '../support/schema.ts';

const gateway = await testGateway();
const sw = await mounted(gateway);
const PORT = `${sw.root}/resources/port=eth1%2F2`;
const inSwitch = (xml) => `<filter type="subtree"><capable-switch xmlns="${OF}">${xml}</capable-switch></filter>`;
const inPort = (xml) => inSwitch(`<resources><port><resource-id>eth1/2</resource-id>${xml}</port></resources>`);
const getConfig = (filter) => `<get-config><source><running/></source>${filter}</get-config>`;

describe("the guide's fields examples", async () => {
  const device = await mounted(gateway, { yang: TEST_MODULE });
  await gateway.send('PUT', `${device.url}/test-module:root`, TEST_DATA);

  it.each(FIELDS_EXAMPLES)('%s', async (url, filter, reply) => {
    device.take();
    expect((await gateway.get(`${device.url}/test-module:root/${url}`)).json).toEqual(reply);
    expect(device.take()).toEqual([
      getConfig(`<filter type="subtree"><root xmlns="urn:opendaylight:test-module">${filter}</root></filter>`),
    ]);
  });
});

describe('one RPC, with the narrowest filter', () => {
  const READS = [
    ['', '<get></get>'],
    ['?content=config', getConfig('')],
    [`?fields=${SWITCH}/id`, `<get>${inSwitch('<id/>')}</get>`],
    [`/${SWITCH}/resources/port=eth1%2F2?content=nonconfig`, `<get>${inPort('')}</get>`],
    [`/${SWITCH}/resources/port=eth1%2F2/state/live`, `<get>${inPort('<state><live/></state>')}</get>`],
    [`/${SWITCH}/resources/port=eth1%2F2/resource-id`, `<get>${inPort('')}</get>`],
    [
      `/${SWITCH}/resources/port=eth1%2F2?fields=state(live);name;state/blocked`,
      `<get>${inPort('<name/><state><blocked/><live/></state>')}</get>`,
    ],
    [`/${SWITCH}/resources/port=eth1%2F2?fields=state/live;state`, `<get>${inPort('<state/>')}</get>`],
    [
      `/${SWITCH}/resources/port=eth1%2F2?fields=state;configuration&content=config`,
      getConfig(inPort('<configuration/>')),
    ],
    [
      `/${SWITCH}/resources?fields=port/state&content=config`,
      getConfig(inSwitch('<resources><port><resource-id/></port></resources>')),
    ],
    [
      `/${SWITCH}/resources/port=eth1%2F2/features/advertised/rate=10Gb`,
      `<get>${inPort('<features><advertised><rate/></advertised></features>')}</get>`,
    ],
  ];

  it.each(READS)('%s', async (url, operation) => {
    sw.take();
    expect([(await gateway.get(sw.url + url)).status, sw.take()]).toEqual([200, [operation]]);
  });

  it('gives the same answers from a switch that ignores filters and content, as LINC does', async () => {
    const everything = (rpc) => rpc.message.replace(rpc.operation, '<get/>');
    const careless = await mounted(gateway, {
      script: (rpc) => rpc.forward(undefined, /^get(-config)?$/.test(rpc.name) ? everything(rpc) : rpc.message),
    });
    for (const [url] of READS.slice(2))
      expect((await gateway.get(careless.url + url)).json).toEqual((await gateway.get(sw.url + url)).json);
  });
});

describe('replies', () => {
  it('names the target with its module, a list entry as an array, and is compact', async () => {
    expect((await gateway.get(`${PORT}?fields=number;state/live`)).text).toBe(
      '{"of-config1.1.1:port":[{"resource-id":"eth1/2","number":"2","state":{"live":true}}]}',
    );
    await gateway.send('POST', `${PORT}/features/advertised`, { rate: ['1Gb-FD'] });
    expect((await gateway.get(`${PORT}/features/advertised/rate=10Gb`)).text).toBe('{"of-config1.1.1:rate":["10Gb"]}');
    expect((await gateway.get(`${PORT}/resource-id`, XML)).text).toBe(
      `<resource-id xmlns="${OF}">eth1/2</resource-id>`,
    );
  });

  it('gives a mount root as OpenDaylight does, even when it is empty', async () => {
    const { url } = await mounted(gateway, { yang: KINDS });
    const replies = [await gateway.get(`${url}?content=config`), await gateway.get(`${url}/?content:config`, XML)];
    expect(replies.map(({ text }) => text)).toEqual(['{}', `<data xmlns="${NETCONF}"></data>`]);
  });

  it('takes nonconfig for the whole operational view, and config for no state', async () => {
    const members = async (content) =>
      Object.keys((await gateway.get(`${PORT}?content=${content}`)).json['of-config1.1.1:port'][0]).join();
    expect([await members('nonconfig'), await members('config')]).toEqual([
      'resource-id,number,name,configuration,state,features',
      'resource-id,configuration,features',
    ]);
  });

  // RFC 8040 §4.8.2.
  it.each([
    ['depth=1', {}],
    ['depth=2', { queue: [{ 'resource-id': 'voice' }, { 'resource-id': 'bulk' }] }],
    ['depth=3', { queue: [{ 'resource-id': 'voice', id: '1', port: 'eth1/1', properties: {} }, expect.anything()] }],
    ['depth=1&fields=queue/properties', { queue: [{ 'resource-id': 'voice', properties: {} }, expect.anything()] }],
    [
      'depth=unbounded&fields=queue/properties/min-rate',
      { queue: [{ 'resource-id': 'voice', properties: { 'min-rate': 100 } }, expect.anything()] },
    ],
  ])('%s', async (query, expected) => {
    const { queue } = (await gateway.get(`${sw.root}/resources?${query}`)).json['of-config1.1.1:resources'];
    expect({ queue }).toEqual(expected);
  });

  it('gives a whole list in JSON, and refuses it in XML (RFC 8040 §4.3)', async () => {
    expect((await gateway.get(`${sw.root}/resources/port`)).json['of-config1.1.1:port']).toHaveLength(4);
    expect((await gateway.get(`${sw.root}/resources/port`, XML)).status).toBe(400);
  });

  it('answers HEAD with the headers of GET', async () => {
    const [head, get] = [await gateway.send('HEAD', PORT), await gateway.get(PORT)];
    expect([head.status, head.text, Number(head.headers.get('content-length'))]).toEqual([200, '', get.text.length]);
    expect((await gateway.send('HEAD', `${PORT}9`)).status).toBe(404);
  });

  it.each([
    [sw.url, 'GET, HEAD, OPTIONS, PATCH, POST, PUT', true],
    [PORT, 'DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT', true],
    [`${PORT}/state`, 'GET, HEAD, OPTIONS', false],
  ])('answers OPTIONS: %#', async (url, allow, patchable) => {
    const { status, headers } = await gateway.send('OPTIONS', url);
    expect([status, headers.get('allow'), headers.has('accept-patch')]).toEqual([200, allow, patchable]);
  });

  it.each([
    ['*/*', 'application/yang-data+json'],
    ['application/json', 'application/json'],
    ['text/xml', 'text/xml'],
    ['application/xml, application/json', 'application/xml'],
    ['application/yang-data+json;q=0.5, application/yang-data+xml', 'application/yang-data+xml'],
    ['application/yang-data+json;q=0, application/*', 'application/yang-data+xml'],
    ['text/html, */*;q=0.1', 'application/yang-data+json'],
  ])('answers Accept: %s', async (accept, type) => {
    expect((await gateway.get(PORT, { accept })).headers.get('content-type')).toBe(type);
  });

  it("is 404 for what is absent, or OpenDaylight's 409 by a setting", async () => {
    expect(errorOf(await gateway.get(`${PORT}9`))).toMatchObject({
      status: 404,
      'error-tag': 'data-missing',
      'error-path': `/${SWITCH}/resources/port[resource-id='eth1/29']`,
    });
    expect((await gateway.get(mountUrl('nobody'))).status).toBe(404);
    const older = await testGateway({ 'data-missing-is-404': 'false' });
    expect((await older.get(`${(await mounted(older)).root}/resources/queue=none`)).status).toBe(409);
  });
});

describe('keys with reserved characters, or empty', async () => {
  const schema = await compileFiles(KINDS);

  it.each(['a/b', 'a,b', '', ' a ', 'a=b;c', '100%', 'é😀', '<&>"\'', 'yang-ext:mount', 'a+b?c#d'])(
    '%j',
    async (name) => {
      const things = `${(await mounted(gateway, { yang: KINDS })).url}/kinds:things`;
      await gateway.send('PUT', things, {
        things: {
          thing: [
            { name: 'a', size: 1 },
            { name, size: 2 },
          ],
        },
      });
      const { headers } = await gateway.send('POST', things, { thing: [{ name, size: 1, note: 'it' }] });
      const url = headers.get('location').slice(gateway.url.length);
      expect((await gateway.get(url)).json).toEqual({ 'kinds:thing': [{ name, size: 1, note: 'it' }] });
      expect([(await gateway.send('DELETE', url)).status, (await gateway.get(url)).status]).toEqual([204, 404]);
    },
  );

  const [{ dialect }] = rootsFor({ name: 'standard', dataMissingIs404: true });

  it('parses the URL of any instance back to its path', () => {
    fc.assert(
      fc.property(kindsData, (data) => {
        for (const [, path] of walk(fromJson(schema, data), [])) {
          const texts = (steps) => steps.map(({ node, keys }) => [node.name, keys?.map(({ text }) => text)]);
          expect(texts(parsePath(schema, [], splitPath(encodePath(path)), dialect))).toEqual(texts(path));
        }
      }),
      { ...SEEDED, numRuns: 100 },
    );
  });

  it('throws nothing but RESTCONF errors for any path or fields', () => {
    const soup = fc.array(fc.constantFrom('things', 'thing', 'kinds:', 'name', 'lamp', 'ping', '1', ...'/=,;()%:'));
    const survives = (parse) => (tokens) => {
      try {
        return Array.isArray(parse(tokens.join('')));
      } catch (error) {
        return error instanceof RpcError;
      }
    };
    fc.assert(
      fc.property(
        soup,
        survives((text) => parsePath(schema, [], splitPath(text), dialect)),
      ),
      SEEDED,
    );
    fc.assert(
      fc.property(
        soup,
        survives((text) => parseFields(schema, [], text)),
      ),
      SEEDED,
    );
  });
});
