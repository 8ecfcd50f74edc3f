import { join } from 'node:path';
import type { Datastore } from '../src/data/datastore.ts';
import type { Log } from '../src/runtime/log.ts';
import { openLmdbStore } from '../src/store/lmdb.ts';
import { assembleCore, type Core } from './core.ts';
import { exposureOf } from './exposure.ts';
import { type HttpServer, serveHttp } from './http-server.ts';
import { type OpenPort, openNetconfPorts } from './netconf-ports.ts';
import type { Settings } from './settings-schema.ts';

export interface Gateway {
  readonly url: string;
  /** Those beside HTTP's. */
  readonly ports: readonly OpenPort[];
  /** The gateway's own data. */
  readonly own: Datastore;
  /** Finishes the edits under way, and closes sessions, connections and the store. */
  stop(): Promise<void>;
}

/** Wires the parts together and listens. Stored nodes connect in the background. */
export async function startGateway(settings: Settings, log: Log): Promise<Gateway> {
  const exposure = await exposureOf(settings);
  const store = await openLmdbStore(join(settings['data-dir'], 'store'));
  const ports: OpenPort[] = [];
  let core: Core | undefined;
  let http: HttpServer | undefined;
  const stop = async (): Promise<void> => {
    core?.streams.channels.close('the gateway is stopping');
    const drained = Promise.resolve(core?.topology.stop());
    await Promise.all([drained, http?.close(drained)]);
    await core?.stored.idle();
    await Promise.all(ports.map((port) => port.close()));
    await store.close();
  };
  try {
    core = await assembleCore(store, settings, exposure.allowed, log);
    await core.topology.start();
    await openNetconfPorts(core, settings, ports);
    http = await serveHttp(core, settings, exposure);
    core.topology.pace.open();
    return { url: http.url, ports, own: http.own, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
