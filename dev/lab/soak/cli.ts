import { randomInt } from 'node:crypto';
import { stopSignal } from '../../../bin/signals.ts';
import { runSoak } from './run.ts';

const [minutes = '10', seed = String(randomInt(1e6))] = process.argv.slice(2);
if (!(Number(minutes) > 0 && Number.isFinite(Number(minutes)))) {
  console.error('usage: npm run soak -- [MINUTES [SEED]]');
  process.exit(2);
}

const stopping = new AbortController();
void stopSignal().then(() => stopping.abort());
console.log(`a warm-up, and then ${minutes} minutes of overload, with the seed ${seed}`);
const millis = Number(minutes) * 60_000;
const { counts, memory, violations } = await runSoak({ millis, seed, signal: stopping.signal, progress: console.log });
console.table(Object.fromEntries(Object.entries(counts).sort()));
if (memory) console.table(memory);
for (const violation of violations) console.error(violation);
console.log(`${violations.length} violations${stopping.signal.aborted ? ' before it was stopped' : ''}`);
process.exitCode = violations.length > 0 || stopping.signal.aborted ? 1 : 0;
