import { expect, it } from 'vitest';
import { homeOf } from '../../src/cluster/rendezvous.ts';

const nodes = Array.from({ length: 6000 }, (_, index) => `sw${index}`);
const urls = [1, 2, 3, 4].map((number) => `http://10.0.0.${number}:8181`);

it('spreads nodes evenly, and moves only those that a new member wins', () => {
  const [before, after] = [urls.slice(0, 3), urls].map((members) => nodes.map((node) => homeOf(node, members)));
  // Each share is binomial, with a standard deviation of 34.
  for (const url of urls) expect(Math.abs(after.filter((home) => home === url).length - 1500)).toBeLessThan(140);
  expect(new Set(after.filter((home, index) => home !== before[index]))).toEqual(new Set([urls[3]]));
});
