import { describe, expect, it } from 'vitest';
import { writeTypes } from '../../src/bindings/typescript.ts';
import { parseSource } from '../../src/yang/source.ts';
import { ofgate } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { KINDS, moduleText } from '../support/schema.ts';
import { refusedAmong, typeErrors, typesOf } from '../support/types.ts';

function generate(modules) {
  const sources = Object.entries(modules).map(([name, body]) => parseSource(moduleText(name, body), `${name}.yang`));
  const { text, faults } = writeTypes({ modules: sources, sources });
  expect(faults).toEqual([]);
  return text;
}

const namesIn = (text) => text.match(/(?<=^ {2}export (type|interface) )\S+/gm);

const manyChoices = Array.from(
  { length: 20 },
  (_, n) => `choice c${n} { leaf a${n} { type int8; } leaf b${n} { type int8; } }`,
).join('');

const FORMS = scratch({
  'f.yang': moduleText(
    'f',
    `identity a; identity b; identity only-a { base a; } identity both { base a; base b; }
     typedef colour { type enumeration { enum red; enum green; } }
     grouping address { leaf ip { type string; mandatory true; } container via { leaf hop { type uint8; } } }
     grouping peer { uses address; leaf ref { type leafref { path "../../n"; } } }
     grouping far { uses address { refine via/hop { mandatory true; } } }
     container top {
       leaf n { type uint8; }
       leaf paint { type colour; }
       leaf narrow { type colour { enum red; } }
       leaf two { type identityref { base a; base b; } }
       leaf maybe { when "../n = 1"; type string; mandatory true; }
       leaf load { config false; type uint8; mandatory true; }
       leaf-list seen { config false; type string; }
       anydata blob;
       container bare { presence "It is on."; }
       container peer { uses peer; }
     }
     container link {
       choice medium {
         mandatory true;
         leaf wire { type empty; }
         case air { leaf band { type uint8; mandatory true; } choice key { leaf psk { type string; } leaf cert { type string; } } }
       }
     }
     container wide { ${manyChoices} }
     list fan {
       key id; leaf id { type uint8; }
       action spin { input { leaf rpm { type uint16; mandatory true; } } }
       notification stalled { leaf rpm { type int16; } }
     }
     notification alarm { leaf level { type colour; } }`,
  ),
  'g.yang': moduleText(
    'g',
    `import f { prefix f; }
     augment /f:link/f:medium { leaf light { type uint16; } }
     deviation /f:top/f:peer/f:via { deviate not-supported; }`,
  ),
});

