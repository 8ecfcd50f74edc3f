import { describe, expect, it } from 'vitest';
import { times } from '../../dev/fuzz/target.ts';
import { yangTarget } from '../../dev/fuzz/targets/yang.ts';
import { nodesNamed } from '../../src/yang/nodes-named.ts';
import { formatRanges } from '../../src/yang/ranges.ts';
import { descendant } from '../../src/yang/schema.ts';
import { compile } from '../support/schema.ts';

const shaped = (shape, size) => compile({ m: yangTarget.shapes[shape](size) });

describe('modules that are built to be costly', () => {
  it.each([
    ['long leafref chain', 250, 'the type of l0 leads through over 200 leafrefs and unions'],
    ['typedef chain', 5000, 'typedefs and unions nest deeper than 200 levels'],
    ['union chain', 500, 'typedefs and unions nest deeper than 200 levels'],
    ['pattern chain', 500, 'typedefs and unions nest deeper than 200 levels'],
    ['namesakes', 100, '"l" is defined twice in the module'],
    ['added defaults', 1100, 'l has over 1000 "default" statements already'],
    ['added conditions', 1100, 'c has over 1000 "if-feature" statements already'],
    ['depth by augments', 2400, 'nodes and groupings nest deeper than 300 levels'],
  ])('reports a fault for the shape %j at size %i', async (shape, size, message) => {
    expect((await shaped(shape, size)).faults.map((fault) => fault.message)).toContain(message);
  });

  it('joins ranges that overlap, which would otherwise double with each typedef', async () => {
    const { root } = await shaped('overlapping ranges', 1600 * 12);
    expect(descendant(root, 'l11').type.ranges).toEqual([{ min: 1n, max: 9n }]);
  });

  it('intersects ranges of many parts, in any order', async () => {
    const { root } = await compile({
      m: 'typedef t { type int8 { range "1..5|8|10..20"; } } leaf l { type t { range "19..30|0..2|4..12|11..13"; } }',
    });
    expect(formatRanges(descendant(root, 'l').type.ranges)).toBe('1..2 | 4..5 | 8 | 10..13 | 19..20');
  });

  it('finds each target and key among many siblings', async () => {
    const [refined, augmented, deviated, keyed] = await Promise.all(
      ['refines', 'augments', 'deviations', 'keys'].map(async (shape) => (await shaped(shape, 100)).root.children),
    );
    expect(refined.map(({ defaults }) => defaults).join('')).toBe('a'.repeat(100));
    expect(augmented.map(({ children }) => children[0].name).join('')).toBe('d'.repeat(100));
    expect(deviated).toEqual([]);
    expect(keyed[0].children.map(({ name }) => name).join()).toBe(times(100, (at) => `l${at}`, ','));
  });

  it('does not search a long list of siblings anew for each name, even as it grows', () => {
    let looks = 0;
    const nodes = [];
    for (let at = 0; at < 2000; at++) {
      const name = () => ++looks && `n${at}`;
      nodes.push(Object.defineProperty({}, 'name', { get: name }));
      expect(nodesNamed(nodes, `n${at}`)[0]).toBe(nodes[at]);
    }
    expect(looks).toBeLessThan(3 * 2000);
  });
});
