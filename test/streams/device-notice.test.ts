import { describe, expect, it } from 'vitest';
import { parseXml } from '../../src/data/xml/element.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { noticeFromPeer, render } from '../../src/streams/core/notice.ts';
import { deviceNotice } from '../../src/streams/device/device-notice.ts';
import { compile } from '../support/schema.ts';

const schema = await compile({
  nacm: 'extension default-deny-all;',
  a: `import nacm { prefix nacm; }
      container snmp {
        list community { key name; leaf name { type string; } }
        list trap { key community-name; leaf community-name { type string; } }
        list view { key name; leaf name { type string; } }
      }
      list fan { key id; leaf id { type uint8; } leaf rpm { type int16; } notification stalled { leaf rpm { type int16; } } }
      notification event {
        leaf n { type uint8; }
        leaf pin { type uint16; nacm:default-deny-all; }
        leaf target { type instance-identifier; }
        anydata config;
        list community { key name; leaf name { type string; } }
        list port { key id; leaf id { type uint8; } leaf up { type boolean; } }
      }`,
});
const ALL = { grain: undefined, withData: true };
const MASKING = { ...ALL, masksSecrets: true };
const event = (xml) => `<event xmlns="urn:a">${xml}</event>`;
const noticeOf = (xml) =>
  runAtOnce(
    deviceNotice(parseXml(`<notification><eventTime>2026-01-01T00:00:00Z</eventTime>${xml}</notification>`), schema),
  );

describe("a device's notification in JSON", () => {
  it.each([
    ['a leaf that the model lacks', event('<x>7</x><n>1</n>'), { 'a:event': { n: 1, x: '7' } }],
    ['a repeated leaf', event('<n>1</n><n>2</n>'), { 'a:event': { n: ['1', '2'] } }],
    ['elements inside a leaf', event('<n><x>1</x></n>'), { 'a:event': { n: { x: '1' } } }],
    ['text inside a list entry', event('<port>1</port>'), { 'a:event': { port: '1' } }],
    [
      'an unknown element ahead of a key',
      event('<port><x>a</x><id>1</id></port>'),
      { 'a:event': { port: [{ id: 1, x: 'a' }] } },
    ],
    [
      'an entry without its key',
      event('<port><x>a</x></port><port><up>true</up></port>'),
      { 'a:event': { port: [{ x: 'a' }, { up: true }] } },
    ],
    ['anydata', event('<config><x><y>1</y></x></config>'), { 'a:event': { config: { x: { y: '1' } } } }],
    ['an empty notification of an unknown module', '<ping xmlns="urn:other"/>', { ping: {} }],
    [
      'a notification inside a list entry',
      '<fan xmlns="urn:a"><stalled><rpm>0</rpm></stalled><id>2</id></fan>',
      { 'a:fan': [{ id: 2, stalled: { rpm: 0 } }] },
    ],
  ])('keeps %s', (_, xml, expected) => {
    expect(JSON.parse(`{${noticeOf(xml).json(ALL, 'json')}}`)).toEqual(expected);
  });
});

describe.each([
  ['a leaf that only NACM marks', event('<pin>4711</pin>')],
  ['a key called name', event('<community><name>4711</name></community>')],
  ['a key called name in a path', event(`<target xmlns:p="urn:a">/p:snmp/p:community[p:name='4711']/p:name</target>`)],
  ['a key called community-name in a path', event('<target>/a:snmp/trap[community-name="4711"]</target>')],
  ['a key in an XPath predicate', event(`<target>/a:snmp/community[name='4711' and true()]</target>`)],
  [
    'a key in a path that no model types',
    `<change xmlns="urn:other"><at> /a:snmp/community[name='4711'] </at></change>`,
  ],
  [
    'a key of an unknown list called community',
    `<change xmlns="urn:other"><at>/x:community[name='4711']</at></change>`,
  ],
  ['a key inside anydata', event('<config><snmp><community><name>4711</name></community></snmp></config>')],
])('%s', (_, xml) => {
  const notice = noticeOf(xml);

  it.each(['xml', 'json'])('is masked in %s for a listener who may not see secrets', (format) => {
    expect(render(notice, format, MASKING)).toContain('***');
    expect(render(notice, format, MASKING)).not.toContain('4711');
  });

  it('is masked by a member of the cluster that has the event from another', () => {
    expect(render(noticeFromPeer(render(notice, 'peer', ALL)), 'json', MASKING)).not.toContain('4711');
  });

  it('is shown to a listener who may see secrets', () => {
    expect(render(notice, 'json', ALL)).toContain('4711');
  });
});

it('shows every listener a key that is no secret', () => {
  const path = "/a:snmp/view[name='all']";
  expect(render(noticeOf(event(`<target>${path}</target>`)), 'json', MASKING)).toContain(path);
});
