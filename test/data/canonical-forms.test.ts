import { SocketAddress } from 'node:net';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseValue, readValue } from '../../src/data/value-parser.ts';
import { canonicalString } from '../../src/yang/string-formats.ts';
import { scratch } from '../support/gateway.ts';
import { compileFiles, fromJson, fromXml, moduleText, SEEDED, toJson } from '../support/schema.ts';

const TYPES = {
  v6: 'inet:ipv6-address',
  ip: 'inet:ip-address',
  bare: 'inet:ip-address-no-zone',
  prefix: 'inet:ip-prefix',
  host: 'inet:host',
  uri: 'inet:uri',
  mac: 'yang:mac-address',
  phys: 'yang:phys-address',
  hex: 'yang:hex-string',
  uuid: 'yang:uuid',
  time: 'yang:date-and-time',
  'oc-v6': 'oc-inet:ipv6-address',
  'oc-mac': 'oc-yang:mac-address',
  namesake: 'mac-address',
  ref: 'leafref { path "../v6"; }',
  either: 'union { type uint8; type yang:mac-address; type string; }',
  upper: `yang:mac-address { pattern '[0-9A-F:]*'; }`,
  at: 'instance-identifier',
};
const schema = await compileFiles(
  scratch({
    'openconfig-inet-types.yang': moduleText('openconfig-inet-types', 'typedef ipv6-address { type string; }'),
    'openconfig-yang-types.yang': moduleText('openconfig-yang-types', 'typedef mac-address { type string; }'),
    'm.yang': moduleText(
      'm',
      `import ietf-inet-types { prefix inet; } import ietf-yang-types { prefix yang; }
       import openconfig-inet-types { prefix oc-inet; } import openconfig-yang-types { prefix oc-yang; }
       typedef mac-address { type string; }
       ${Object.entries(TYPES)
         .map(([name, type]) => `leaf ${name} { type ${type}${type.endsWith('}') ? '' : ';'} }`)
         .join('\n')}
       leaf-list servers { type inet:ip-address; }
       leaf gateway { type inet:ipv6-address; default "FE80:0::1"; }
       list peer { key "address port"; leaf address { type inet:ip-address; } leaf port { type uint16; } }`,
    ),
  }),
);
const leaf = (name) => schema.root.named.get(name)[0];

