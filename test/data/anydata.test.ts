import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JsonWriter } from '../../src/data/json/writer.ts';
import { emitChildren } from '../../src/data/tree/tree.ts';
import { formatContent, parseXml } from '../../src/data/xml/element.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { deviceNotice } from '../../src/streams/device/device-notice.ts';
import { scratch } from '../support/gateway.ts';
import { kindsData } from '../support/kinds.ts';
import { compileFiles, fromJson, fromXml, KINDS, moduleText, SEEDED, toJson, toXml } from '../support/schema.ts';

const schema = await compileFiles(
  KINDS,
  scratch({
    'h.yang': moduleText('h', 'anydata any; anyxml raw; notification event { anydata any; }'),
    'm.yang': moduleText(
      'm',
      `import ietf-inet-types { prefix inet; }
       identity kind; identity fast { base kind; }
       container top {
         list port { key id; leaf id { type uint8; } leaf up { type boolean; } }
         leaf-list vlan { type uint16; } leaf flag { type empty; } leaf big { type uint64; }
         leaf kind { type identityref { base kind; } } leaf at { type instance-identifier; }
         leaf ip { type inet:ip-address; } container on { presence "on"; } anydata inner;
       }`,
    ),
  }),
);
const any = (content) => `<any xmlns="urn:h">${content}</any>`;
const top = (content) => `<top xmlns="urn:m">${content}</top>`;
const jsonOf = (xml) => JSON.parse(toJson(schema, fromXml(schema, xml)));
const xmlOf = (json) => toXml(schema, fromJson(schema, json));

// RFC 7951 §5.5: content that has a model is encoded by the same rules as any other data.
describe.each([
  ['a list of one', top('<port><id>1</id><up>true</up></port>'), { 'm:top': { port: [{ id: 1, up: true }] } }],
  ['a leaf-list of one', top('<vlan>7</vlan>'), { 'm:top': { vlan: [7] } }],
  ['an empty leaf and an empty container', top('<flag/><on/>'), { 'm:top': { flag: [null], on: {} } }],
  ['a 64-bit number', top('<big>7</big>'), { 'm:top': { big: '7' } }],
  ['an identity', top('<kind xmlns:m="urn:m">m:fast</kind>'), { 'm:top': { kind: 'm:fast' } }],
  ['a path', top('<at xmlns:m="urn:m">/m:top/m:big</at>'), { 'm:top': { at: '/m:top/big' } }],
  ['an address that is not canonical', top('<ip>2001:DB8:0::1</ip>'), { 'm:top': { ip: '2001:DB8:0::1' } }],
  ['anydata', top('<inner><top><vlan>7</vlan></top></inner>'), { 'm:top': { inner: { top: { vlan: [7] } } } }],
  ['modelled data in an unknown element', `<a>${top('<vlan>7</vlan>')}</a>`, { a: { 'm:top': { vlan: [7] } } }],
  ['an unknown element in modelled data', top('<vlan>7</vlan><x>7</x>'), { 'm:top': { vlan: [7], x: '7' } }],
  ['a value that breaks its model', top('<vlan>many</vlan>'), { 'm:top': { vlan: ['many'] } }],
  [
    'attributes',
    top('<port a="1"><id>1</id></port><vlan b="2">7</vlan>'),
    { 'm:top': { port: [{ '@': { a: '1' }, id: 1 }], vlan: [7], '@vlan': [{ b: '2' }] } },
  ],
  [
    'namespaces that no module has',
    '<a xmlns="urn:v"><b>1</b><c xmlns="">2</c></a>',
    { a: { '@': { xmlns: 'urn:v' }, b: '1', c: '2', '@c': { xmlns: '' } } },
  ],
  ['a prefix in text', '<a xmlns:v="urn:v">v:x</a>', { a: 'v:x', '@a': { 'xmlns:v': 'urn:v' } }],
  ["a module's name as a prefix in text", '<a xmlns:m="urn:m">m:fast</a>', { a: 'm:fast' }],
  ['mixed content', '<p>a &lt; <b>b</b> c</p>', { p: { '#xml': 'a &lt; <b>b</b> c' } }],
])('anydata with %s', (_, xml, json) => {
  it('is read as JSON', () => {
    expect(jsonOf(any(xml))).toEqual({ 'h:any': json });
  });

  it('is written from JSON', () => {
    expect(xmlOf({ 'h:any': json })).toBe(any(xml));
  });

  it('is the same in a notification', () => {
    const notice = runAtOnce(
      deviceNotice(parseXml(`<notification><event xmlns="urn:h">${any(xml)}</event></notification>`), schema),
    );
    expect(JSON.parse(`{${notice.json({ withData: true }, 'json')}}`)).toEqual({ 'h:event': { any: json } });
  });
});

it("gives an identity its module's name in place of the device's prefix", () => {
  expect(jsonOf(any(top('<kind xmlns:p="urn:m">p:fast</kind>')))).toEqual({ 'h:any': { 'm:top': { kind: 'm:fast' } } });
});

it("writes an entry's keys first", () => {
  expect(xmlOf({ 'h:any': { 'm:top': { port: [{ up: true, id: 1 }] } } })).toContain('<id>1</id><up>true</up>');
});

it('types the content of anyxml too', () => {
  expect(jsonOf(`<raw xmlns="urn:h">${top('<vlan>7</vlan>')}</raw>`)).toEqual({ 'h:raw': { 'm:top': { vlan: [7] } } });
});

it('warns that JSON loses the order of elements that alternate', () => {
  const warnings = [];
  emitChildren(
    fromXml(schema, '<raw xmlns="urn:h"><a/><b/><a/></raw>'),
    new JsonWriter(schema, (text) => warnings.push(text)),
  );
  expect(warnings).toEqual(['JSON cannot keep the order of <a> and its siblings in <raw>; XML does']);
});

it.each([
  [{ '#xml': '<a>' }, 'is not well-formed XML'],
  [{ '#xml': 'a</mixed><mixed>b' }, 'is not well-formed XML'],
  [{ '#xml': 'a', b: '1' }, '"#xml" is not a name'],
  [{ a: '1', '@a': { xmlns: 1 } }, 'must be a string'],
  [{ a: '\u0007' }, 'control character'],
])('refuses the content %j', (json, problem) => {
  expect(() => xmlOf({ 'h:any': json })).toThrow(problem);
});

it('gives any modelled data the same JSON inside anydata as outside', () => {
  const property = fc.property(kindsData, (data) => {
    expect(jsonOf(any(xmlOf(data)))).toEqual({ 'h:any': data });
    expect(jsonOf(formatContent(parseXml(xmlOf({ 'h:any': data }))))).toEqual(data);
  });
  fc.assert(property, { ...SEEDED, numRuns: 100 });
});
