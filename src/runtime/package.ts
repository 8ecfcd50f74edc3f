import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// Found through the package's own name, so that it holds for the sources, the build and an installed copy.
const DIRECTORY = dirname(createRequire(import.meta.url).resolve('ofgate/package.json'));

/** Where a file that ships with ofgate is. */
export function packagePath(relative: string): string {
  return join(DIRECTORY, relative);
}

export const MANIFEST: Readonly<Record<'version' | 'description', string>> = JSON.parse(
  readFileSync(packagePath('package.json'), 'utf8'),
);
