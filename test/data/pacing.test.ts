import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { indentedJson } from '../../src/data/json/indent.ts';
import { maskingJson } from '../../src/data/json/mask.ts';
import { formattingJson, parseJson, parsingJson } from '../../src/data/json/parser.ts';
import { jsonSyntax } from '../../src/data/json/syntax.ts';
import { formattingData } from '../../src/data/output/writers.ts';
import { withoutInstructions } from '../../src/data/patch/annotation-checks.ts';
import { decodingBody } from '../../src/data/patch/body.ts';
import { Digest } from '../../src/data/read/digest.ts';
import { masked } from '../../src/data/secrets.ts';
import { chunksToString } from '../../src/data/sink.ts';
import { taggedPaths } from '../../src/data/tree/default-tags.ts';
import { findingDifferences } from '../../src/data/tree/diff.ts';
import { applyingEdits } from '../../src/data/tree/edit.ts';
import { joiningParts } from '../../src/data/tree/join-parts.ts';
import { queryingTree } from '../../src/data/tree/query-tree.ts';
import { branchOf, emitting } from '../../src/data/tree/tree.ts';
import { formattingElement, ownText, parseXml, parsingXml } from '../../src/data/xml/element.ts';
import { PacedDecoder } from '../../src/data/xml/paced-decoder.ts';
import { XmlScanner } from '../../src/data/xml/scanner.ts';
import { XmlWriter } from '../../src/data/xml/writer.ts';
import { OPEN_VSWITCH } from '../../src/mount/profiles/ovs/ovs.ts';
import { losesSecret, withoutPlaceholders } from '../../src/mount/transaction/hidden-secrets.ts';
import { checkNotLost } from '../../src/mount/transaction/read-back.ts';
import { withoutStamps } from '../../src/mount/transaction/stamps.ts';
import { sparingUnmodelled } from '../../src/mount/transaction/unmodelled.ts';
import { formattingConfig } from '../../src/netconf/client/edit-config.ts';
import { maskingSecrets } from '../../src/netconf/mask.ts';
import { SubtreeFilter } from '../../src/netconf/server/subtree-filter.ts';
import { mapping, runAtOnce, runPaced, shouldYield } from '../../src/runtime/interruptible.ts';
import { slicesOf } from '../../src/runtime/text.ts';
import { ovsModel } from '../../src/simulator/ovs/model.ts';
import { changeNotice } from '../../src/streams/changes/change-notice.ts';
import { compileFilter } from '../../src/streams/core/filter.ts';
import { renderingNotice } from '../../src/streams/core/notice.ts';
import { deviceNotice } from '../../src/streams/device/device-notice.ts';
import { MASK } from '../../src/yang/schema.ts';
import { compile, fromJson, toJson } from '../support/schema.ts';

const ENTRIES = 2000;
const schema = await compile({ m: 'container c { list e { key id; leaf id { type uint32; } } anydata a; }' });
const json = JSON.stringify({ 'm:c': { e: Array.from({ length: ENTRIES }, (_, id) => ({ id })) } });
const decoding = () => decodingBody(jsonSyntax(schema), parseJson(json), [], { node: schema.root });
const tree = runAtOnce(decoding());
const [data] = tree.children.values();
const edits = [{ operation: 'replace', path: [{ node: data.schema }], data }];
const xml = runAtOnce(formattingConfig(schema, edits));
const difference = { path: edits[0].path, before: undefined, after: data };
const created = { ...difference, topmost: [difference] };
const LEAVES = { grain: 'leaves', withData: true };
const anyJson = JSON.stringify({ 'm:c': { a: { item: Array.from({ length: ENTRIES }, String) } } });
const decodingAny = () => decodingBody(jsonSyntax(schema), parseJson(anyJson), [], { node: schema.root });
const anyTree = runAtOnce(decodingAny());
const subtree = (filter) => new SubtreeFilter(schema, [parseXml(filter)]);
const event = `<notification><eventTime/><n>${'<e>1</e>'.repeat(ENTRIES)}<e>2</e></n></notification>`;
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
  ['reading anydata from JSON', decodingAny],
  ['writing anydata as JSON', () => formattingData(anyTree, schema, 'json')],
  ['writing anydata as XML', () => formattingData(anyTree, schema, 'xml')],
  ['making the ETag of anydata', () => emitting(anyTree, new Digest())],
  ['masking anydata', () => masked(anyTree)],
  ['joining the parts of a reply', () => joiningParts(tree)],
  ['taking stamps out', () => withoutStamps(tree, { isStamp: () => true })],
  ['taking placeholders out', () => withoutPlaceholders(edits)],
  ['checking the annotations of a body', () => withoutInstructions(tree, [], 'merge')],
  ['checking the attributes in anydata', () => withoutInstructions(anyTree, [], 'merge')],
  ['comparing anydata', () => findingDifferences(anyTree, runAtOnce(decodingAny()))],
  ['sparing unmodelled data', () => sparingUnmodelled(edits[0], tree, [{ kind: 'text', parent: data.schema }])],
  ['finding default tags', () => taggedPaths(tree, [])],
  ['looking for a lost change', () => checkNotLost({ before: tree, after: tree }, runAtOnce(decoding()))],
  ['answering a query', () => queryingTree(tree, { path: [], content: 'all' }, new Digest())],
  ['reading a subtree filter', () => subtree(`<c>${'<e/>'.repeat(ENTRIES)}</c>`).selecting()],
  ['applying a subtree filter', () => subtree('<c><e><id>7</id></e></c>').applying(tree)],
  ['writing a notification', () => deviceNotice(parseXml(event), schema)],
  ['filtering an event', () => compileFilter('/n')(event.replaceAll('<e>', `<e>${' '.repeat(200)}`))],
  ['writing a tree', () => formattingData(tree, schema, 'json')],
])('%s can be interrupted all through one long list', (_, work) => {
  expect(pausesIn(work())).toBeGreaterThan(ENTRIES / 200);
});

