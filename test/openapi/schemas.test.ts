import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { asProse } from '../../openapi/prose.ts';
import { kindsData } from '../support/kinds.ts';
import { checkerFor, documentOf, faultsOf, operationsIn, resolve } from '../support/openapi.ts';
import { compile, compileFiles, KINDS, SEEDED } from '../support/schema.ts';

const SHOP = `
  grouping address { container address { leaf city { type string; } } }
  container shop {
    description "Sells <b>things</b>.";
    leaf size { type uint8 { range "2..5 | 9"; } default 3; }
    leaf code { type string { pattern "[A-Z]{3}"; length 3; } mandatory true; }
    leaf mood { type enumeration { enum good; enum bad; } }
    leaf visits { type uint64; config false; }
    choice payment { leaf cash { type empty; } case card { leaf number { type string; } leaf pin { type uint16; } } }
    leaf best { type leafref { path "../shelf/name"; } }
    leaf note { when "../size = 9"; type string; }
    list shelf {
      key name; ordered-by user;
      leaf name { type string; }
      uses address;
      list box { key name; min-elements 2; leaf name { type int8; } }
      action dust { input { leaf hard { type boolean; } } }
    }
    container owner { uses address; }
    list log { config false; leaf line { type string; } }
  }
  rpc close { output { leaf at { type string; } } }
  notification robbed { leaf loss { type uint32; } }`;
const schema = await compile({
  m: SHOP,
  n: 'import m { prefix m; } augment "/m:shop/m:shelf" { container tag { leaf text { type string; } } }',
  o: 'leaf other { type string; }',
});
const document = await documentOf(schema);
const operations = operationsIn(document);
const operation = (method, path) =>
  operations.find((found) => found.method === method && found.path === `/rests/data${path}`);
const dataPaths = ({ paths }) => Object.keys(paths).flatMap((path) => /^\/rests\/data\/(.*)/.exec(path)?.[1] ?? []);

it('is valid OpenAPI', async () => expect(await faultsOf(document)).toEqual([]));

it.each([
  ['/rests/data', 'GET POST PATCH'],
  ['/rests/data/m:shop', 'GET PUT PATCH DELETE POST'],
  ['/rests/data/m:shop/size', 'GET PUT PATCH DELETE'],
  ['/rests/data/m:shop/visits', 'GET'],
  ['/rests/data/m:shop/log', 'GET'],
  ['/rests/data/m:shop/log/line', ''],
  ['/rests/data/m:shop/shelf', 'GET'],
  ['/rests/data/m:shop/shelf={name}/name', 'GET'],
  ['/rests/data/m:shop/shelf={name}/box={name1}', 'GET PUT PATCH DELETE'],
  ['/rests/data/m:shop/shelf={name}/n:tag/text', 'GET PUT PATCH DELETE'],
  ['/rests/data/m:shop/shelf={name}/dust', 'POST'],
  ['/rests/operations/m:close', 'POST'],
  ['/rests/streams/json/nodes', 'GET'],
])('gives %s the methods "%s"', (path, methods) => {
  expect(operations.flatMap((found) => (found.path === path ? found.method : [])).join(' ')).toBe(methods);
});

it("names RFC 8040's query parameters where they apply", () => {
  const names = (...where) =>
    operation(...where).operation.parameters?.map((parameter) => resolve(document, parameter).name);
  expect([names('GET', '/m:shop'), names('PUT', '/m:shop/shelf={name}'), names('PUT', '/m:shop')]).toEqual([
    ['content', 'depth', 'fields', 'with-defaults'],
    ['insert', 'point'],
    undefined,
  ]);
});

