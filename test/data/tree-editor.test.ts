import fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyEdits } from '../../src/data/tree/edit.ts';
import { instanceOf } from '../../src/data/tree/tree.ts';
import { descendant, TEXT } from '../../src/yang/schema.ts';
import { compile, fromJson, SEEDED, toJson } from '../support/schema.ts';

const schema = await compile({
  m: 'container top { choice source { leaf none { type string; } leaf-list server { type string; ordered-by user; } } }',
});
const [top, server, none] = [['top'], ['top', 'server'], ['top', 'none']].map((names) =>
  descendant(schema.root, ...names),
);
const keysOf = (text) => [{ text, type: TEXT }];
const name = fc.constantFrom('a', 'b', 'c', 'd');
const where = fc.constantFrom(undefined, 'first', 'last', 'before', 'after');
const steps = fc.array(fc.tuple(fc.constantFrom('merge', 'merge', 'merge', 'remove', 'rival'), name, where, name), {
  maxLength: 12,
});

it('makes edits in order as an array would (RFC 7950 §7.7.9), and leaves the tree that it was given alone', () => {
  const start = fromJson(schema, { 'm:top': { server: ['a', 'b'] } });
  fc.assert(
    fc.property(steps, (all) => {
      let expected = { server: ['a', 'b'] } as { server?: string[]; none?: string };
      const edits = all.flatMap(([operation, text, place, point]) => {
        const step = { node: server, keys: keysOf(text) };
        const list = expected.server ?? [];
        const others = list.filter((entry) => entry !== text);
        const isRelative = place === 'before' || place === 'after';
        if (operation === 'rival') {
          expected = { none: 'x' };
          return {
            operation: 'merge',
            path: [{ node: top }, { node: none }],
            data: { schema: none, children: new Map(), value: keysOf('x')[0] },
          };
        }
        if (operation === 'remove') {
          if (list.includes(text)) expected = others.length > 0 ? { server: others } : {};
          return { operation, path: [{ node: top }, step] };
        }
        if (isRelative && !others.includes(point)) return [];
        const at = { first: 0, last: others.length, before: others.indexOf(point), after: others.indexOf(point) + 1 }[
          place
        ];
        expected = {
          server: others.toSpliced(at ?? (list.includes(text) ? list.indexOf(text) : list.length), 0, text),
        };
        const position = place && { where: place, point: isRelative ? keysOf(point) : undefined };
        return { operation, path: [{ node: top }, step], data: instanceOf(step), position };
      });
      expect(JSON.parse(toJson(schema, applyEdits(start, edits)))['m:top'] ?? {}).toEqual(expected);
      expect(toJson(schema, start)).toBe('{"m:top":{"server":["a","b"]}}');
    }),
    SEEDED,
  );
});
