import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { describe, expect, it, vi } from 'vitest';
import { formatElement, ownText, parseXml } from '../../src/data/xml/element.ts';
import { XmlError, XmlScanner } from '../../src/data/xml/scanner.ts';
import { SEEDED } from '../support/schema.ts';

function recorder() {
  const events = [];
  const text = (more) => {
    if (typeof events.at(-1) === 'string') events.push(events.pop() + more);
    else if (more !== '') events.push(more);
  };
  return { events, text, open: (...tag) => events.push(tag), close: () => events.push(null) };
}

function bySaxes(xml) {
  const { events, text, open, close } = recorder();
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ local, uri, attributes }) => {
    const own = Object.values(attributes).filter(({ name }) => !name.startsWith('xmlns'));
    open(
      local,
      uri,
      own.map((attribute) => [attribute.local, attribute.uri, attribute.value]),
    );
  });
  parser.on('text', text);
  parser.on('cdata', text);
  parser.on('closetag', close);
  parser.write(xml).close();
  return events;
}

function byScanner(xml, size = xml.length) {
  const { events, text, open, close } = recorder();
  const onOpen = ({ name, namespace, attributes }) =>
    open(
      name,
      namespace,
      attributes.map((a) => [a.name, a.namespace, a.value]),
    );
  const scanner = new XmlScanner({ open: onOpen, text, close }, false);
  for (let at = 0; at < xml.length; at += size) scanner.write(xml.slice(at, at + size));
  scanner.end();
  return events;
}

const pieces = (...all) => fc.array(fc.constantFrom(...all), { maxLength: 5 }).map((chosen) => chosen.join(''));
const TEXT = [
  'a',
  ' ',
  'é',
  '😀',
  '\r\n',
  '\r',
  '\n',
  '\t',
  '&amp;',
  '&lt;',
  '&#10;',
  '&#13;',
  '&#x1F600;',
  '&amp;lt;',
  '/',
  '=',
];
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(
      fc.constantFrom('a', 'p:b', 'x-1.y', 'constructor', 'été', '_'),
      fc.subarray([' xmlns="urn:d"', "\n xmlns:p = 'urn:q'", ' p:k="v>w"']),
      fc.option(pieces(...TEXT, '>', "'")),
      fc.array(
        fc.oneof(
          { maxDepth: 3 },
          pieces(...TEXT),
          fc.constantFrom('<!-- <x> -->', '<![CDATA[<&]\r\n]]]>', '<?pi a>b?>'),
          tie('element'),
        ),
        { maxLength: 4 },
      ),
    )
    .map(([name, declarations, value, content]) => {
      const head = `${name}${declarations.join('')}${value === null ? '' : ` v="${value}"`}`;
      return content.length === 0 ? `<${head} />` : `<${head}>${content.join('')}</${name}${value ? ' ' : ''}>`;
    }),
}));
const document = element.map((inside) => `<?xml version="1.0"?><root xmlns:p="urn:p">${inside}</root>`);

describe('against saxes', () => {
  it('gives the same events, however the input is cut', () => {
    fc.assert(
      fc.property(document, fc.integer({ min: 1, max: 40 }), (xml, size) => {
        expect(byScanner(xml, size)).toEqual(bySaxes(xml));
      }),
      SEEDED,
    );
  });

  it('writes an element back so that saxes reads the same', () => {
    fc.assert(
      fc.property(document, (xml) => {
        expect(bySaxes(formatElement(parseXml(xml)))).toEqual(bySaxes(xml));
      }),
      SEEDED,
    );
  });

  it('throws nothing but its own error on damaged input', () => {
    const survives = (xml, at, junk) => {
      try {
        return byScanner(xml.slice(0, at % xml.length) + junk + xml.slice((at % xml.length) + 1), 7).length > 0;
      } catch (error) {
        return error instanceof XmlError;
      }
    };
    fc.assert(fc.property(document, fc.nat(), pieces('<', '>', '"', '&', '/', '!', ':'), survives), SEEDED);
  });
});

describe('refusals of malformed or dangerous XML', () => {
  it.each([
    ['<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', 'line 1, column 1: a DOCTYPE is not allowed'],
    ['<a>\n<b></a>', 'line 2, column 4: this closing tag does not match'],
    ['<a><b>', 'ends before its elements are closed'],
    ['<a/><b/>', 'a second root element'],
    ['<a/>x', 'text outside the root'],
    ['<a>&nbsp;</a>', 'an entity is not defined'],
    ['<a>&#0;</a>', 'an entity is not defined'],
    ['<a>1 < 2</a>', 'must be written &lt;'],
    ['<p:a/>', 'no xmlns declares'],
    ['<a b=c/>', 'attributes are written'],
    ['<a b="1" b="1"/>', 'given twice'],
    ['', 'there is no element'],
    ['<a>'.repeat(129), 'deeper than 128 levels'],
    [`<a b="${'x'.repeat(70_000)}"/>`, 'not closed within 65536 characters'],
  ])('%#', (xml, message) => expect(() => parseXml(xml)).toThrow(message));
});

it('takes a bare & as text, as in a capability URI', () => {
  expect(ownText(parseXml('<a>?module=m&revision=1</a>'))).toBe('?module=m&revision=1');
});

it('repairs what is unambiguous in the malformed replies that devices send', () => {
  expect(ownText(parseXml('banner <a xmlns="u" xmlns="u">1 < 2\x07&nbsp;</a>', true))).toBe('1 < 2\x07&nbsp;');
  expect(() => parseXml('<a xmlns="u" xmlns="v"/>', true)).toThrow('given twice');
});

it('does not read a long tag again for each small chunk', () => {
  const names = [];
  const scanner = new XmlScanner({ open: ({ name }) => names.push(name.length), text() {}, close() {} }, true);
  const scan = vi.spyOn(scanner, 'scan');
  for (const chunk of `<${'a'.repeat(48_000)}/>`.match(/.{1,12}/g)) scanner.write(chunk);
  scanner.end();
  expect([names, scan.mock.calls.length < 50]).toEqual([[48_000], true]);
});

it("does not let a tag that it repaired for a device pass in a user's body", () => {
  const read = (repair) =>
    new XmlScanner({ open() {}, text() {}, close() {} }, repair).write('<a xmlns="urn:a" xmlns="urn:a"/>');
  read(true);
  expect(() => read(false)).toThrow('given twice');
});

it('gives each envelope its own attributes, and knows the tags inside from the last one', () => {
  const read = (id) => {
    const tags = [];
    const xml = `<rpc-reply message-id="${id}" xmlns:x="urn:x"\n x:etag="e${id}" xmlns="urn:n"><data xmlns="urn:d"/></rpc-reply>`;
    new XmlScanner({ open: (tag) => tags.push(tag), text() {}, close() {} }, true).write(xml);
    return tags;
  };
  const [, second, third] = ['1', '2', '3'].map(read);
  expect(third[0].attributes).toEqual([
    { name: 'message-id', prefix: '', namespace: '', value: '3' },
    { name: 'etag', prefix: 'x', namespace: 'urn:x', value: 'e3' },
  ]);
  expect([second[0].attributes[0].value, third[1] === second[1]]).toEqual(['2', true]);
});