// [behaviour, type, a value that RFC 7950 and RFC 7951 allow, one that they do not]
const VALUES = [
  ['32 bits are a number', 'Kinds.Values', '{ u32: 1 }', '{ u32: "1" }'],
  ['64 bits are a string', 'Kinds.Values', '{ i64: "-1", u64: "1" }', '{ u64: 1 }'],
  ['a decimal is a string', 'Kinds.Values', '{ dec: "1.5" }', '{ dec: 1.5 }'],
  ['empty is [null]', 'Kinds.Values', '{ mark: [null] }', '{ mark: true }'],
  ['an enum is its name', 'Kinds.Values', '{ mood: "7" }', '{ mood: "sad" }'],
  ['a typedef has a name', 'F.Colour', '"green"', '"blue"'],
  ['a restricted enum loses names', 'F.Top', '{ paint: "green", narrow: "red" }', '{ narrow: "green" }'],
  ['an identity is derived from its base', 'Kinds.Values', '{ speed: "kinds-more:warp" }', '{ speed: "kinds:speed" }'],
  ['an identity is derived from every base', 'F.Top', '{ two: "f:both" }', '{ two: "f:only-a" }'],
  ['a leafref has the type of its target', 'F.Top_Peer', '{ ip: "", ref: 1 }', '{ ip: "", ref: "1" }'],
  ['a union has those of its members', 'Kinds.Values', '{ either: true }', '{ either: [null] }'],
  ['a leaf-list is an array', 'Kinds.Values', '{ tags: ["a"] }', '{ tags: "a" }'],
  ['anydata is an object', 'F.Top', '{ blob: { x: [1] } }', '{ blob: 1 }'],
  ['an empty container has no members', 'F.Top', '{ bare: {} }', '{ bare: { on: true } }'],
  ['a name at the top has its module', 'Data', '{ "kinds:values": {} }', '{ values: {} }'],
  ['an entry has its keys', 'Kinds.Things', '{ thing: [{ name: "a", size: 1 }] }', '{ thing: [{ name: "a" }] }'],
  ['a key has only keys', 'Kinds.Things_ThingKey', '{ name: "a", size: 1 }', '{ name: "a", size: 1, note: "" }'],
  ['keys are in the order of "key"', 'Keys["kinds:things/thing"]', '["name", "size"]', '["size", "name"]'],
  ['an augment has its module', 'KindsMore.Things_ThingAugment', '{ "kinds-more:weight": 1 }', '{ weight: 1 }'],
  [
    'a name below an augment does not',
    'Partial<Kinds.Things_Thing>',
    '{ "kinds-more:label": { text: "" } }',
    '{ "kinds-more:label": { "kinds-more:text": "" } }',
  ],
  ['a grouping has what it uses', 'F.PeerGrouping', '{ ip: "", via: { hop: 1 } }', '{ via: { hop: 1 } }'],
  ['a refine changes a grouping', 'F.FarGrouping', '{ ip: "", via: { hop: 1 } }', '{ ip: "", via: {} }'],
  ['a node fits the grouping that it uses', 'F.PeerGrouping', '{} as F.Top_Peer', '{} as F.Top'],
  ['a deviation removes a node', 'F.Top_Peer', '{ ip: "" }', '{ ip: "", via: {} }'],
  ['cases do not mix', 'F.Link', '{ wire: [null] }', '{ wire: [null], band: 1 }'],
  ['cases do not mix in a variable', 'Kinds.Things_Thing', '{ ...key, width: 1 }', '{ ...key, ...mixed }'],
  ['nested cases do not mix', 'F.Link', '{ band: 1, psk: "" }', '{ band: 1, psk: "", cert: "" }'],
  ['an inner case does not mix with an outer', 'F.Link', '{ band: 1, cert: "" }', '{ wire: [null], cert: "" }'],
  ['an augmented case does not mix', 'F.Link', '{ "g:light": 1 }', '{ "g:light": 1, band: 1 }'],
  ['a mandatory choice needs a case', 'F.Link', '{ band: 1 }', '{}'],
  ['a million combinations compile', 'F.Wide', '{ a0: 1, b1: 1, b19: 1 }', '{ a0: 1, b0: 1 }'],
  ['input has its mandatory leaves', 'Operations["kinds:ping"]["input"]', '{ target: "a" }', '{}'],
  ['output is typed', 'Kinds.Ping_Output', '{ millis: "1" }', '{ millis: 1 }'],
  ['an action is at its path', 'Operations["f:fan/spin"]["input"]', '{ rpm: 1 }', '{ rpm: "1" }'],
  ['a notification is typed', 'Notifications["f:alarm"]', '{ level: "red" }', '{ level: "pink" }'],
  ['a nested one has its ancestors', 'Notifications["f:fan"]', '[{ id: 1, stalled: { rpm: 0 } }]', '[{ stalled: {} }]'],
];

const CASES = [
  ...VALUES.map(([name, type, ...values]) => [name, ...values.map((value) => `{ const v: ${type} = ${value}; }`)]),
  ['state is readonly', 'top.n = 1;', 'top.load = 1;'],
  ['an array of state is readonly', 'top.seen?.at(0);', 'top.seen?.push("");'],
];

describe('under tsc --strict', async () => {
  const refused = await refusedAmong(
    CASES.flatMap(([, ...statements]) => statements),
    `import type { Data, F, Keys, Kinds, KindsMore, Notifications, Operations } from './model.js';
     const key = { name: "a", size: 1 }, mixed = { radius: 1, width: 1 }, top: F.Top = {};`,
    { 'model.ts': await typesOf(KINDS, FORMS) },
  );

  it.each(CASES)('%s', (_, right, wrong) => {
    expect([refused.includes(right), refused.includes(wrong)]).toEqual([false, true]);
  });
});

