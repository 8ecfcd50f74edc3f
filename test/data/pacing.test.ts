import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { indentedJson } from '../../src/data/json/indent.ts';
import { maskingJson } from '../../src/data/json/mask.ts';
import { formattingJson, parseJson, parsingJson } from '../../src/data/json/parser.ts';
import { jsonSyntax } from '../../src/data/json/syntax.ts';
import { formattingData } from '../../src/data/output/writers.ts';
import { decodingBody } from '../../src/data/patch/body.ts';
import { masked } from '../../src/data/secrets.ts';
import { findingDifferences } from '../../src/data/tree/diff.ts';
import { applyingEdits } from '../../src/data/tree/edit.ts';
import { branchOf } from '../../src/data/tree/tree.ts';
import { formattingElement, ownText, parseXml, parsingXml } from '../../src/data/xml/element.ts';
import { losesSecret } from '../../src/mount/transaction/hidden-secrets.ts';
import { formattingConfig } from '../../src/netconf/client/edit-config.ts';
import { maskingSecrets } from '../../src/netconf/mask.ts';
import { mapping, runAtOnce, runPaced, shouldYield } from '../../src/runtime/interruptible.ts';
import { slicesOf } from '../../src/runtime/text.ts';
import { changeNotice } from '../../src/streams/changes/change-notice.ts';
import { renderingNotice } from '../../src/streams/core/notice.ts';
import { MASK } from '../../src/yang/schema.ts';
import { compile } from '../support/schema.ts';

const ENTRIES = 2000;
const schema = await compile({ m: 'container c { list e { key id; leaf id { type uint32; } } }' });
const json = JSON.stringify({ 'm:c': { e: Array.from({ length: ENTRIES }, (_, id) => ({ id })) } });
const decoding = () => decodingBody(jsonSyntax(schema), parseJson(json), [], { node: schema.root });
const tree = runAtOnce(decoding());
const [data] = tree.children.values();
const edits = [{ operation: 'replace', path: [{ node: data.schema }], data }];
const xml = runAtOnce(formattingConfig(schema, edits));
const difference = { path: edits[0].path, before: undefined, after: data };
const created = { ...difference, topmost: [difference] };
const LEAVES = { grain: 'leaves', withData: true };
const pausesIn = (work) => [...work].length;

it.each([
  ['parsing JSON', () => parsingJson(json)],
  ['parsing XML', () => parsingXml(`<a>${`<b>${'x'.repeat(200)}</b>`.repeat(ENTRIES)}</a>`)],
  ['decoding a body', decoding],
  ['applying one edit', () => applyingEdits(branchOf(schema.root), edits)],
  ['comparing equal trees', () => findingDifferences(tree, runAtOnce(decoding()))],
  ['writing an edit-config', () => formattingConfig(schema, edits)],
  ['masking an RPC', () => maskingSecrets(xml)],
  ['masking JSON', () => maskingJson(json)],
  [
    'writing a notice of changes',
    () => renderingNotice(runAtOnce(changeNotice([created], { schema })), 'json', LEAVES),
  ],
  ['writing JSON again', () => formattingJson(parseJson(json))],
  ['writing XML again', () => formattingElement(parseXml(xml))],
  ['looking for overwritten secrets', () => losesSecret(edits, tree)],
  ['masking a tree', () => masked(tree)],
  ['writing a tree', () => formattingData(tree, schema, 'json')],
])('%s can be interrupted all through one long list', (_, work) => {
  expect(pausesIn(work())).toBeGreaterThan(ENTRIES / 200);
});

it('keeps the pauses of a loop whose steps run other work at once', () => {
  function* inner() {
    if (shouldYield()) yield;
  }
  function* outer() {
    for (let step = 0; step < ENTRIES; step++) {
      runAtOnce(inner());
      if (shouldYield()) yield;
    }
  }
  expect(pausesIn(outer())).toBeGreaterThan(ENTRIES / 200);
});

it('never cuts a character in two', () => {
  const text = `x${'😀'.repeat(40_000)}`;
  expect([...slicesOf(text)].map((slice) => Buffer.from(slice).toString()).join('')).toBe(text);
  expect(ownText(parseXml(`<a>${text}</a>`))).toBe(text);
});

it('indents JSON as JSON.stringify does', () => {
  const value = { a: [], b: {}, c: [null], d: [{ e: '{",:', f: -1.5 }, [true, {}]], '[': ']' };
  expect([...indentedJson(JSON.stringify(value))].join('')).toBe(JSON.stringify(value, null, 2));
});

it('masks the whole value of a JSON member that is named like a secret, and no other text', () => {
  const value = { 'm:password': { a: ['}', {}] }, note: 'password', list: ['password', { password: 7 }], last: ':' };
  expect(JSON.parse(runAtOnce(maskingJson(JSON.stringify(value))))).toEqual({
    ...value,
    'm:password': MASK,
    list: ['password', { password: MASK }],
  });
});

describe('paced work', () => {
  /** Runs three jobs of two steps at once, and gives the turn of the event loop in which each step was taken. */
  async function turnsOfSteps(stepMillis) {
    let [now, turn, isDone] = [0, 0, false];
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());
    const counting = (async () => {
      for (; !isDone; turn++) await setImmediate();
    })();
    const step = () => {
      now += stepMillis;
      return turn;
    };
    const turns = await Promise.all([0, 1, 2].map(() => runPaced(mapping([0, 1], step))));
    isDone = true;
    await counting;
    return turns;
  }

  it('takes no turn of the event loop while it is short', async () => {
    expect((await turnsOfSteps(0.1)).flat()).toEqual([0, 0, 0, 0, 0, 0]);
  });

  it('goes on one job in each turn, however many are long', async () => {
    expect((await turnsOfSteps(50)).map(([, second]) => second)).toEqual([1, 2, 3]);
  });
});
