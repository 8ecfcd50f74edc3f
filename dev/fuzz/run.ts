import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fuzz } from './fuzz.ts';
import { TARGETS } from './targets.ts';

const [chosen = 'all', seconds = '120', seed = '1', ...extra] = process.argv.slice(2);
const targets = Object.entries(TARGETS).filter(([name]) => chosen === 'all' || chosen === name);
if (targets.length === 0 || extra.length > 0 || ![seconds, seed].every((text) => /^\d+$/.test(text))) {
  console.error(`usage: npm run fuzz -- [all|${Object.keys(TARGETS).join('|')}] [SECONDS for each] [SEED]`);
  process.exit(2);
}

let folder: string | undefined;
for (const [name, target] of targets) {
  let findings = 0;
  const { inputs, accepted, shapes } = fuzz(target, Number(seconds), Number(seed), ({ fault, input }) => {
    folder ??= mkdtempSync(join(tmpdir(), 'ofgate-fuzz-'));
    // The input is saved as a JSON string, which can hold half of a surrogate pair.
    const file = join(folder, `${name}-${++findings}.json`);
    writeFileSync(file, JSON.stringify(input));
    console.log(`${name}: ${fault}\n  the input is in ${file}`);
    process.exitCode = 1;
  });
  console.log(
    `${name}: ${seconds} s, seed ${seed}: ${inputs} inputs (${accepted} accepted), ${shapes} shapes, ${findings} findings`,
  );
}
