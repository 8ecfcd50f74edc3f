import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseSelector } from '../../src/data/selector.ts';
import { SEEDED } from '../support/schema.ts';

const matches = (text, labels) => parseSelector(text).matches((name) => new Map(Object.entries(labels)).get(name));
const LABELS = { site: 'ams', rack: '12', spare: '', 'example.com/room': 'Zürich West', in: 'notin' };

// The meanings are those of "Labels and Selectors" in the documentation of Kubernetes.
it.each([
  ['site=ams', true],
  ['site == ams', true],
  ['site=AMS', false],
  ['site!=ams', false],
  ['role!=spine', true],
  ['site in (fra, ams)', true],
  ['role in (spine)', false],
  ['site notin(ams)', false],
  ['role notin (spine)', true],
  ['spare', true],
  ['spare=', true],
  ['role=', false],
  ['! spare', false],
  ['!retired', true],
  ['rack>9,rack<13', true],
  ['site>1', false],
  ['site=ams,retired', false],
  ['in in (notin)', true],
  ['example.com/room="Zürich West"', true],
  ['', true],
])('%s is %s', (text, expected) => {
  expect(matches(text, LABELS)).toBe(expected);
});

it.each([
  ['=ams', 1],
  ['site=ams,', 10],
  ['site ams', 6],
  ['site in ams', 9],
  ['rack in (a,b', 13],
  ['!site=ams', 6],
  ['site=a*', 7],
  ['site="ams', 6],
  ['rack>x', 6],
])('%s goes wrong at character %i', (text, position) => {
  expect(() => parseSelector(text)).toThrow(`at character ${position}:`);
});

it('matches any value that is quoted, and no other', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.string(), (value, other) => {
      const text = `a in ("${value.replace(/["\\]/g, '\\$&')}")`;
      expect(matches(text, { a: value })).toBe(true);
      expect(matches(text, { a: other })).toBe(other === value);
    }),
    SEEDED,
  );
});

it('gives a selector or a position for any text', () => {
  const piece = fc.constantFrom('a', ' ', ',', '=', '!', '(', ')', 'in', 'notin', '"', '\\', '<', '1');
  fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      try {
        matches(text, LABELS);
      } catch (error) {
        expect(error.message).toMatch(/goes wrong at character \d+/);
      }
    }),
    SEEDED,
  );
});
