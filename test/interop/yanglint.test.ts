import fc from 'fast-check';
import { expect, it } from 'vitest';
import { execute } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { kindsData } from '../support/kinds.ts';
import { compileFiles, fromJson, fromXml, KINDS, SEEDED, toJson, toXml } from '../support/schema.ts';

const schema = await compileFiles(KINDS);
const MODULES = [`${KINDS}/kinds@2026-01-01.yang`, `${KINDS}/kinds-more@2026-01-01.yang`];

async function convert(name, text, format) {
  const { stdout, stderr } = await execute('yanglint', [
    '-t',
    'getconfig',
    '-f',
    format,
    ...MODULES,
    `${scratch({ [name]: text })}/${name}`,
  ]);
  expect(stderr).toBe('');
  return stdout;
}

it('agrees with yanglint on the JSON for our XML, and on the JSON for its XML', async () => {
  // libyang takes a value of white space alone for an empty one.
  const samples = fc
    .sample(kindsData, { ...SEEDED, numRuns: 150 })
    .filter((data) => Object.keys(data).length > 0 && !/"( |\\n|\\t)+"/.test(JSON.stringify(data)));
  expect(samples.length).toBeGreaterThan(50);
  for (const data of samples) {
    const tree = fromJson(schema, data);
    expect(JSON.parse(await convert('ours.xml', toXml(schema, tree), 'json'))).toEqual(data);
    expect(
      JSON.parse(toJson(schema, fromXml(schema, await convert('ours.json', toJson(schema, tree), 'xml')))),
    ).toEqual(data);
  }
});