describe('a schema', () => {
  const check = checkerFor(document);
  const { schema: shop } = operation('PUT', '/m:shop').bodies[0];
  const { properties, description } = resolve(document, shop.properties['m:shop']);

  it.each([
    [true, { size: 9, code: 'ABC', mood: 'bad', visits: '18446744073709551615', cash: [null] }],
    [true, { number: '1', pin: 2 }],
    [false, { size: 6 }],
    [false, { code: 'ABCD' }],
    [false, { code: 'abc' }],
    [false, { mood: 'fair' }],
    [false, { visits: 1 }],
    [false, { cash: [null], pin: 2 }],
    [false, { cash: ['x'] }],
    [false, { shelf: [{}] }],
    [false, { shelf: [{ name: 'a', box: [{ name: 1 }] }] }],
  ])('says %s to %j', (isValid, value) => expect(check(shop, { 'm:shop': value }).length === 0).toBe(isValid));

  it('has defaults, descriptions and read-only state', () => {
    expect([
      resolve(document, properties.size).default,
      resolve(document, properties.visits).readOnly,
      description,
    ]).toEqual([3, true, 'Sells \\<b\\>things\\</b\\>.']);
  });

  it("is shared by a grouping's uses", () => {
    expect(resolve(document, properties.owner).properties.address).toEqual(
      resolve(document, properties.shelf.items).properties.address,
    );
  });

  it('describes events', () => {
    const { schema: event } =
      document.paths['/rests/streams/json/nodes'].get.responses[200].content['text/event-stream'];
    expect(
      [1, -1].map((loss) => check(event, { 'ietf-restconf:notification': { 'm:robbed': { loss } } }).length),
    ).toEqual([0, 1]);
  });

  it('takes any valid data, of every built-in type', async () => {
    const kinds = await documentOf(await compileFiles(KINDS));
    const [checkKinds, root] = [checkerFor(kinds), operationsIn(kinds)[0].replySchema(200)];
    fc.assert(
      fc.property(kindsData, (data) => void expect(checkKinds(root, data)).toEqual([])),
      SEEDED,
    );
  });
});

it('has examples with all that is mandatory, and no references or conditional nodes', () => {
  expect(operation('PUT', '/m:shop').bodies[0].body).toEqual({
    'm:shop': { size: 3, code: expect.stringMatching(/^[A-Z]{3}$/), mood: 'good' },
  });
  expect(operation('PUT', '/m:shop/shelf={name}').bodies[0].body['m:shelf'][0].box).toEqual([{ name: 1 }, { name: 2 }]);
});

it('has no example where no value exists', async () => {
  const lacking = await compile({
    m: 'identity none; container c { list l { key k; leaf k { type identityref { base none; } } leaf v { type string; } } }',
  });
  const puts = operationsIn(await documentOf(lacking)).filter(({ method }) => method === 'PUT');
  expect(puts.map(({ bodies }) => bodies[0].body)).toEqual([{ 'm:c': {} }, undefined, { 'm:v': 'example' }]);
});

it.each([
  ['depth=1', undefined, ['m:shop', 'o:other']],
  ['depth=2&width=2', undefined, ['m:shop', 'm:shop/size', 'm:shop/code', 'o:other']],
  ['depth=1&offset=1&limit=1', undefined, ['o:other']],
  ['depth=1&limit=1', undefined, ['m:shop']],
  ['max-nodes=10', undefined, ['m:shop', 'o:other']],
  ['subtree=m:shop/owner/address', undefined, ['m:shop/owner/address', 'm:shop/owner/address/city']],
  ['', 'n', ['m:shop/shelf={name}/n:tag', 'm:shop/shelf={name}/n:tag/text']],
  ['offset=9', undefined, []],
])('narrows to ?%s of module %s', async (query, module, paths) => {
  const part = await documentOf(schema, query, module);
  expect([dataPaths(part), await faultsOf(part)]).toEqual([paths, []]);
});

// CommonMark §2.4: a backslash before ASCII punctuation takes its meaning away.
it.each([
  ['![x](http://e/x) `a` *b*', '!\\[x\\](http://e/x) \\`a\\` \\*b\\*'],
  ['# one\n\n   - two\n     three\n\n1. four', '\\# one\n\n\\- two three\n\n1\\. four'],
  ['&lt; \\', '\\&lt; \\\\'],
])('keeps %j from being markup', (text, escaped) => expect(asProse(text)).toBe(escaped));
