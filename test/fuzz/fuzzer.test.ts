import { expect, it } from 'vitest';
import { attempt, checkGrowth } from '../../dev/fuzz/measure.ts';
import { Mutator } from '../../dev/fuzz/mutate.ts';
import { TARGETS } from '../../dev/fuzz/targets.ts';

const mutants = (target, seed) => {
  const mutator = new Mutator(target, seed);
  return Array.from({ length: 100 }, () => mutator.input());
};

it.each(Object.entries(TARGETS))('%s takes its seeds, and survives their mutants', (_, target) => {
  expect(target.seeds.filter((seed) => !attempt(target, seed).isAccepted)).toEqual([]);
  expect(mutants(target, 1).flatMap((input) => attempt(target, input).fault ?? [])).toEqual([]);
});

it('makes the same inputs from the same seed only', () => {
  expect(mutants(TARGETS.json, 7)).toEqual(mutants(TARGETS.json, 7));
  expect(mutants(TARGETS.json, 7)).not.toEqual(mutants(TARGETS.json, 8));
});

it('tells a crash and a hang from a refusal', () => {
  const isRefusal = (error) => error instanceof SyntaxError;
  const target = { run: (input) => JSON.parse(input).length, isRefusal };
  const endless = () => {
    for (;;);
  };
  expect(attempt(target, '{').fault).toBeUndefined();
  expect(attempt(target, 'null').fault).toMatch(/^crash: TypeError/);
  expect(attempt({ run: endless, isRefusal }, '', 20).fault).toMatch(/^hang/);
});

it('tells quadratic growth from linear', () => {
  const check = (power) =>
    checkGrowth(
      {},
      (size) => 'a'.repeat(size),
      100,
      (_, input) => ({ millis: input.length ** power }),
    );
  expect(check(1)).toBeUndefined();
  expect(check(2).fault).toBe('growth: 10000.0 ms for 100 characters, 640000.0 ms for 800');
});