// RFC 6991 §3 and §4, with the examples of RFC 5952 §4 and §5.
describe.each([
  ['v6', '2001:0db8::0001', '2001:db8::1'],
  ['v6', '2001:db8:0:0:0:0:2:1', '2001:db8::2:1'],
  ['v6', '2001:db8::1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
  ['v6', '2001:0:0:1:0:0:0:1', '2001:0:0:1::1'],
  ['v6', '2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['v6', '0:0:0:0:0:0:0:0', '::'],
  ['v6', '::FFFF:c000:0201', '::ffff:192.0.2.1'],
  ['v6', '64:ff9b::192.0.2.33', '64:ff9b::c000:221'],
  ['v6', 'FE80::0:1%Eth0', 'fe80::1%Eth0'],
  ['ip', '192.0.2.1%Eth0', '192.0.2.1%Eth0'],
  ['ip', '2001:DB8:0::1', '2001:db8::1'],
  ['bare', '2001:DB8:0::1', '2001:db8::1'],
  ['prefix', '192.0.2.129/25', '192.0.2.128/25'],
  ['prefix', '192.0.2.1/0', '0.0.0.0/0'],
  ['prefix', '2001:DB8:FFFF::1/36', '2001:db8:f000::/36'],
  ['host', 'Switch.Example.COM', 'switch.example.com'],
  ['host', '2001:DB8::0', '2001:db8::'],
  ['mac', '00:00:5E:00:53:AF', '00:00:5e:00:53:af'],
  ['phys', '0A:0B', '0a:0b'],
  ['hex', 'DE:AD', 'de:ad'],
  ['uuid', 'F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6', 'f81d4fae-7dec-11d0-a765-00a0c91e6bf6'],
  // RFC 3339 §5.8 gives each pair as the same instant.
  ['time', '1996-12-19T16:39:57-08:00', '1996-12-20T00:39:57Z'],
  ['time', '1990-12-31T15:59:60-08:00', '1990-12-31T23:59:60Z'],
  ['time', '1985-04-12T23:20:50.520+00:00', '1985-04-12T23:20:50.52Z'],
  ['oc-v6', '2001:DB8:0::1', '2001:db8::1'],
  ['oc-mac', '00:00:5E:00:53:AF', '00:00:5e:00:53:af'],
  ['ref', '2001:DB8:0::1', '2001:db8::1'],
  ['either', '00:00:5E:00:53:AF', '00:00:5e:00:53:af'],
  ['either', 'AF', 'AF'],
  ['namesake', '00:00:5E:00:53:AF', '00:00:5E:00:53:AF'],
  ['uri', 'Node-A', 'Node-A'],
  ['at', `/m:peer[port="+080"][address='2001:DB8:0::1']`, `/m:peer[address='2001:db8::1'][port='80']`],
])('the %s %s', (name, written, canonical) => {
  it(`is compared as ${canonical} when a user writes it`, () => {
    expect(parseValue(leaf(name), written, { schema }, []).text).toBe(canonical);
  });

  it('is compared so when a device sends it', () => {
    expect(readValue(leaf(name), written, { schema }).text).toBe(canonical);
  });
});

it.each([
  ['an address in its canonical form', 'ip', '2001:DB8:0::1', '2001:db8::1'],
  ['a prefix in its canonical form', 'prefix', '2001:DB8:0::/32', '2001:db8::/32'],
  ['the host bits of a prefix', 'prefix', '192.0.2.1/24', '192.0.2.1/24'],
  ['the zone of a time', 'time', '1996-12-19T16:39:57-08:00', '1996-12-19T16:39:57-08:00'],
  ['upper case where a pattern demands it', 'upper', '00:00:5E:00:53:AF', '00:00:5E:00:53:AF'],
])('a reply shows %s', (_, name, written, shown) => {
  const tree = fromXml(schema, `<${name} xmlns="urn:m">${written}</${name}>`);
  expect(JSON.parse(toJson(schema, tree))).toEqual({ [`m:${name}`]: shown });
});

it.each(['v6', 'ip', 'prefix', 'mac', 'time'])("passes on a device's %s that breaks its model", (name) => {
  expect(readValue(leaf(name), 'Not:Set', { schema }).text).toBe('Not:Set');
});

it('refuses one entry that is given in two spellings', () => {
  expect(() => fromJson(schema, { servers: ['2001:db8::1', '2001:DB8:0::1'] })).toThrow('is given twice');
});

it('knows a default by its canonical form', () => {
  expect(leaf('gateway').defaults).toEqual(['fe80::1']);
});

describe('any IPv6 address', () => {
  const group = fc.oneof(fc.constant(0), fc.constant(0xffff), fc.integer({ min: 0, max: 0xffff }));
  const groups = fc.array(group, { minLength: 8, maxLength: 8 });
  const inFull = (all) => all.map((one) => one.toString(16).toUpperCase().padStart(4, '0')).join(':');

  it('is written as inet_ntop writes it', () => {
    // inet_ntop also gives dots to the IPv4-compatible addresses, which RFC 4291 has withdrawn.
    const current = groups.filter((all) => all.slice(0, 6).some(Boolean));
    const property = fc.property(current, (all) => {
      const { address } = new SocketAddress({ address: inFull(all), family: 'ipv6' });
      expect(canonicalString('ipv6-address', inFull(all))).toBe(address);
      expect(canonicalString('ipv6-address', address)).toBe(address);
    });
    fc.assert(property, SEEDED);
  });

  it('keeps just the bits of its prefix', () => {
    const property = fc.property(groups, fc.integer({ min: 0, max: 128 }), (all, length) => {
      const hostBits = BigInt(128 - length);
      const network = (BigInt(`0x${inFull(all).replaceAll(':', '')}`) >> hostBits) << hostBits;
      const expected = canonicalString('ipv6-address', network.toString(16).padStart(32, '0').match(/.{4}/g).join(':'));
      expect(canonicalString('ipv6-prefix', `${inFull(all)}/${length}`)).toBe(`${expected}/${length}`);
    });
    fc.assert(property, SEEDED);
  });
});
