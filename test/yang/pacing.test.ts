import { expect, it } from 'vitest';
import { Compilation } from '../../src/yang/compile.ts';
import { parsing } from '../../src/yang/parser.ts';
import { parseSource, parseSourcePaced } from '../../src/yang/source.ts';
import { moduleText } from '../support/schema.ts';

const many = (count, write) => Array.from({ length: count }, (_, n) => write(n)).join('\n');
const flat = moduleText('m', `container c { ${many(20_000, (n) => `leaf l${n} { type string; }`)} }`);
const pausesIn = (work) => [...work].length;

it('can be interrupted all through the text of one module', () => {
  expect(pausesIn(parsing(flat, 'm.yang'))).toBeGreaterThan(40_000 / 1000);
});

it('can be interrupted all through the nodes of one container, and of one uses', () => {
  const doubling = many(
    14,
    (n) => `grouping g${n} { container a { uses g${n + 1}; } container b { uses g${n + 1}; } }`,
  );
  for (const text of [flat, moduleText('m', `${doubling} grouping g14; uses g0;`)]) {
    expect(pausesIn(new Compilation([parseSource(text, 'm.yang')], undefined).run())).toBeGreaterThan(20_000 / 100);
  }
});

it('parses in steps, with the same lines and faults', async () => {
  const { root } = await parseSourcePaced(flat.replaceAll('\n', '\r\n'), 'm.yang');
  expect(root.children.at(-1).children.at(-1)).toMatchObject({ argument: 'l19999', line: 20_001 });
  await expect(parseSourcePaced(`${flat} }`, 'm.yang')).rejects.toMatchObject({ location: { line: 20_001 } });
});
