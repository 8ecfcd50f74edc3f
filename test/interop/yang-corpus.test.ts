import { basename } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';
import { JsonWriter } from '../../src/data/json/writer.ts';
import { chunksToString } from '../../src/data/sink.ts';
import { XmlDecoder } from '../../src/data/xml/decoder.ts';
import { XmlScanner } from '../../src/data/xml/scanner.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { checkModules } from '../../src/yang/check/check.ts';
import { compileSchema } from '../../src/yang/compile.ts';
import { listYangFiles } from '../../src/yang/files.ts';
import { drawTrees } from '../../src/yang/tree.ts';
import { loadWorkspace } from '../../src/yang/workspace.ts';
import { execute } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { FIXTURES, fromJson, KINDS, SEEDED, toXml } from '../support/schema.ts';
import { Sampler } from './yang-samples.ts';
import { differences, readTrees } from './yang-trees.ts';

const OWN = [packagePath('schemas/yang'), KINDS, `${FIXTURES}/yang-shapes`];
const FOLDERS = HAS_PUBLISHED ? [`${PUBLISHED}/yang`, ...OWN] : OWN;
/** libyang has these built in, whatever revision lies beside a module. */
const BUILT_IN = HAS_PUBLISHED
  ? ['inet', 'yang'].map((kind) => `${PUBLISHED}/yang/ietf/ietf-${kind}-types@2013-07-15.yang`)
  : [];

/** A module with all that it imports, in a folder of their own, so that both sides read the same revisions. */
async function subjectOf(file) {
  const { batches } = await loadWorkspace([file, ...BUILT_IN], HAS_PUBLISHED ? [`${PUBLISHED}/yang/ietf`] : []);
  const sources = batches[0].sources;
  const module = sources.find(({ root }) => root.file === file);
  if (module?.root.keyword !== 'module') return undefined;
  const cwd = scratch(Object.fromEntries(sources.map(({ root, text }) => [basename(root.file), text])));
  const modules = sources.filter(({ root }) => root.keyword === 'module');
  const statements = sources.flatMap(({ root }) => (root.argument === module.name ? root.children : []));
  // yanglint does not expand an augment where it is written, so it is compared in the module that it changes.
  const paths = statements.filter(({ keyword }) => keyword === 'augment' || keyword === 'deviation');
  const changed = statements
    .filter(({ keyword }) => keyword === 'import')
    .filter(({ children }) =>
      paths.some(({ argument }) =>
        argument.startsWith(`/${children.find(({ keyword }) => keyword === 'prefix').argument}:`),
      ),
    )
    .map(({ argument }) => modules.find(({ name }) => name === argument) ?? module);
  const drawn = [...new Set([module, ...changed])];
  const fileNames = (list) => list.map(({ root }) => basename(root.file));
  const yanglint = (...args) =>
    execute(
      'yanglint',
      ['-Q', '-i', '-i', ...modules.flatMap(({ name }) => ['-F', `${name}:*`]), ...fileNames(drawn), ...args],
      {
        cwd,
        env: { ...process.env, TZ: 'UTC' },
      },
    );
  const { code, stdout } = await yanglint('-f', 'tree');
  return code === 0 ? { file, module, modules, sources, drawn, yanglint, trees: stdout } : undefined;
}

/** As a device's reply is read. */
function streamToJson(schema, elements) {
  const writer = new JsonWriter(schema);
  const decoder = new XmlDecoder(schema, schema.root, writer);
  for (const element of elements) {
    const scanner = new XmlScanner(decoder, true);
    scanner.write(element);
    scanner.end();
  }
  return chunksToString(writer.finish());
}

const subjects = [];

beforeAll(async () => {
  for (const file of (await Promise.all(FOLDERS.map(listYangFiles))).flat()) {
    const subject = await subjectOf(file);
    if (subject) subjects.push(subject);
  }
  expect(subjects.length).toBeGreaterThan(HAS_PUBLISHED ? 380 : 8);
});

const workspaceOf = (modules, sources) => ({ fileCount: modules.length, errors: [], batches: [{ modules, sources }] });

it('finds no error in a module that yanglint accepts', () => {
  const findings = subjects.flatMap(({ module, sources }) => checkModules(workspaceOf([module], sources)));
  expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
});

it.runIf(HAS_PUBLISHED)(
  'compiles every published module but a template and those that import from the IEEE',
  async () => {
    const findings = checkModules(await loadWorkspace([`${PUBLISHED}/yang`]));
    const isExpected = ({ severity, file, message }) =>
      severity === 'warning' || file.includes('ietf-template') || message.startsWith('needs the module ieee802-');
    expect(findings.filter((finding) => !isExpected(finding))).toEqual([]);
  },
);

it('draws the trees that yanglint draws', () => {
  const found = subjects.flatMap(({ file, modules, sources, drawn, trees }) => {
    const [ours, theirs] = [drawTrees(workspaceOf(modules, sources)).trees.join('\n'), trees].map(readTrees);
    // YANG gives the nodes of several augments no order.
    const inOrder = !sources.some(({ root }) => root.children.some(({ keyword }) => keyword === 'augment'));
    return drawn.flatMap(({ name }) =>
      differences(ours.get(name), theirs.get(name), inOrder).map((text) => `${basename(file)}: ${text}`),
    );
  });
  expect(found).toEqual([]);
});

it('writes the JSON that yanglint writes for sample data, and XML that it reads the same', async () => {
  const kinds = new Set();
  let leaves = 0;
  for (const [index, { file, drawn, sources, yanglint }] of subjects.entries()) {
    const schema = await compileSchema(sources);
    const sampler = new Sampler(schema, SEEDED.seed + index);
    const tops = schema.root.declared.filter(({ module }) => drawn.some(({ name }) => name === module.name));
    const elements = tops.map((top) => sampler.instanceOf(top)).filter(Boolean);
    if (elements.length === 0) continue;
    const json = streamToJson(schema, elements);
    const directory = scratch({ 'sample.xml': elements.join(''), 'ours.xml': toXml(schema, fromJson(schema, json)) });
    const { stdout, stderr } = await yanglint(
      '-t',
      'get',
      '-f',
      'json',
      `${directory}/sample.xml`,
      `${directory}/ours.xml`,
    );
    expect.soft(stderr, file).toBe('');
    const theirs = stdout.split(/^(?=\{)/m).filter(Boolean);
    if (!stderr)
      expect
        .soft(
          [json, json].map((text) => JSON.parse(text)),
          file,
        )
        .toEqual(theirs.map((text) => JSON.parse(text)));
    leaves += sampler.leaves;
    for (const kind of sampler.kinds) kinds.add(kind);
  }
  expect(leaves).toBeGreaterThan(HAS_PUBLISHED ? 100_000 : 100);
  expect(kinds.size).toBe(10);
});
