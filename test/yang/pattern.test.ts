import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Pattern } from '../../src/yang/pattern.ts';
import { Automaton } from '../../src/yang/regex/automaton.ts';
import { PatternBudget } from '../../src/yang/regex/budget.ts';
import { parseExpression } from '../../src/yang/regex/syntax.ts';
import { descendant } from '../../src/yang/schema.ts';
import { scratch } from '../support/gateway.ts';
import { compileFiles, moduleText, SEEDED } from '../support/schema.ts';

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

it.each([
  ['[a-z]{2,3000}', [2, 3000], [1, 3001]],
  ['(a{40}){40}', [1600], [1599, 1601]],
  ['a{3,}', [3, 9000], [2]],
])('counts %s', (source, matching, others) => {
  const pattern = new Pattern(source, false);
  expect([...matching, ...others].filter((length) => pattern.allows('a'.repeat(length)))).toEqual(matching);
});

it('takes anchors as such in each alternative, as vendors mean them', () => {
  expect(['a', 'b', 'a$', '^b'].filter((text) => new Pattern('^a$|^b$', false).allows(text))).toEqual(['a', 'b']);
});

it.each(['(?!a).', '\\bword', 'a'.repeat(60_000), '('.repeat(5000), `${'[a-'.repeat(5000)}`])(
  'leaves to the device what it cannot read: %#',
  (source) => {
    const pattern = new Pattern(source, false);
    expect([typeof pattern.fault, pattern.allows('?')]).toEqual(['string', true]);
  },
);

describe('the work on a hostile pattern', () => {
  const random = fc.sample(fc.noBias(fc.constantFrom('a', 'b')), { ...SEEDED, numRuns: 20_000 }).join('');

  it.each([
    ['(((a?){999999}){999999}){999999}b', 'a'],
    ['[ab]*a[ab]{5000}c', random],
  ])('is given up, for either sense of %s', (source, text) => {
    expect(new Automaton(parseExpression(source)).matches(text)).toBeUndefined();
    expect([false, true].map((inverted) => new Pattern(source, inverted).allows(text))).toEqual([true, true]);
  });

  it('is shared by the patterns of a schema, so that many cost little more than one', () => {
    const testsFor = (patterns) => {
      let tests = 0;
      const any = (min, max) => ({ kind: 'repeat', body: { kind: 'set', cost: 1, has: () => ++tests > 0 }, min, max });
      const hostile = { kind: 'sequence', parts: [any(0, Infinity), parseExpression('a'), any(900, 900)] };
      const budget = new PatternBudget();
      for (let n = 0; n < patterns; n++) new Automaton(hostile, budget).matches(random.slice(0, 1000));
      return tests;
    };
    expect(testsFor(100)).toBeLessThan(10 * testsFor(1));
  });

  it('leaves the other patterns their answers', () => {
    const budget = new PatternBudget();
    const hostile = new Pattern('[ab]*a[ab]{5000}c', false, budget);
    for (let n = 0; n < 50; n++) hostile.allows(random);
    expect(new Pattern('[ab]{1,500}', false, budget).allows(random.slice(0, 501))).toBe(false);
  });

  it('stays linear in the text, however many values share it', () => {
    let tests = 0;
    const counted = { kind: 'set', cost: 1, has: () => ++tests > 0 };
    const any = (min, max) => ({ kind: 'repeat', body: counted, min, max });
    const automaton = new Automaton({ kind: 'sequence', parts: [any(0, Infinity), parseExpression('a'), any(90, 90)] });
    for (let at = 0; at < random.length; at += 10) automaton.matches(random.slice(at, at + 100));
    expect(tests).toBeLessThan(2 * 200_000);
  });
});

it('never gives up on a long run of ordinary addresses', async () => {
  const { root } = await compileFiles(
    scratch({ 'm.yang': moduleText('m', 'import ietf-inet-types { prefix i; } leaf a { type i:ipv6-address; }') }),
  );
  const automata = descendant(root, 'a').type.patterns.map(({ source }) => new Automaton(parseExpression(source)));
  const addresses = fc.sample(fc.ipV6(), { ...SEEDED, numRuns: 20_000 });
  expect(automata.length).toBeGreaterThan(0);
  expect(addresses.filter((text) => automata.some((automaton) => automaton.matches(text) === undefined))).toEqual([]);
});

it("agrees with JavaScript's engine where the dialects agree", () => {
  const quantifier = fc.constantFrom('', '', '?', '*', '+', '{2}', '{0,2}', '{2,}');
  const { expression } = fc.letrec((tie) => ({
    expression: fc.array(tie('branch'), { minLength: 1, maxLength: 2 }).map((branches) => branches.join('|')),
    branch: fc.array(fc.tuple(tie('atom'), quantifier), { maxLength: 3 }).map((pieces) => pieces.flat().join('')),
    atom: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom('a', 'b', '.', '[ab]', '[^a]', '[a-c😀]', '\\.', '\\p{Ll}'),
      tie('expression').map((inner) => `(${inner})`),
    ),
  }));
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'aabc.😀'), maxLength: 5 }), { minLength: 10 });
  fc.assert(
    fc.property(expression, texts, (source, all) => {
      const [ours, theirs] = [new Pattern(source, false), new RegExp(`^(?:${source})$`, 'u')];
      return all.every((text) => ours.allows(text) === theirs.test(text));
    }),
    SEEDED,
  );
});

it('throws for no pattern', () => {
  const soup = fc.string({ unit: fc.constantFrom(...'ap1,-^$|?*+(){}[]\\') });
  fc.assert(
    fc.property(soup, (source) => typeof new Pattern(source, false).allows('a1') === 'boolean'),
    { ...SEEDED, numRuns: 3000 },
  );
});
