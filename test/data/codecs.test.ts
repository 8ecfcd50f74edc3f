import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JsonWriter } from '../../src/data/json/writer.ts';
import { chunksToString } from '../../src/data/sink.ts';
import { XmlDecoder } from '../../src/data/xml/decoder.ts';
import { XmlScanner } from '../../src/data/xml/scanner.ts';
import { XmlWriter } from '../../src/data/xml/writer.ts';
import { kindsData } from '../support/kinds.ts';
import { compileFiles, fromJson, fromXml, KINDS, SEEDED, toJson, toXml } from '../support/schema.ts';

const schema = await compileFiles(KINDS);
const NS = 'xmlns="urn:example:kinds"';

/** As a device's reply is read: one top-level element, streamed. */
function transcode(xml, writer = new JsonWriter(schema), size = 11) {
  const scanner = new XmlScanner(new XmlDecoder(schema, schema.root, writer), true);
  for (let at = 0; at < xml.length; at += size) scanner.write(xml.slice(at, at + size));
  scanner.end();
  return chunksToString(writer.finish());
}

describe('each built-in type, by RFC 7951 §6 and RFC 7950 §9', () => {
  it.each([
    ['i8', '-128', '>-128<'],
    ['u32', '4294967295', '>4294967295<'],
    ['i64', '"-9223372036854775808"', '>-9223372036854775808<'],
    ['u64', '"18446744073709551615"', '>18446744073709551615<'],
    ['dec', '"-0.05"', '>-0.05<'],
    ['fine', '"9.223372036854775807"', '>9.223372036854775807<'],
    ['text', '" 007 <&>\\"\\r\\n😀"', '> 007 &lt;&amp;&gt;"&#13;\n😀<'],
    ['flag', 'false', '>false<'],
    ['mark', '[null]', '/><'],
    ['mood', '"7"', '>7<'],
    ['perms', '"read write"', '>read write<'],
    ['blob', '"AP8="', '>AP8=<'],
    ['ref', '5', '>5<'],
    ['speed', '"kinds-more:warp"', ' xmlns:kinds-more="urn:example:kinds-more">kinds-more:warp<'],
    ['either', '7', '>7<'],
    ['either', 'true', '>true<'],
    ['either', '"300"', '>300<'],
    [
      'where',
      `"/kinds:things/thing[name='a'][size='1']/kinds-more:weight"`,
      ` xmlns:kinds="urn:example:kinds" xmlns:kinds-more="urn:example:kinds-more">/kinds:things/kinds:thing[kinds:name='a'][kinds:size='1']/kinds-more:weight<`,
    ],
  ])('%s %s', (leaf, value, inXml) => {
    const json = `{"kinds:values":{"${leaf}":${value}}}`;
    const xml = toXml(schema, fromJson(schema, json));
    expect(xml).toContain(`<values ${NS}><${leaf}${inXml}`);
    expect([toJson(schema, fromXml(schema, xml)), transcode(xml)]).toEqual([json, json]);
  });

  it('loses nothing from JSON to XML and back, as a tree or as a stream', () => {
    fc.assert(
      fc.property(kindsData, (data) => {
        expect(JSON.parse(toJson(schema, fromXml(schema, toXml(schema, fromJson(schema, data)))))).toEqual(data);
        for (const [name, top] of Object.entries(data)) {
          expect(JSON.parse(transcode(toXml(schema, fromJson(schema, { [name]: top }))))).toEqual({ [name]: top });
        }
      }),
      SEEDED,
    );
  });
});

describe('the loose JSON that people type by hand', () => {
  it.each([
    ['"u64":18446744073709551615', '"u64":"18446744073709551615"'],
    ['"u8":"+007"', '"u8":7'],
    ['"dec":1.50', '"dec":"1.5"'],
    ['"dec":2', '"dec":"2.0"'],
    ['"fine":1e-05', '"fine":"0.00001"'],
    ['"u16":1.2E3', '"u16":1200'],
    ['"flag":"true"', '"flag":true'],
    ['"kinds:text":12', '"text":"12"'],
    ['"mark":""', '"mark":[null]'],
    ['"perms":" run  read"', '"perms":"read run"'],
    ['"speed":"warp"', '"speed":"kinds-more:warp"'],
    ['"speed":"k:fast"', '"speed":"kinds:fast"'],
    ['"either":"7"', '"either":"7"'],
    ['"tags":"one"', '"tags":["one"]'],
    ['"tags":[]', ''],
  ])('%s', (written, strict) => {
    expect(toJson(schema, fromJson(schema, `{"values":{${written}}}`))).toBe(`{"kinds:values":{${strict}}}`);
  });

  it('writes keys first, whatever the order of the body, as devices insist', () => {
    expect(toXml(schema, fromJson(schema, { things: { thing: { weight: 2, note: 'n', size: 1, name: 'a' } } }))).toBe(
      `<things ${NS}><thing><name>a</name><size>1</size><note>n</note><weight xmlns="urn:example:kinds-more">2</weight></thing></things>`,
    );
  });
});

