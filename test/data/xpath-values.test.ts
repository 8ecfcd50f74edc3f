import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chunksToString } from '../../src/data/sink.ts';
import { XmlDecoder } from '../../src/data/xml/decoder.ts';
import { parseXml, replayingContent } from '../../src/data/xml/element.ts';
import { XmlWriter } from '../../src/data/xml/writer.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { respellXPath } from '../../src/yang/xpath-names.ts';
import { scratch } from '../support/gateway.ts';
import { compileFiles, fromJson, fromXml, moduleText, SEEDED, toJson, toXml } from '../support/schema.ts';

const schema = await compileFiles(
  scratch({
    'sys.yang': moduleText('sys', 'identity kind; identity fast { base kind; } container system;'),
    'ext.yang': moduleText('ext', ''),
    'm.yang': moduleText(
      'm',
      `import ietf-yang-types { prefix yang; } import sys { prefix s; }
       typedef node-instance-identifier { type yang:xpath1.0; }
       leaf path { type node-instance-identifier; }
       leaf either { type union { type uint8; type node-instance-identifier; } }
       leaf ref { type leafref { path "../path"; } }
       leaf usual { type yang:xpath1.0; default "/s:system/s:user[s:kind='s:fast']"; }
       leaf kind { type identityref { base s:kind; } }
       leaf kind-or-name { type union { type identityref { base s:kind; } type string; } }
       leaf at { type instance-identifier; }`,
    ),
  }),
);
const DECLARED = ' xmlns:a="urn:sys" xmlns:b="urn:ext"';
const element = (name, text, declarations = DECLARED) => `<${name} xmlns="urn:m"${declarations}>${text}</${name}>`;
const jsonOf = (xml) => JSON.parse(toJson(schema, fromXml(schema, xml)));
const xmlOf = (json) => toXml(schema, fromJson(schema, json));

