import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { Client } from '../../dev/lab/client.ts';
import { serveHttp } from '../../routes/server.ts';
import { startGateway } from '../../src/gateway/gateway.ts';
import type { GatewayParts } from '../../src/gateway/parts.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { atEnd, scratch } from './scratch.ts';

export { atEnd, scratch };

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
    reload: () => gateway.reload(async () => settings),
    /** A mounted device as a `Datastore`, with no access check. */
    datastoreOf: (id) => parts.devices.mountFor(id).connected().device,
    schema: parts.own.schema,
    history: parts.past.history,
    portsOf: (name) => gateway.ports.flatMap(({ setting, port }) => (setting === name ? port : [])),
    directory: settings['data-dir'],
  });
}

export const errorOf = (reply) => ({ status: reply.status, ...reply.json?.errors?.error[0] });
export const operationsOf = (url) => url.replace('/data/', '/operations/');
export const XML = { accept: 'application/yang-data+xml' };
