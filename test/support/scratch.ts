import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const cleanUps = [];

/** Runs when the test file is done, the latest first. */
export const atEnd = (cleanUp) => void cleanUps.push(cleanUp);

export async function runCleanUps() {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
}

/** A folder that is removed at the end of the test file, holding `files`. */
export function scratch(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'ofgate-test-'));
  atEnd(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

/** Gives the folder of the present test file, which is made on first use. For modules that several files share. */
export function scratchForEachFile(files = {}) {
  let directory: string | undefined;
  return () => {
    if (!directory) {
      directory = scratch(files);
      atEnd(() => {
        directory = undefined;
      });
    }
    return directory;
  };
}