// JSON names a module where it changes, as in RFC 7951 §6.11 and in libyang. The tokens are those of XPath 1.0 §3.7.
describe.each([
  ['/a:system/a:secret', '/sys:system/secret'],
  ['/a:system/b:more/b:leaf', '/sys:system/ext:more/leaf'],
  [`/a:user[b:name='x']/a:key`, `/sys:user[ext:name='x']/key`],
  [`/a:user[a:name="/a:b]' ("]/a:key`, `/sys:user[name="/a:b]' ("]/key`],
  [`/a:user[a:name='a:x']`, `/sys:user[name='a:x']`],
  ['/a:user[a:name=$USER]', '/sys:user[name=$USER]'],
  ['/a:x[b:y or a:or and a:div div 2 * a:z]', '/sys:x[ext:y or or and div div 2 * z]'],
  ['/a:x | /a:y', '/sys:x | /sys:y'],
  ['/a:x[a:k = current()/../a:j][a:l = /a:y]', '/sys:x[k = current()/../j][l = /sys:y]'],
  ['count(/a:x/child::a:y/text()) != 1.5', 'count(/sys:x/child::y/text()) != 1.5'],
  ['/a:x/*/a:y/a:*/@id', '/sys:x/*/y/sys:*/@id'],
  ['/', '/'],
  ['*', '*'],
])('the XPath value %s', (xml, json) => {
  it(`is ${json} in JSON`, () => {
    expect(jsonOf(element('path', xml))).toEqual({ 'm:path': json });
  });

  it('comes back from JSON with every name prefixed and every prefix declared', () => {
    const { scope, content } = parseXml(xmlOf({ path: json }));
    const expand = (text, resolve) =>
      text.replace(/(?<!['"]|"\/)\b(a|b|sys|ext):(?!:)/g, (_, prefix) => `{${resolve(prefix)}}`);
    const original = parseXml(element('path', xml)).scope;
    expect(expand(content[0], (prefix) => scope.resolve(prefix))).toBe(
      expand(xml, (prefix) => original.resolve(prefix)),
    );
  });
});

it.each(['either', 'ref'])('translates an XPath value in the leaf %s, a union or a leafref', (name) => {
  expect(xmlOf({ [name]: '/sys:system/x' })).toBe(element(name, '/sys:system/sys:x', ' xmlns:sys="urn:sys"'));
});

it('translates a literal that names an identity, and declares its module', () => {
  const json = jsonOf(element('path', `/b:x[derived-from(b:kind, 'a:fast')]`));
  expect(json).toEqual({ 'm:path': `/ext:x[derived-from(kind, 'sys:fast')]` });
  expect(xmlOf(json)).toContain('xmlns:sys="urn:sys"');
});

it("translates a default from its module's prefixes", () => {
  expect(schema.root.named.get('usual')[0].defaults).toEqual([`/sys:system/user[kind='sys:fast']`]);
});

it('refuses a prefix that means nothing', () => {
  expect(() => xmlOf({ path: '/acme:system' })).toThrow('has the prefix "acme", which is neither');
});

describe('a prefix whose namespace no module has', () => {
  const FOREIGN = ' xmlns:v="urn:vendor"';

  it('is declared beside the value in JSON', () => {
    expect(jsonOf(element('path', '/v:x/v:y', FOREIGN))).toEqual({
      'm:path': '/v:x/y',
      '@m:path': { 'xmlns:v': 'urn:vendor' },
    });
  });

  it.each([
    ['path', '/v:x/v:y'],
    ['kind-or-name', 'v:slow'],
  ])('survives JSON in the leaf %s', (name, text) => {
    expect(xmlOf(jsonOf(element(name, text, FOREIGN)))).toBe(element(name, text, FOREIGN));
  });

  it('is not taken for the module of its name', () => {
    expect(xmlOf(jsonOf(element('path', '/sys:x/a:y', ' xmlns:sys="urn:vendor" xmlns:a="urn:sys"')))).toBe(
      element('path', '/sys_:x/sys:y', ' xmlns:sys="urn:sys" xmlns:sys_="urn:vendor"'),
    );
  });

  it.each([
    ['path', '/v:x/v:y'],
    ['kind', 'v:slow'],
    ['at', '/v:x/v:y'],
  ])('stays declared when a device sends it in the leaf %s', (name, text) => {
    const writer = new XmlWriter(schema);
    runAtOnce(
      replayingContent(
        parseXml(`<data>${element(name, text, FOREIGN)}</data>`),
        new XmlDecoder(schema, schema.root, writer),
      ),
    );
    expect(chunksToString(writer.finish())).toBe(element(name, text, FOREIGN));
  });
});

const UNCHANGED = { ofName: (prefix) => prefix, ofLiteral: (prefix) => prefix };

it('gives any expression back from its spelling in JSON', () => {
  const name = fc.constantFrom('a:x', 'b:x', 'a:or', 'b:div', 'a:text', 'a:*', '*', '..', '@id', 'parent::b:y');
  const { expression } = fc.letrec((tie) => {
    const step = fc.tuple(name, fc.option(tie('expression'), { freq: 2, maxDepth: 2 }));
    const steps = fc.array(
      step.map(([own, test]) => (test ? `${own}[${test}]` : own)),
      { minLength: 1, maxLength: 2 },
    );
    const operator = fc.constantFrom(' or ', ' div ', ' * ', '=', '!=', '|', ' - ');
    return {
      expression: fc.oneof(
        { maxDepth: 2, depthIdentifier: 'expression' },
        fc.constantFrom(`'a:x'`, `"['"`, '1.5', '$USER', 'a:x'),
        fc.tuple(fc.constantFrom('', '/', '//', 'current()/'), steps).map(([start, all]) => start + all.join('/')),
        fc.tuple(tie('expression'), operator, tie('expression')).map((parts) => parts.join('')),
        fc.tuple(tie('expression'), tie('expression')).map((parts) => `concat(${parts})`),
      ),
    };
  });
  const property = fc.property(expression, (xml) => {
    expect(respellXPath(respellXPath(xml, 'json', UNCHANGED), 'xml', UNCHANGED)).toBe(xml);
  });
  fc.assert(property, SEEDED);
});

it('leaves any text without a prefix as it is', () => {
  const property = fc.property(
    fc.string().filter((text) => !text.includes(':')),
    (text) => {
      expect(respellXPath(text, 'xml', UNCHANGED)).toBe(text);
    },
  );
  fc.assert(property, SEEDED);
});
