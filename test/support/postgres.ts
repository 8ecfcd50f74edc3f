import { Postgres } from '../../dev/lab/postgres.ts';
import { atEnd } from './scratch.ts';

let shared: Promise<Postgres> | undefined;

/** The test file's server, which starts on first use. */
export function postgresServer() {
  if (!shared) {
    const launched = Postgres.launch();
    shared = launched;
    atEnd(async () => {
      shared = undefined;
      await (await launched).dispose();
    });
  }
  return shared;
}

/** An `archive-url` with no archive behind it yet. The setting has no flag: give it as OFGATE_ARCHIVE_URL. */
export const testPostgres = async () => (await postgresServer()).freshUrl();
