import fc from 'fast-check';
import { expect, it } from 'vitest';
import { portablePattern } from '../../openapi/patterns.ts';
import { sampleTexts } from '../../openapi/sample-texts.ts';
import { Pattern } from '../../src/yang/pattern.ts';
import { ANY_LENGTH } from '../../src/yang/schema.ts';
import { SEEDED } from '../support/schema.ts';

const ATOMS = [
  'a',
  '-',
  '\\.',
  '\\^',
  '/',
  '\\n',
  '.',
  '\\d',
  '\\w',
  '\\S',
  '[a-c]',
  '[^a-]',
  '[\\]\\\\^]',
  '[ -/]',
  '[a-z-[b]]',
  '\\p{L}',
  '\\i',
];
const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...ATOMS),
    fc.tuple(tie('expression'), fc.constantFrom('', '|'), tie('expression')).map((parts) => parts.join('')),
    fc
      .tuple(tie('expression'), fc.constantFrom('?', '*', '+', '{2}', '{1,3}', '{2,}'))
      .map(([body, count]) => `(${body})${count}`),
  ),
}));
const textsOf = (units) => fc.array(fc.string({ unit: fc.constantFrom(...units), maxLength: 4 }), { minLength: 30 });
const typeOf = (sources, lengths = ANY_LENGTH) => ({
  kind: 'string',
  lengths,
  patterns: sources.map((source) => new Pattern(source.replace(/^!/, ''), source.startsWith('!'))),
});

it.each(['', 'u'])('spells a pattern so that a RegExp with the flags "%s" agrees on ASCII', (flags) => {
  fc.assert(
    fc.property(expression, textsOf('abz1-.^/]\\\n _'), (source, texts) => {
      const pattern = new Pattern(source, false);
      const portable = new RegExp(portablePattern(pattern), flags);
      expect(texts.filter((text) => portable.test(text))).toEqual(texts.filter((text) => pattern.allows(text)));
    }),
    SEEDED,
  );
});

it('never refuses other scripts that the pattern allows', () => {
  fc.assert(
    fc.property(expression, fc.boolean(), textsOf('aé€ω'), (source, inverted, texts) => {
      const pattern = new Pattern(source, inverted);
      const portable = new RegExp(portablePattern(pattern), 'u');
      expect(texts.filter((text) => pattern.allows(text) && portable.test(text) === inverted)).toEqual([]);
    }),
    SEEDED,
  );
});

it('finds a text for any pattern', () => {
  fc.assert(
    fc.property(expression, (source) => {
      const [text] = sampleTexts(typeOf([source]));
      expect(text).toMatch(new RegExp(portablePattern(new Pattern(source, false))));
    }),
    SEEDED,
  );
});

it.each([
  [['[A-Z]{2}\\d+'], 10n, /^[A-Z]{2}\d{8}$/],
  [['[a-z]+\\.(com|org)'], 12n, /^[a-z]{8}\.(com|org)$/],
  [['[a-z]+', '!a.*', '!example'], 7n, /^[b-z][a-z]{6}$/],
  [['[α-ω]+'], 2n, /^[α-ω]{2}$/],
  [[], 300n, /^\w{300}$/],
])('meets %j and a length of %d together', (sources, length, expected) => {
  const [text] = sampleTexts(typeOf(sources, [{ min: length, max: length }]));
  expect(text).toMatch(expected);
});

it.each([[['a', 'b']], [['((a{900}){900}){900}']], [['[a-[a]]']]])('gives up on %j', (sources) => {
  expect([...sampleTexts(typeOf(sources))]).toEqual([]);
});
