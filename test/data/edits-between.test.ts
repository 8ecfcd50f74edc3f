import fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyEdits } from '../../src/data/tree/edit.ts';
import { findingEditsBetween, takingApart } from '../../src/data/tree/edits-between.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { compile, fromJson, SEEDED, toJson } from '../support/schema.ts';

const schema = await compile({
  m: `container top {
    leaf name { type string; }
    container on { presence "on"; }
    choice address { leaf dhcp { type empty; } container fixed { leaf ip { type string; } } }
    container acl { list rule { key id; ordered-by user; leaf id { type uint8; } leaf action { type string; } } }
    leaf-list server { type uint8; ordered-by user; }
  }`,
});
const word = fc.constantFrom('a', 'b');
const ids = fc.uniqueArray(fc.nat(4), { maxLength: 5 });
const rules = ids.chain((all) =>
  fc.tuple(
    ...all.map((id) =>
      fc.record({ '@': fc.record({ note: word }), id: fc.constant(id), action: word }, { requiredKeys: ['id'] }),
    ),
  ),
);
const tree = fc
  .tuple(
    fc.record({ name: word, on: fc.constant({}), acl: fc.record({ rule: rules }), server: ids }, { requiredKeys: [] }),
    fc.constantFrom({}, { dhcp: [null] }, { fixed: { ip: 'a' } }, { fixed: { ip: 'b' } }),
  )
  .map(([members, address]) => fromJson(schema, { 'm:top': { ...members, ...address } }))
  // An edit drops the containers that hold nothing.
  .map((data) => applyEdits(data, [{ operation: 'replace', path: [], data }]));

it('gives edits that turn any tree into any other, with its order', () => {
  fc.assert(
    fc.property(tree, tree, (from, to) => {
      expect(toJson(schema, applyEdits(from, runAtOnce(findingEditsBetween(from, to))))).toBe(toJson(schema, to));
    }),
    SEEDED,
  );
});

const byMoves = (from, to) =>
  runAtOnce(findingEditsBetween(from, to)).flatMap((edit) => runAtOnce(takingApart(edit, from, to)));

it('does the same by moves', () => {
  fc.assert(
    fc.property(tree, tree, (from, to) => {
      expect(toJson(schema, applyEdits(from, byMoves(from, to)))).toBe(toJson(schema, to));
    }),
    SEEDED,
  );
});

it('moves only the entry that is out of place', () => {
  const [from, to] = [
    [1, 2, 3, 4],
    [2, 3, 4, 1],
  ].map((server) => fromJson(schema, { 'm:top': { server } }));
  expect(byMoves(from, to).map(({ data }) => data.value.text)).toEqual(['1']);
});

it('puts an entry back before it places another after that entry', () => {
  const [from, to] = [
    [{ id: 3 }, { id: 2 }],
    [{ id: 1 }, { '@': { inactive: 'inactive' }, id: 2 }, { id: 3 }],
  ].map((rule) => fromJson(schema, { 'm:top': { acl: { rule } } }));
  expect(toJson(schema, applyEdits(from, byMoves(from, to)))).toBe(toJson(schema, to));
});

it('gives no edits between equal trees', () => {
  const json = { 'm:top': { name: 'a', server: [2, 1] } };
  expect(runAtOnce(findingEditsBetween(fromJson(schema, json), fromJson(schema, json)))).toEqual([]);
});
