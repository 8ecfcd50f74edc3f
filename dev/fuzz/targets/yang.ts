import { runAtOnce } from '../../../src/runtime/interruptible.ts';
import { Compilation } from '../../../src/yang/compile.ts';
import { YangError } from '../../../src/yang/parser.ts';
import { Pattern } from '../../../src/yang/pattern.ts';
import { parseSource } from '../../../src/yang/source.ts';
import { type FuzzTarget, times } from '../target.ts';
import { SOURCES } from './model.ts';

const moduleOf = (body: string): string => `module m { yang-version 1.1; namespace "urn:m"; prefix m;\n${body}\n}`;
const leaves = (size: number): string => times(size, (at) => `leaf l${at} { type string; }`);

const REUSE = `import kinds { prefix k; }
feature f;
feature g { if-feature "f or not (f and f)"; }
identity i { base k:speed; }
typedef small { type int8 { range "min..-1 | 1..max"; } default 0x10; units u; }
typedef either { type union { type small { range 1..20; } type leafref { path "/m:c/m:l[m:a = current()/../a]/m:a"; } } }
grouping inner {
  leaf a { type string { length 1..9; pattern '[a-z]+' + "\\\\d?" { modifier invert-match; } } default "A"; }
  choice h { default x; leaf x { type either; } case y { leaf-list y { type identityref { base k:speed; } default i; } } }
}
grouping outer {
  list l { key a; max-elements 3; uses inner { refine h/x/x { default 2; } augment h { leaf z { type empty; } } } }
}
container c {
  uses outer { if-feature g; when "a"; }
  action act { input { leaf r { type leafref { path "../../l/a"; } } } }
  leaf p { type instance-identifier; default "/m:c/m:l[m:a='b']"; }
}
notification n { anydata d; /* a comment */ description "two
   lines"; }
augment /k:things { uses inner; }
deviation /k:values/k:level { deviate replace { type decimal64 { fraction-digits 2; } default 1.5; } }
deviation /c/l { deviate add { min-elements 1; } deviate delete { units u; } }
deviation /k:ping { deviate not-supported; }`;