describe('names', () => {
  const CLASHING = ['foo-bar', 'fooBar', 'foo_bar', 'foo.bar', 'object', 'one-of', 'class', '_1', '_', 'foo-bar-key'];
  const lists = (names) => names.map((name) => `list ${name} { key default; leaf default { type string; } }`).join('');

  it('are distinct, and hide nothing', async () => {
    const body = `${lists(CLASHING)} container m { choice c { leaf a { type string; } leaf b { type string; } } }`;
    const text = generate({
      m: body,
      M: 'container c;',
      data: 'container c;',
      'a-b': 'container c;',
      'a.b': 'container c;',
    });
    expect(new Set(namesIn(generate({ m: lists(CLASHING) }))).size).toBe(CLASHING.length * 2);
    expect(text).not.toMatch(/interface (Object|OneOf) /);
    expect(new Set(text.match(/declare namespace \S+/g)).size).toBe(5);
    expect(await typeErrors({ 'model.ts': text })).toBe('');
  });

  it('do not depend on the order of nodes, or on the other names in a clash', () => {
    const all = namesIn(generate({ m: lists(CLASHING) }));
    const nameOf = (text) => text.match(/"m:foo_bar"\?: (\S+)/)[1];
    expect(namesIn(generate({ m: lists(CLASHING.toReversed()) })).sort()).toEqual(all.sort());
    expect(nameOf(generate({ m: lists(['foo_bar', 'foo-bar']) }))).toBe(nameOf(generate({ m: lists(CLASHING) })));
    expect(generate({ m: lists(CLASHING) })).toContain('"m:foo-bar"?: M.FooBar[]');
  });

  it('do not depend on the order of modules', () => {
    const [a, b] = ['container x;', 'import a { prefix a; } augment /a:x { container y; }'];
    expect(generate({ a, b })).toBe(generate({ b, a }));
  });
});

describe('descriptions', () => {
  it('become doc comments, with what a type cannot say', () => {
    const leaf =
      'leaf t { type int8 { range "-5..40"; } units C; default 20; status deprecated; description "Warmth."; }';
    expect(generate({ m: leaf })).toContain(
      '  /**\n   * Warmth.\n   *\n   * Range: -5..40. Units: C. Default: 20.\n   * @deprecated\n   */\n  "m:t"?: number;',
    );
  });

  it('stay text, as do units, defaults and enums', async () => {
    const texts = ['*/ broken( /*', '**// x', 'a\u2028b(\u2029c(\u0085\u001b[2J\u202e', '@ts-expect-error', '\\', '`"'];
    const body = texts.map(
      (text, n) =>
        `container c${n} { description '${text}';
           leaf l { type enumeration { enum '${text}'; } units '${text}'; default '${text}'; description '${text}'; } }`,
    );
    const model = generate({ m: `description '${texts.join('')}'; ${body.join('')}` });
    const use = texts.map((text, n) => `export const v${n}: M.C${n} = { l: ${JSON.stringify(text)} };`).join('\n');
    expect(model).toMatch(/^[\n -~]*$/);
    expect(await typeErrors({ 'model.ts': model, 'use.ts': `import type { M } from './model.js';\n${use}` })).toBe('');
  });
});

describe('the command', () => {
  it('prints a fault with its place and fails, with the types of the rest', async () => {
    const folder = scratch({ 'a.yang': moduleText('a', 'container c;'), 'b.yang': moduleText('b', 'uses nope;') });
    expect(await ofgate('yang', 'types', folder)).toEqual({
      code: 1,
      stdout: expect.stringContaining('"a:c"?: A.C;'),
      stderr: `${folder}/b.yang:2: error: b defines no grouping "nope"\n`,
    });
  });

  it('takes the newest revision, and says so', async () => {
    const folder = scratch({
      'a@2020-01-01.yang': moduleText('a', 'revision 2020-01-01; container old;'),
      'a@2021-01-01.yang': moduleText('a', 'revision 2021-01-01; container young;'),
    });
    const { code, stdout, stderr } = await ofgate('yang', 'types', folder);
    expect([code, namesIn(stdout)]).toEqual([0, ['Young']]);
    expect(stderr).toContain('a@2020-01-01.yang:1: warning: left out for another revision of a');
  });

  it.each([[[]], [[KINDS, '--node', 'sw1']]])('needs files or a node, and not both: %j', async (args) => {
    expect(await ofgate('yang', 'types', ...args)).toEqual({
      code: 1,
      stdout: '',
      stderr: 'ofgate: give either files and folders, or --node\n',
    });
  });
});