describe('refusals name the place and the cause', () => {
  const thing = (more) => `{"things":{"thing":[{"name":"a/b","size":1,${more}}]}}`;
  it.each([
    ['{"values":{"u8":256}}', 'kinds:values/u8: 256 is outside 0..255'],
    ['{"values":{"u64":18446744073709551616}}', '18446744073709551616 is outside 0..18446744073709551615'],
    ['{"values":{"i8":1.5}}', '1.5 is not a whole number'],
    ['{"values":{"dec":"0.00001"}}', 'is not a number with at most 4 fraction digits'],
    ['{"values":{"word":"ééééé"}}', 'has 5 characters, outside 2..4'],
    ['{"values":{"word":"A1"}}', '"A1" does not match the pattern [a-zé]+'],
    ['{"values":{"text":"\\u0000"}}', 'has a control character'],
    ['{"values":{"text":"\\ud800"}}', 'has a control character'],
    ['{"values":{"text":null}}', 'takes a value of type string, not null'],
    ['{"values":{"mood":"sad"}}', '"sad" is not one of happy, so so, 7'],
    ['{"values":{"blob":"A"}}', 'is not base64'],
    ['{"values":{"speed":"kinds:speed"}}', 'is not an identity derived from kinds:speed'],
    ['{"values":{"where":"things"}}', 'is not a path'],
    ['{"values":{"password":"longer-than-twenty-letters"}}', 'kinds:values/password: the value has 26 characters'],
    ['{"values":{"flga":true}}', 'kinds:values: the model has no "flga" here; did you mean "flag"?'],
    ['{"values":{"__proto__":{}}}', 'the model has no "__proto__" here'],
    ['{"values":{"u8":1,"u8":2}}', 'line 1, column 19: the member "u8" is given twice'],
    ['{"values":{"u8":1,"kinds:u8":2}}', 'kinds:values/u8: is given twice'],
    ['{"values":{"tags":["a","a"]}}', 'kinds:values/tags=a: is given twice'],
    ['{"values":null}', 'takes an object, not null'],
    ['{"values":{"u8":1,}}', 'malformed JSON at line 1, column 19'],
    ['{"things":{"thing":[{"name":"a"}]}}', 'kinds:things/thing: an entry needs its key "size"'],
    [thing('"radius":300'), 'kinds:things/thing=a%2Fb,1/radius: 300 is outside'],
    [thing('"radius":1,"width":1'), '"radius" and "width" are different cases of the choice shape'],
    [thing('"kinds:weight":1'), '"kinds:weight" must be written kinds-more:weight'],
    ['{"things":{"extra":{"a><b":1}}}', 'is not a name'],
    ['['.repeat(100_000), 'deeper than 128 levels'],
  ])('%#', (json, message) => expect(() => fromJson(schema, json)).toThrow(message));

  it.each([
    ['<values xmlns="urn:other"/>', '<values> needs xmlns="urn:example:kinds"'],
    [`<values ${NS}>text</values>`, 'holds elements, not text'],
    [`<values ${NS}><u8><a/></u8></values>`, 'holds a value, not elements'],
  ])('%s', (xml, message) => expect(() => fromXml(schema, xml)).toThrow(message));
});

describe('replies as devices send them', () => {
  const things = (xml) => transcode(`<things ${NS}>${xml}</things>`).slice('{"kinds:things":{'.length, -2);
  const values = (xml) => JSON.parse(transcode(`<values ${NS}>${xml}</values>`))['kinds:values'];

  it('gathers entries that stand apart', () => {
    const entry = (name) => `<thing><name>${name}</name><size>1</size></thing>`;
    expect(things(`${entry('a')}<owner>o</owner>${entry('b')}`)).toBe(
      '"thing":[{"name":"a","size":1},{"name":"b","size":1}],"owner":"o"',
    );
  });

  it('finds keys that come late, and does without one that is missing', () => {
    expect(
      things('<thing><lamp/><size>1</size><note>n</note><name>a</name></thing><thing><name>b</name></thing>'),
    ).toBe('"thing":[{"name":"a","size":1,"note":"n","lamp":{}},{"name":"b"}]');
  });

  it('joins a container that comes twice', () => {
    const twice = '<lamp/><note>n</note><lamp><lit>true</lit></lamp>';
    expect(things(`<thing><name>a</name><size>1</size>${twice}</thing>`)).toContain('"lamp":{"lit":true},"note":"n"}');
  });

  it('passes on values that break the model, as LINC sends them, and never as a number that is none', () => {
    expect(
      values(
        '<u8>invalid</u8><i8> 007 </i8><u16>70000</u16><i16>0x1F</i16><flag>1</flag><mood>odd</mood><text>007</text>',
      ),
    ).toEqual({
      u8: 'invalid',
      i8: 7,
      u16: 70000,
      i16: '0x1F',
      flag: '1',
      mood: 'odd',
      text: '007',
    });
  });

  it('skips nodes of modules that never loaded', () =>
    expect(values('<x xmlns="urn:v"><u8>9</u8></x><u8>1<y>2</y></u8>')).toEqual({ u8: 1 }));

  it("falls back on a module's own prefix for an identity whose prefix the device never declared", () => {
    expect(values('<speed>km:warp</speed>')).toEqual({ speed: 'kinds-more:warp' });
    expect(values('<speed xmlns:km="urn:example:kinds">km:fast</speed>')).toEqual({ speed: 'kinds:fast' });
  });

  it('keeps control bytes out of XML', () => {
    expect(transcode(`<values ${NS}><text>a\x07</text></values>`, new XmlWriter(schema))).toContain(
      '<text>a\uFFFD</text>',
    );
  });

  it('carries anyxml', () => {
    expect(things('<extra><a>1</a><a>2</a><b xmlns="urn:example:kinds-more"><c/></b></extra>')).toBe(
      '"extra":{"a":["1","2"],"kinds-more:b":{"c":""}}',
    );
  });

  it('writes a reply of many buffers whole and in order', () => {
    const names = Array.from({ length: 9000 }, (_, index) => `é${index}`);
    const xml = `<things ${NS}>${names.map((name) => `<thing><name>${name}</name><size>1</size></thing>`).join('')}</things>`;
    expect(JSON.parse(transcode(xml, undefined, 4099))['kinds:things'].thing.map(({ name }) => name)).toEqual(names);
    expect(transcode(xml, new XmlWriter(schema), 4099)).toBe(xml);
  });
});
