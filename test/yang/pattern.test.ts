import { expect, it } from 'vitest';
import { Pattern } from '../../src/yang/pattern.ts';

// By XML Schema Part 2, appendix F.
it.each([
  ['ab|c', ['ab', 'c'], ['abc', 'xab']],
  ['a$b^', ['a$b^'], ['ab']],
  ['.', ['é', '😀'], ['\n', '\r']],
  ['\\d+', ['12', '٣'], ['a']],
  ['\\w+', ['aé1+'], ['_', '-', ' ']],
  ['\\S\\s', ['a '], ['  ']],
  ['[\\S]+', ['ab'], ['a b']],
  ['[a-z-[aeiou]]+', ['xyz'], ['abc', '-']],
  ['[^\\W\\d]', ['a'], ['1', '-']],
  ['[a\\-z+-]', ['-', '+', 'z'], ['b']],
  ['[[a]', ['[', 'a'], [']']],
  ['\\i\\c*', ['a-1', '_:.'], ['1a']],
  ['\\p{IsBasicLatin}+\\P{Lu}', ['aé'], ['éa', 'aA']],
  ['^[a-f]+$', ['abc'], ['^abc$']],
])('%s', (source, matching, others) => {
  const pattern = new Pattern(source, false);
  expect(pattern.fault).toBeUndefined();
  expect([...matching, ...others].filter((text) => pattern.allows(text))).toEqual(matching);
});

it('inverts', () => expect(['a', 'b'].map((text) => new Pattern('a', true).allows(text))).toEqual([false, true]));

it('finishes on input that would take a backtracking engine for ever', () => {
  expect(new Pattern('(a+)+b', false).allows('a'.repeat(50_000))).toBe(false);
});

it('leaves a value to the device if the pattern is broken', () => {
  const pattern = new Pattern('[a-', false);
  expect([pattern.fault, pattern.allows('x')]).toEqual(['the pattern ends inside a class or an escape', true]);
});
