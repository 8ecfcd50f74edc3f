import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseYang, YangError } from '../../src/yang/parser.ts';
import { SEEDED } from '../support/schema.ts';

const argument = (written) => parseYang(`module m {\nd ${written}; }`, 'm.yang').children[0].argument;

function faultOf(text) {
  try {
    parseYang(text, 'm.yang');
  } catch (error) {
    return `${error.location.line}: ${error.message}`;
  }
}

describe('strings, by RFC 7950 §6.1.3', () => {
  it.each([
    ['hello', 'hello'],
    ['hello/* c */', 'hello'],
    ['hello// c\n', 'hello'],
    ['http://a/b', 'http://a/b'],
    ['"hel" + \'lo\'', 'hello'],
    ['"a" /* c */ + // c\n "b"', 'ab'],
    ['"\\"\\n\\t\\\\"', '"\n\t\\'],
    ["'\\n'", '\\n'],
    ['"http://a/*b*/;{}"', 'http://a/*b*/;{}'],
    ['"first  \n     second"', 'first\n  second'],
    ['"first\n\tsecond"', 'first\n     second'],
    ['"first\r\n   second"', 'first\nsecond'],
  ])('reads %j', (written, expected) => expect(argument(written)).toBe(expected));

  it('keeps the backslash of an escape that YANG lacks, as vendors write patterns', () =>
    expect(argument('"\\d+"')).toBe('\\d+'));

  it('reads back any text that is quoted and escaped', () => {
    const quoted = (text) => `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
    const text = fc.string({ unit: fc.constantFrom(...'ab \t\n"\'\\/*;{}+é😀') });
    fc.assert(
      fc.property(text, (value) => argument(quoted(value)) === value),
      SEEDED,
    );
  });
});

describe('faults', () => {
  it.each([
    ['module m {\n leaf a { type string }\n}', '2: expected ";" or "{" after type, found "}"'],
    ['module m {\n\n container c {', '3: the "{" of container is never closed'],
    ['module m {\n d "open;\n}', '2: this string is never closed'],
    ['module m { /* \n }', '1: this comment is never closed'],
    ['<html>', '1: expected "module" or "submodule"'],
    ['module m {}\n}', '2: text follows the end of module m'],
    [`module m {${'c x {'.repeat(5000)}`, '1: statements nest deeper than 200 levels'],
  ])('names the line: %#', (text, expected) => expect(faultOf(text)).toBe(expected));

  it('throws nothing but its own error, whatever the input', () => {
    const soup = fc.array(fc.constantFrom('a', ' ', '\n', '{', '}', ';', '"', "'", '\\', '+', '/*', '*/', '//', 'p:x'));
    const parses = (tokens) => {
      try {
        return parseYang(`module m {${tokens.join('')}}`, 'm.yang').keyword === 'module';
      } catch (error) {
        return error instanceof YangError;
      }
    };
    fc.assert(fc.property(soup, parses), SEEDED);
  });
});