describe('a change of many ports', async () => {
  const ovs = (await ovsModel(0)).schema;
  const configWith = (count) => {
    const names = ['br', ...Array.from({ length: count }, (_, index) => `p${index}`)];
    const bridge = { id: 'br', 'datapath-id': '00:00:00:00:00:00:00:01', resources: { port: names } };
    const resources = { port: names.map((name) => ({ name })) };
    return fromJson(ovs, { 'capable-switch': { id: 'x', resources, 'logical-switches': { switch: [bridge] } } });
  };
  const PORTS = 200;
  const change = { before: configWith(0), after: configWith(PORTS), edits: [], isUndoing: false };

  it.each(['predict', 'check', 'express'])('can be interrupted at each port in the step %s of a profile', (step) => {
    expect(pausesIn(OPEN_VSWITCH[step](change))).toBeGreaterThan(PORTS);
  });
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

it.each(['/n/e[. = 2]', '/n/e[last()] = 2', '(//e)[1] = 1'])(
  'lets the plain filter %s pass an event with a long list',
  (filter) => {
    expect(runAtOnce(compileFilter(filter)(event))).toBe(true);
  },
);

it('stops a filter that compares each text of an event with every other', () => {
  expect(() => runAtOnce(compileFilter('//e[. = 1]/text() != //e[. = 1]/text()')(event))).toThrow('takes too long');
});

it('reads the whole list for a subtree filter that names very many entries, and gives only those', () => {
  const filter = subtree(
    `<c>${Array.from({ length: 1001 }, (_, id) => `<e><id>${id + ENTRIES - 1}</id></e>`).join('')}</c>`,
  );
  expect(runAtOnce(filter.selecting())[0].children.map(({ keys }) => keys)).toEqual([undefined]);
  expect(toJson(schema, runAtOnce(filter.applying(tree)))).toBe(`{"m:c":{"e":[{"id":${ENTRIES - 1}}]}}`);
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

describe('a reply with large anydata', () => {
  const items = '<i/>'.repeat(ENTRIES);
  const reply = `<c xmlns="urn:m"><e><id>1</id></e><a>${items}</a><e><id>2</id></e></c>`;

  /** Feeds the reply to a decoder in one piece, on a clock by which every step is long. */
  function decode(sink) {
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 50));
    onTestFinished(() => clock.mockRestore());
    const decoder = new PacedDecoder(schema, sink, {});
    new XmlScanner(decoder, false).write(reply);
    return decoder;
  }

  it('asks the session to wait while it is written', async () => {
    const decoder = decode(new XmlWriter(schema));
    expect(decoder.busy).toBeInstanceOf(Promise);
    await decoder.drained();
    expect(decoder.busy).toBeUndefined();
  });

  it('keeps what follows the anydata in its place', async () => {
    const writer = new XmlWriter(schema);
    await decode(writer).drained();
    expect(chunksToString(writer.finish())).toBe(reply);
  });

  it('fails if the sink fails after a pause', async () => {
    const writer = new XmlWriter(schema);
    writer.any = function* () {
      yield;
      throw new Error('cannot be written');
    };
    await expect(decode(writer).drained()).rejects.toThrow('cannot be written');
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
