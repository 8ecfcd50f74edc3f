import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkModules } from '../../src/yang/check/check.ts';
import { RULES } from '../../src/yang/check/grammar-rules.ts';
import { prefixesInXPath } from '../../src/yang/check/xpath.ts';
import { YangError } from '../../src/yang/parser.ts';
import { parseSource } from '../../src/yang/source.ts';
import { drawTrees } from '../../src/yang/tree.ts';
import { loadWorkspace } from '../../src/yang/workspace.ts';
import { scratch } from '../support/gateway.ts';
import { moduleText, SEEDED } from '../support/schema.ts';
import { FAULTY, FAULTY_BEYOND_YANGLINT, NEIGHBOURS, SOUND, textOfCase } from './check-cases.ts';

async function check(files, given = ['m.yang'], searched = []) {
  const directory = scratch(files);
  const within = (names) => names.map((name) => `${directory}/${name}`);
  return checkModules(await loadWorkspace(within(given), within(searched))).map(
    ({ file, line, severity, message }) => `${file.slice(directory.length + 1)}:${line}: ${severity}: ${message}`,
  );
}

const checkBody = (body) => check({ ...NEIGHBOURS, 'm.yang': textOfCase(body) });

it.each([...FAULTY, ...FAULTY_BEYOND_YANGLINT])('refuses %s', async (body, message) => {
  const findings = await checkBody(body);
  expect(findings).toContainEqual(expect.stringContaining(message));
  expect(findings.filter((finding) => !finding.startsWith('m.yang:2: error: '))).toEqual([]);
});

it.each(SOUND)('accepts %s', async (body) => expect(await checkBody(body)).toEqual([]));

it('goes on after a fault, and lists one in a grouping once', async () => {
  const findings = await checkBody(`grouping g { leaf a { type nope; } }
    container one { uses g; uses gone; } container two { uses g; }
    list l { leaf b { type string; } }`);
  expect(findings.map((finding) => finding.split(':')[1])).toEqual(['2', '3', '4']);
});

it('only warns of what YANG 1.0 or another dialect of patterns allows', async () => {
  const findings = await checkBody(`module m { namespace m; prefix m;
    leaf a { type string { pattern "\\d"; } }
    leaf b { type string { pattern '(?!x).'; } } }`);
  expect(findings).toEqual([expect.stringMatching(/^m.yang:2: warning/), expect.stringMatching(/^m.yang:3: warning/)]);
});

it('only warns of an action that no path can reach', async () => {
  expect(await checkBody('list l { config false; action a; }')).toEqual([
    'm.yang:2: warning: the action a is below a list without a key',
  ]);
});

describe('finding the files', () => {
  const user = moduleText('m', 'import lib { prefix l; } leaf a { type l:t; }');
  const lib = (revision, body) => moduleText('lib', `revision ${revision}; ${body}`);
  const sound = lib('2020-01-01', 'typedef t { type string; }');

  it('looks below a search path, but first beside the file', async () => {
    const files = { 'm.yang': user, 'far/deep/lib@2020-01-01.yang': sound };
    expect(await check(files)).toEqual([expect.stringContaining('needs the module lib')]);
    expect(await check(files, ['m.yang'], ['far'])).toEqual([]);
    expect(await check({ ...files, 'lib.yang': lib('2019-01-01', '') }, ['m.yang'], ['far'])).toEqual([
      'm.yang:2: error: lib defines no typedef "t"',
    ]);
  });

  it('checks each revision in a folder, and names a file that does not parse', async () => {
    const files = {
      'm.yang': user,
      'new.yang': sound,
      'old.yang': lib('2019-01-01', 'uses g;'),
      'x.yang': 'module x {',
    };
    expect(await check(files, ['.'])).toEqual([
      'old.yang:2: error: lib defines no grouping "g"',
      'x.yang:1: error: the "{" of module is never closed',
    ]);
  });

  it('checks a submodule within its module', async () => {
    const part = 'submodule s { yang-version 1.1; belongs-to m { prefix m; }\nleaf a { type t; default x; } }';
    const files = { 's.yang': part, 'm.yang': moduleText('m', 'include s; typedef t { type int8; }') };
    expect(await check(files, ['s.yang'])).toEqual([expect.stringContaining('s.yang:2: error: the default "x"')]);
    expect(await check({ 's.yang': part }, ['s.yang'])).toEqual([expect.stringContaining('m, which is missing')]);
  });
});

describe('any input', () => {
  it('is checked and drawn without an exception', () => {
    const keyword = fc.oneof(
      fc.constantFrom(...RULES.keys(), 'm:a'),
      fc.constantFrom(...'container list leaf choice grouping uses typedef type key default augment'.split(' ')),
    );
    const argument = fc.constantFrom(...'a b /a ../a m:a 1 true string leafref union enumeration add'.split(' '), '');
    const { body } = fc.letrec((tie) => ({
      body: fc.array(tie('statement'), { maxLength: 4 }).map((statements) => statements.join(' ')),
      statement: fc
        .tuple(keyword, argument, fc.oneof({ maxDepth: 3, depthSize: 'large' }, fc.constant(''), tie('body')))
        .map(([word, value, inside]) => `${word} ${value} { ${inside} }`),
    }));
    const survives = (text) => {
      const sources = [parseSource(moduleText('m', text), 'm.yang')];
      const workspace = { fileCount: 1, errors: [], batches: [{ modules: sources, sources }] };
      drawTrees(workspace);
      return checkModules(workspace).every(({ file, line }) => file === 'm.yang' && line <= 2);
    };
    fc.assert(fc.property(body, survives), { ...SEEDED, numRuns: 2000 });
  });

  it('is XPath if the grammar derives it, and not once a bracket is added', () => {
    const { expression } = fc.letrec((tie) => ({
      expression: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom('1.5', "'(['", '.', '../p:a', '/p:a/*', 'current()/or', 'true()'),
        fc
          .tuple(tie('expression'), fc.constantFrom(' or ', ' * ', '!=', ' - ', '<='), tie('expression'))
          .map((parts) => parts.join('')),
        tie('expression').chain((inner) => fc.constantFrom(`(${inner})`, `not(${inner})`, `a[${inner}]/b`)),
      ),
    }));
    const read = (argument) => prefixesInXPath({ keyword: 'must', argument, file: '', line: 1 });
    fc.assert(
      fc.property(expression, fc.constantFrom(...'()[]'), (text, bracket) => {
        expect(read(text)).toEqual(text.match(/p(?=:)/g) ?? []);
        expect(() => read(text + bracket)).toThrow(YangError);
      }),
      SEEDED,
    );
  });
});