/** The parser and the compiler, which reports faults and never throws. */
export const yangTarget: FuzzTarget = {
  seeds: [...SOURCES.map(({ text }) => text), moduleOf(REUSE), moduleOf(REUSE)],
  tokens: [
    ...new Set(REUSE.match(/[\w:-]+/g)),
    ...'{};+"\'',
    ...'/* */ // .. | submodule include belongs-to rpc output config false enumeration bits'.split(' '),
    ...['uses outer;', 'type either;', 'base i;', 'if-feature g;', 'config false;', 'key "a a";', 'include m;'],
  ],
  shapes: {
    nesting: (size) => moduleOf('container c {'.repeat(size)),
    leaves: (size) => moduleOf(leaves(size)),
    'joined strings': (size) => moduleOf(`description ${times(size, () => '"a"', '+')};`),
    'one long line': (size) => moduleOf(`description ${' '.repeat(size)}"${'\n '.repeat(size)}";`),
    'comments in a word': (size) => moduleOf('x a/**/;'.repeat(size)),
    'comments that hide ends': (size) => moduleOf(`x a${'/**/'.repeat(size)};`),
    keys: (size) => moduleOf(`list l { key "${times(size, (at) => `l${at} `)}"; ${leaves(size)} }`),
    cases: (size) => moduleOf(`choice c { ${leaves(size)} }`),
    enums: (size) => moduleOf(`leaf l { type enumeration { ${times(size, (at) => `enum e${at};`)} } }`),
    ranges: (size) => {
      const range = `range "${times(size / 2, (at) => String(at * 2), '|')}";`;
      return moduleOf(`typedef t { type int32 { ${range} } } leaf l { type t { ${range} } }`);
    },
    refines: (size) =>
      moduleOf(`grouping g { ${leaves(size)} } uses g { ${times(size, (at) => `refine l${at} { default a; }`)} }`),
    augments: (size) => moduleOf(times(size, (at) => `container c${at}; augment /c${at} { container d; }`)),
    deviations: (size) => moduleOf(leaves(size) + times(size, (at) => `deviation /l${at} { deviate not-supported; }`)),
    'added defaults': (size) =>
      moduleOf(`leaf-list l { type string; } deviation /l { ${'deviate add { default a; }'.repeat(size)} }`),
    leafrefs: (size) => moduleOf(times(size, (at) => `leaf l${at} { type leafref { path "../l0"; } }`)),
    namesakes: (size) => moduleOf(`${'leaf l { type int8; }'.repeat(size)} leaf r { type leafref { path ../l; } }`),
    'leafref chain': (size) =>
      moduleOf(times(size / 8, (at) => `leaf l${at} { type leafref { path "../l${at + 1}"; } }`)),
    'long leafref chain': (size) =>
      moduleOf(times(size, (at) => `leaf l${at} { type leafref { path "../l${at + 1}"; } }`)),
    'typedef chain': (size) =>
      moduleOf(`${times(size, (at) => `typedef t${at} { type t${at + 1}; }`)} leaf l { type t0; }`),
    'identity chain': (size) =>
      moduleOf(
        `${times(size, (at) => `identity i${at + 1} { base i${at}; }`)} identity i0;
        leaf l { type identityref { base i0; } default i${size}; }`,
      ),
    'feature chain': (size) => moduleOf(times(size, (at) => `feature f${at} { if-feature f${at + 1}; }`)),
    'union chain': (size) =>
      moduleOf(
        `typedef t0 { type int8; } ${times(size / 2, (at) => `typedef t${at + 1} { type union { type t${at}; } } leaf l${at} { type t${at}; }`)}`,
      ),
    'pattern chain': (size) =>
      moduleOf(
        `typedef t0 { type string; } ${times(size / 2, (at) => `typedef t${at + 1} { type t${at} { pattern a; } } leaf l${at} { type t${at}; }`)}`,
      ),
    'overlapping ranges': (size) =>
      moduleOf(
        `typedef t0 { type int8; } ${times(size / 1600, (at) => `typedef t${at + 1} { type t${at} { range 1..9|1..9; } } leaf l${at} { type t${at}; }`)}`,
      ),
    'added conditions': (size) =>
      moduleOf(`feature f; grouping g { container c; } uses g { ${'refine c { if-feature f; }'.repeat(size)} }`),
    'depth by augments': (size) => {
      const nest = `${'container c {'.repeat(150)}${'}'.repeat(150)}`;
      return moduleOf(nest + times(size / 800, (at) => `augment ${'/c'.repeat(150 * (at + 1))} { ${nest} }`));
    },
    includes: (size) => moduleOf(times(size, (at) => `include s${at};`)),
  },
  run(input) {
    const source = parseSource(input, 'fuzz.yang');
    runAtOnce(new Compilation([source, ...SOURCES.filter(({ name }) => name !== source.name)], undefined).run());
  },
  isRefusal: (error) => error instanceof YangError,
};

class BadPattern extends Error {}

/** A `pattern`, then a line break, then a text to match. */
export const patternTarget: FuzzTarget = {
  seeds: [
    '(([0-9]|[1-9][0-9]|25[0-5])\\.){3}[0-9]{1,3}(%[\\p{N}\\p{L}]+)?\n10.0.255.1%eth0',
    '[\\i-[:]][\\c-[:a-f]]*|\\P{IsBasicLatin}+|[^\\s\\-]{2,}\nname-é',
    '(a|ab)*(.?){0,5}\\d\\w\nababa1b',
  ],
  tokens: [...'()[]{}|*+?^$-\\.,', '{0}', '{9999}', '{2,1}', '-[', '\\p{', '\\p{Lu}', '()', '(a*)*'],
  shapes: {
    groups: (size) => `${'('.repeat(size)}a${')'.repeat(size)}\na`,
    subtractions: (size) => `${'[a-'.repeat(size)}[b]${']'.repeat(size)}\na`,
    branches: (size) => `${times(size, (at) => `a${at}`, '|')}\na1`,
    'wide class': (size) => `[${times(size, (at) => String.fromCodePoint(0x100 + 2 * at))}]\na`,
    backtracking: (size) => `(a*)*(a|aa)+b\n${'a'.repeat(size)}`,
    counted: (size) => `((a{${size}}){${size}}){${size}}\n${'a'.repeat(size)}`,
  },
  run(input) {
    const [source = '', text = ''] = input.split('\n');
    const pattern = new Pattern(source, false);
    pattern.allows(text);
    if (pattern.fault) throw new BadPattern(pattern.fault);
  },
  isRefusal: (error) => error instanceof BadPattern,
};
