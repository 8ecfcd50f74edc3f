import { describe, expect, it } from 'vitest';
import { descendant, qualifiedName } from '../../src/yang/schema.ts';
import { compile, moduleText } from '../support/schema.ts';

const names = (node) => node.children.map(qualifiedName);
const faults = (schema) =>
  schema.faults.map(({ module, line, fatal, message }) => `${module}:${line}${fatal ? '!' : ''} ${message}`);

describe('RFC 7950', () => {
  it('puts a grouping in the namespace of its user, and resolves its types where it is defined', async () => {
    const { root } = await compile({
      a: 'typedef t { type uint8; units s; default 0x10; } grouping g { container c { leaf x { type t; } } }',
      b: 'import a { prefix p; } typedef t { type string; } uses p:g { refine c { presence on; } augment c { leaf y { type t; } } }',
    });
    const container = descendant(root, 'c');
    expect([container.presence, ...names(container)]).toEqual([true, 'b:x', 'b:y']);
    expect(container.children).toMatchObject([
      { type: { name: 'uint8' }, units: 's', defaults: ['16'] },
      { type: { kind: 'string' } },
    ]);
  });

  it('orders keys first, and looks through choices', async () => {
    const leaf = (name) => `leaf ${name} { type string; }`;
    const { root } = await compile({
      a: `list l { key "k2 k1"; choice c { ${leaf('x')} case y { ${leaf('y1')} } } ${leaf('k1')} ${leaf('k2')} }`,
    });
    expect(descendant(root, 'l').children.map(({ name, cases }) => `${name}:${cases[0]?.branch.name}`)).toEqual([
      'k2:undefined',
      'k1:undefined',
      'x:x',
      'y1:y',
    ]);
  });

  it('applies augments in whatever order they need, into cases and operations too', async () => {
    const schema = await compile({
      c: 'import a { prefix a; } import b { prefix b; } augment /a:top/b:mid { leaf deep { type string; } }',
      b: `import a { prefix a; } augment /a:top { container mid; } augment /a:top/a:ch { leaf other { type empty; } }
          augment /a:go/a:input { leaf how { type string; } }`,
      a: 'container top { config false; choice ch; } rpc go;',
    });
    expect(faults(schema)).toEqual([]);
    expect(descendant(schema.root, 'top', 'mid', 'deep')).toMatchObject({ config: false, module: { name: 'c' } });
    expect(descendant(schema.root, 'top', 'other').cases[0].choice.name).toBe('ch');
    expect(names(descendant(schema.root, 'go', 'input'))).toEqual(['b:how']);
  });

  it('applies deviations', async () => {
    const { root } = await compile({
      a: 'container c { leaf gone { type string; } leaf n { type uint8; default 1; } leaf m { type string; } }',
      d: `import a { prefix a; } deviation /a:c/a:gone { deviate not-supported; }
          deviation /a:c/a:n { deviate replace { type uint64; } deviate delete { default 1; } }
          deviation /a:c/a:m { deviate add { config false; } }`,
    });
    expect(descendant(root, 'c').children).toMatchObject([
      { name: 'n', type: { name: 'uint64' }, defaults: [] },
      { name: 'm', config: false },
    ]);
  });

  it('evaluates feature expressions against what the device supports', async () => {
    const body = `feature f; feature g; feature h { if-feature g; }
      leaf x { if-feature "f and not g"; type string; } leaf y { if-feature "g or (h and f)"; type string; }
      leaf e { type enumeration { enum always; enum some { if-feature g; } enum last; } }`;
    const { root } = await compile({ a: body }, [{ name: 'a', revision: '', features: ['f', 'h'] }]);
    expect(names(root)).toEqual(['a:x', 'a:e']);
    expect([...descendant(root, 'e').type.members]).toEqual([
      ['always', 0],
      ['last', 2],
    ]);
    expect(names((await compile({ a: body })).root)).toEqual(['a:y', 'a:e']);
  });

  it('joins submodules to their module', async () => {
    const { root } = await compile({
      a: 'include s; typedef t { type int8; } uses g;',
      s: 'submodule s { belongs-to a { prefix own; } grouping g { leaf x { type own:t; } } leaf y { type t; } }',
    });
    expect(names(root)).toEqual(['a:x', 'a:y']);
  });

  it('gives a leafref the type of its target, for each use of its grouping', async () => {
    const { root } = await compile({
      a: `grouping g { leaf r { type leafref { path "../id"; } } } container n { leaf id { type uint8; } uses g; }
          container s { leaf id { type boolean; } uses g; leaf far { type leafref { path "/a:l[a:k=current()/../id]/a:k"; } } }
          list l { key k; leaf k { type leafref { path "/n/r"; } } }`,
    });
    const kind = (...path) => descendant(root, ...path).scalars[0].kind;
    expect([kind('n', 'r'), kind('s', 'r'), kind('s', 'far')]).toEqual(['integer', 'boolean', 'integer']);
  });

  it('spells defaults as canonical JSON', async () => {
    const { root } = await compile({
      base: 'identity kind; identity one { base kind; } list l { key k; leaf k { type string; } }',
      a: `import base { prefix b; }
          leaf n { type union { type boolean; type int8; } default -0x10; }
          leaf d { type decimal64 { fraction-digits 3; } default +1.500; }
          leaf b { type bits { bit x; bit y; } default "y  x"; }
          leaf i { type identityref { base b:kind; } default b:one; }
          leaf p { type instance-identifier; default "/b:l[b:k='/b:x']/b:k"; }`,
    });
    expect(root.children.flatMap(({ defaults }) => defaults)).toEqual([
      '-16',
      '1.5',
      'x y',
      'base:one',
      "/base:l[k='/b:x']/k",
    ]);
  });

  it('takes units from the type that a deviation gives, and drops the case of a node that it removes', async () => {
    const { root } = await compile({
      a: 'typedef s { type int8; units s; } leaf t { type s; } choice c { leaf x { type s; } container y; }',
      d: `import a { prefix a; } typedef ms { type int16; units ms; }
          deviation /a:t { deviate replace { type ms; } } deviation /a:c/a:x/a:x { deviate not-supported; }`,
    });
    expect([descendant(root, 't').units, ...root.declared[1].declared.map(({ name }) => name)]).toEqual(['ms', 'y']);
  });

  it('applies the augments of a uses in the order that they need', async () => {
    const { root } = await compile({
      a: 'grouping g { container c; } uses g { augment c/d { container e; } augment c { container d; } }',
    });
    expect(names(descendant(root, 'c', 'd'))).toEqual(['a:e']);
  });

  it('binds a leafref under unions that double forty times', async () => {
    const unions = Array.from(
      { length: 40 },
      (_, n) => `typedef u${n} { type union { type u${n + 1}; type u${n + 1}; } }`,
    );
    const { root } = await compile({
      a: `${unions.join(' ')} typedef u40 { type leafref { path /n; } } leaf n { type int8; } leaf x { type u0; }`,
    });
    expect(descendant(root, 'x').scalars).toMatchObject([{ name: 'int8' }]);
  });

  it('narrows ranges through typedefs', async () => {
    const { root } = await compile({
      a: 'typedef t { type int8 { range "-5..-1 | 10..max"; } } leaf x { type t { range "min..-3|20"; } }',
    });
    expect(descendant(root, 'x').type.ranges).toEqual([
      { min: -5n, max: -3n },
      { min: 20n, max: 20n },
    ]);
  });

  it('takes definitions from the imported revision, and nodes from the newest', async () => {
    const { root } = await compile({
      old: moduleText('a', 'revision 2020-01-01; typedef t { type int8; } leaf old { type t; }'),
      new: moduleText('a', 'revision 2021-01-01; typedef t { type int16; } leaf new { type t; }'),
      b: 'import a { prefix a; revision-date 2020-01-01; } leaf x { type a:t; }',
    });
    expect(root.children.map(({ name, type }) => `${name} ${type.name}`)).toEqual(['new int16', 'x int8']);
  });
});

