import { randomInt } from 'node:crypto';
import { stopSignal } from '../../../bin/signals.ts';
import { type Report, runFaults } from './run.ts';

const [minutes = '15', seed = String(randomInt(1e6))] = process.argv.slice(2);
if (!(Number(minutes) > 0 && Number.isFinite(Number(minutes)))) {
  console.error('usage: npm run faults -- [MINUTES [SEED]]');
  process.exit(2);
}

function progress({ counts, after }: Report): void {
  const resourceUsage = after
    ? `; ${after.descriptors} descriptors, ${after.timers} timers, ${Math.round(after.heapBytes / 1024)} KiB of heap`
    : '';
  console.log(`round ${counts.rounds}: ${counts['edits acknowledged']} edits acknowledged${resourceUsage}`);
}

const stopping = new AbortController();
void stopSignal().then(() => stopping.abort());
console.log(`${minutes} minutes of faults, with the seed ${seed}`);
const millis = Number(minutes) * 60_000;
const { counts, before, after, violations } = await runFaults({ millis, seed, signal: stopping.signal, progress });
console.table(Object.fromEntries(Object.entries(counts).sort()));
if (after) console.table({ before, after });
for (const violation of violations) console.error(violation);
console.log(`${violations.length} violations${stopping.signal.aborted ? ' before it was stopped' : ''}`);
process.exitCode = violations.length > 0 || stopping.signal.aborted ? 1 : 0;
