import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { afterAll } from 'vitest';
import { Client } from '../../dev/lab/client.ts';
import { serveHttp } from '../../routes/server.ts';
import { startGateway } from '../../src/gateway/gateway.ts';
import type { GatewayParts } from '../../src/gateway/parts.ts';
import { loadSettings } from '../../src/gateway/settings.ts';

const cleanUps = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Runs when the test file is done, the latest first. */
export const atEnd = (cleanUp) => void cleanUps.push(cleanUp);

/** A folder that is removed at the end, holding `files`. */
export function scratch(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'ofgate-test-'));
  atEnd(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export const filesContaining = (directory, text) =>
  readdirSync(directory, { recursive: true }).filter(
    (name) => statSync(join(directory, name)).isFile() && readFileSync(join(directory, name)).includes(text),
  );

/** A gateway in this process, on a free port, and a client for it. */
export async function testGateway(flags = {}, environment = {}) {
  const settings = await loadSettings({ port: '0', 'data-dir': scratch(), ...flags }, environment);
  const logged = [];
  let parts: GatewayParts;
  const gateway = await startGateway(
    settings,
    pino({ level: settings['log-level'] }, { write: (line) => logged.push(line) }),
    (assembled, ...rest) => {
      parts = assembled;
      return serveHttp(assembled, ...rest);
    },
  );
  let stopped: Promise<void>;
  const stop = () => {
    stopped ??= gateway.stop();
    return stopped;
  };
  atEnd(stop);
  return Object.assign(new Client(gateway.url), {
    logged,
    stop,
    /** A mounted device as a `Datastore`, with no access check. */
    datastoreOf: (id) => parts.devices.mountFor(id).connected().device,
    portsOf: (name) => gateway.ports.flatMap(({ setting, port }) => (setting === name ? port : [])),
    directory: settings['data-dir'],
  });
}

export const errorOf = (reply) => ({ status: reply.status, ...reply.json?.errors?.error[0] });
export const operationsOf = (url) => url.replace('/data/', '/operations/');
export const XML = { accept: 'application/yang-data+xml' };