describe('a broken module costs only itself', () => {
  const fine = 'container fine { leaf x { type string; } } typedef t { type string; }';
  const doubling = Array.from(
    { length: 40 },
    (_, n) => `grouping g${n} { container a { uses g${n + 1}; } container b { uses g${n + 1}; } }`,
  );

  it.each([
    ['leaf a { type nope; }', 'bad defines no typedef "nope"'],
    ['leaf a { type z:t; }', 'no import has the prefix "z"'],
    ['import gone { prefix g; } leaf a { type g:t; }', 'needs the module gone, which is missing or broken'],
    ['leaf a;', 'leaf a needs a "type" statement'],
    ['grouping g { uses g; } uses g;', 'grouping g uses itself'],
    ['typedef t { type t; } leaf a { type t; }', 'type t is defined by itself'],
    ['leaf a { type int8 { range "x"; } }', '"x" is not a bound of this range'],
    ['container "a><b";', '"a><b" is not an identifier'],
    [
      'import fine { prefix f; } augment /f:fine { leaf ok { type string; } leaf a { type nope; } }',
      'bad defines no typedef "nope"',
    ],
    [`${doubling.join(' ')} grouping g40; uses g0;`, 'expands to over 1000000 nodes'],
  ])('%#: %s', async (body, message) => {
    const schema = await compile({ bad: `container before; ${body}`, fine });
    expect(faults(schema)).toEqual([`bad:2! ${message}`]);
    expect([...names(schema.root), ...names(descendant(schema.root, 'fine'))]).toEqual(['fine:fine', 'fine:x']);
  });

  it('keeps a module that uses only the sound parts of a broken one, or nothing of a missing one', async () => {
    const schema = await compile({
      bad: 'typedef t { type string; } container c { leaf a { type nope; } }',
      user: 'import bad { prefix b; } import gone { prefix g; } leaf x { g:note; type b:t; } augment /b:c { leaf y { type string; } }',
    });
    expect(names(schema.root)).toEqual(['user:x']);
  });

  it('takes any text for a leafref that leads nowhere or in a circle', async () => {
    const ref = (name, to) => `leaf ${name} { type leafref { path "/${to}"; } }`;
    const schema = await compile({ a: ref('x', 'nope') + ref('p', 'q') + ref('q', 'p') });
    expect(faults(schema)).toEqual(['a:2 the path "/nope" of x leads to no leaf']);
    expect(schema.root.children.map(({ scalars }) => scalars[0].kind)).toEqual(['string', 'string', 'string']);
  });
});
