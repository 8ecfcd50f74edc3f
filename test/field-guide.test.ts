import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { HAS_PUBLISHED, PUBLISHED } from '../lab/switches.ts';
import { packagePath } from '../src/runtime/package.ts';

// Tests carry, in their names, the ids of the rows of the field guide that they cover.

const UNTESTED = {
  L5: 'It is about fast-xml-parser, which is not used; our scanner is compared with saxes instead.',
};

it.skipIf(!HAS_PUBLISHED)('each row of the field guide has a test, or a reason why not', () => {
  const rows = readFileSync(`${PUBLISHED}/field-guide.md`, 'utf8').match(/(?<=^\| )[THSRECLO]\d+/gm);
  const names = readdirSync(packagePath('test'), { recursive: true })
    .filter((file) => file.endsWith('.test.ts'))
    .flatMap((file) => readFileSync(packagePath(`test/${file}`), 'utf8').match(/\((?:[A-Z]\d+(?:, | to )?)+\)/g) ?? []);
  const tested = new Set(names.join().match(/[A-Z]\d+/g));
  expect(rows.filter((row) => !tested.has(row))).toEqual(Object.keys(UNTESTED));
});
