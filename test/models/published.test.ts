import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';
import { compileSchema } from '../../src/yang/compile.ts';
import { readSource } from '../../src/yang/files.ts';
import { childrenOf } from '../../src/yang/parser.ts';
import { qualifiedName } from '../../src/yang/schema.ts';
import { dependenciesOf, parseSource } from '../../src/yang/source.ts';
import { moduleText } from '../support/schema.ts';
import { BUNDLED, compileBundled, filesById } from './modules.ts';
import { sameLanguage } from './same-language.ts';

const ours = await filesById(BUNDLED);
const theirs = HAS_PUBLISHED ? await filesById(`${PUBLISHED}/yang`) : new Map();
const RESTATED = [...ours.keys()].filter((id) => theirs.has(id));

const FACTS = [
  'kind',
  'config',
  'mandatory',
  'presence',
  'orderedByUser',
  'minElements',
  'maxElements',
  'conditional',
  'defaults',
  'ifFeatures',
  'status',
  'units',
];

/** A module and what it imports, all from one side, so that nothing of ours stands in for a published module. */
async function sourcesOf(files, id) {
  const source = await readSource(files.get(id));
  const imported = dependenciesOf(source).map(({ name }) => RESTATED.find((other) => other.startsWith(`${name}@`)));
  const all = [source, ...(await Promise.all(imported.map((other) => sourcesOf(files, other)))).flat()];
  return [...new Map(all.map((entry) => [entry.name, entry])).values()];
}

const spellings = new Map();

/** One spelling for all patterns that allow the same texts. */
function spellingOf(source) {
  if (!spellings.has(source))
    spellings.set(source, [...new Set(spellings.values())].find((known) => sameLanguage(known, source)) ?? source);
  return spellings.get(source);
}

function factsOfType(type) {
  const { kind, target, members, bases, patterns } = type;
  if (kind === 'leafref') return { kind, requireInstance: type.requireInstance, target: pathOf(target) };
  if (kind === 'union') return { kind, members: members.map(factsOfType) };
  if (kind === 'identityref') return { kind, bases: bases.map(qualifiedName) };
  if (kind !== 'string') return type;
  return { ...type, patterns: patterns.map(({ source, inverted }) => [spellingOf(source), inverted]) };
}

const pathOf = (node) => (node.parent ? `${pathOf(node.parent)}/${qualifiedName(node)}` : '');

const factsOfNode = (node) => ({
  name: qualifiedName(node),
  ...Object.fromEntries(FACTS.map((fact) => [fact, node[fact]])),
  keys: node.keys.map(({ name }) => name),
  type: node.type && factsOfType(node.type),
  children: node.declared.map(factsOfNode),
});

const namesOf = ({ root }, keyword) =>
  childrenOf(root, keyword)
    .map(({ argument }) => argument)
    .sort();

async function factsOfModule(files, id) {
  const sources = await sourcesOf(files, id);
  const [source] = sources;
  // A typedef leaves no trace in a compiled schema until a leaf uses it.
  const leaves = namesOf(source, 'typedef').map((name) => `leaf ${name} { type m:${name}; }`);
  const user = moduleText('user', `import ${source.name} { prefix m; } container typedefs { ${leaves.join('\n')} }`);
  const schema = await compileSchema([...sources, parseSource(user, 'user.yang')]);
  expect(schema.faults).toEqual([]);
  const { name, revision, namespace, features, identities } = schema.modules.get(source.name);
  return {
    name,
    revision,
    namespace,
    features,
    language: namesOf(source, 'yang-version'),
    groupings: namesOf(source, 'grouping'),
    identities: new Map([...identities].map(([identity, { bases }]) => [identity, bases.map(qualifiedName)])),
    // Top-level nodes have no order among themselves.
    nodes: Object.fromEntries(schema.root.declared.map((node) => [qualifiedName(node), factsOfNode(node)])),
  };
}

/** Each run of seven words in the prose of a statement. */
function phrasesOf({ keyword, argument, children }) {
  const words = keyword === 'description' || keyword === 'presence' ? (argument.toLowerCase().match(/\w+/g) ?? []) : [];
  return [...words.slice(6).map((_, index) => words.slice(index, index + 7).join(' ')), ...children.flatMap(phrasesOf)];
}

it.each([...ours.keys()])('%s compiles with no fault, under the name and revision of its file', async (id) => {
  const { faults, modules } = await compileBundled(id);
  const [name, revision] = id.split('@');
  expect(faults).toEqual([]);
  expect(modules.get(name)).toMatchObject({ revision, implemented: true });
});

it.each([
  ['\\d{2}-\\d{2}', '\\d\\d(-\\d{1,1}\\d)', true],
  ['(a|b)*', '(a*b*)+', true],
  ['25[0-5]|2[0-4][0-9]', '2([0-4][0-9]|5[0-5])', true],
  ['25[0-5]', '25[0-6]', false],
  ['a{0,61}', 'a{0,62}', false],
  ['a+', 'a*', false],
  ['\\d', '[0-9]', false],
])('the comparison of patterns finds that %s and %s are the same: %s', (first, second, same) => {
  expect(sameLanguage(first, second)).toBe(same);
});

describe.skipIf(!HAS_PUBLISHED)('beside the published modules', () => {
  it('every IETF and OF-CONFIG module has a counterpart, but for the versions that have only an XML Schema', () => {
    const alone = [...ours.keys()].filter((id) => /^(ietf-|of-config|xdpd-)/.test(id) && !theirs.has(id));
    expect(alone.map((id) => id.split('@')[0])).toEqual(['of-config1.0', 'of-config1.1']);
  });

  it.each(RESTATED)('%s has the same tree, typedefs and identities', async (id) => {
    expect(await factsOfModule(ours, id)).toEqual(await factsOfModule(theirs, id));
  });

  it.each(RESTATED)('%s has its own prose', async (id) => {
    const [own, published] = await Promise.all([ours, theirs].map((files) => readSource(files.get(id))));
    const taken = new Set(phrasesOf(published.root));
    expect(phrasesOf(own.root).filter((phrase) => taken.has(phrase))).toEqual([]);
  });
});
