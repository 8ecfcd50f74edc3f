import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { clusterMemory, clusterRead, failover } from './cluster.ts';
import { fleetApply, fleetRead, fleetRollout, selectNodes } from './fleet.ts';
import { editWithHistory, fleetSnapshot, millionChanges } from './history.ts';
import { largeReply } from './large-reply.ts';
import { limits } from './limits/limits.ts';
import { nodeImport } from './node-import.ts';
import { openApiDocuments } from './openapi.ts';
import { pollFleet } from './polls.ts';
import { editLeaf, readPort } from './read-port.ts';
import { formatResult, type Result } from './report.ts';
import { scrapeFleet } from './scrape.ts';
import { startUp } from './start-up.ts';
import { statusPage } from './status-page.ts';
import { fanOut, millionEvents } from './streams.ts';
import { tenThousand } from './ten-thousand.ts';
import { scanXml } from './xml.ts';
import { compileOpenConfig, compileRouter } from './yang.ts';

/** `part` is what follows a colon in the name on the command line. */
type Benchmark = (scratch: string, part?: string) => Promise<Result[]> | AsyncIterable<Result>;

const BENCHMARKS: Readonly<Record<string, Benchmark>> = {
  'start-up': startUp,
  'read-port': readPort,
  'edit-leaf': editLeaf,
  'large-reply': largeReply,
  'ten-thousand': tenThousand,
  'node-import': nodeImport,
  'fleet-read': fleetRead,
  'fleet-apply': fleetApply,
  'fleet-rollout': fleetRollout,
  scrape: scrapeFleet,
  polls: pollFleet,
  'history-edit': editWithHistory,
  'history-million': millionChanges,
  'history-snapshot': fleetSnapshot,
  select: selectNodes,
  cluster: clusterRead,
  'cluster-memory': clusterMemory,
  failover,
  xml: scanXml,
  'fan-out': fanOut,
  'million-events': millionEvents,
  'yang-router': compileRouter,
  'yang-openconfig': compileOpenConfig,
  openapi: openApiDocuments,
  'status-page': statusPage,
  limits,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const scratch = mkdtempSync(join(tmpdir(), 'ofgate-bench-'));
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n`);
try {
  for (const [name = '', part] of chosen.map((argument) => argument.split(':'))) {
    const benchmark = BENCHMARKS[name];
    if (!benchmark) throw new Error(`there is no benchmark "${name}"; there are ${Object.keys(BENCHMARKS).join(', ')}`);
    for await (const result of await benchmark(scratch, part)) {
      console.log(formatResult(result));
      if (result.target?.isMet === false) process.exitCode = 1;
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
