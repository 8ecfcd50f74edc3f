import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from '../dev/lab/client.ts';
import { OFGATE } from '../dev/lab/processes.ts';
import { Programs } from './programs.ts';
import { below, millisOf, type Result } from './report.ts';

const ROWS = 10_000;

/** Times the whole command. Every node points at a port that was just closed, so the gateway's logins cost little. */
export function nodeImport(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const { ready: url } = await programs.gateway('import');
    const stopped = await programs.gateway('closed');
    await stopped.stop();
    const { port } = new URL(stopped.ready);
    const credential = [{ name: 'fleet', username: 'admin', password: 'admin' }];
    await new Client(url).send('PUT', '/rests/data/ofgate:credentials/credential=fleet', { credential });
    const file = join(scratch, 'switches.csv');
    const rows = Array.from(
      { length: ROWS },
      (_, n) => `sw${n},127.0.0.1,${port},fleet,site${n % 20},rack${n % 500},leaf`,
    );
    writeFileSync(file, ['id,host,port,credential,site,rack,role', ...rows].join('\r\n'));

    const secondsFor = async (expected: string): Promise<number> => {
      const millis = await millisOf(async () => {
        const { stderr } = await promisify(execFile)(process.execPath, [OFGATE, 'node', 'import', file, '--url', url]);
        if (!stderr.includes(expected)) throw new Error(`the import said: ${stderr}`);
      });
      return millis / 1000;
    };
    return [
      below(`Import ${ROWS} rows with three labels each`, await secondsFor(`${ROWS} added`), 10, 's'),
      below('Import the same file again', await secondsFor(`${ROWS} unchanged`), 10, 's'),
    ];
  });
}
