import { mkdirSync, symlinkSync } from 'node:fs';
import { expect } from 'vitest';
import { packagePath } from '../../src/runtime/package.ts';
import { execute, ofgate } from './command.ts';
import { scratch } from './gateway.ts';

/** A project with those files, which has the built ofgate installed. */
export function project(files) {
  const directory = scratch({ 'package.json': '{"type":"module"}', ...files });
  mkdirSync(`${directory}/node_modules`);
  symlinkSync(packagePath(''), `${directory}/node_modules/ofgate`);
  return directory;
}

/** What `tsc --strict` says of the files, which is nothing if it accepts them. */
export async function typeErrors(files) {
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2023', '--pretty', 'false'];
  const { code, stdout, stderr } = await execute(
    packagePath('node_modules/.bin/tsc'),
    [...flags, ...Object.keys(files)],
    {
      cwd: project(files),
    },
  );
  return code === 0 ? '' : `${stdout}${stderr}` || `tsc ended with ${code}`;
}

/** Runs tsc once, with each statement on a line of its own after `head`, and gives those that it refuses. */
export async function refusedAmong(statements, head, files = {}) {
  const errors = await typeErrors({ ...files, 'use.ts': [head.replaceAll('\n', ' '), ...statements].join('\n') });
  expect(errors.split('\n').filter((line) => /^(?!use\.ts\((?!1,))\S/.test(line))).toEqual([]);
  return statements.filter((_, index) => errors.includes(`use.ts(${index + 2},`));
}

/** The output of `ofgate yang types`, which must have nothing to complain of. */
export async function typesOf(...args) {
  const { code, stdout, stderr } = await ofgate('yang', 'types', ...args);
  expect([code, stderr]).toEqual([0, '']);
  return stdout;
}
