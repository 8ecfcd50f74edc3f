import { type HttpServer, serveHttp } from '../../routes/server.ts';
import type { Datastore } from '../data/datastore.ts';
import type { Log } from '../runtime/log.ts';
import { assembleCore, type Core } from './core.ts';
import { exposureOf } from './exposure.ts';
import { type OpenPort, openNetconfPorts } from './netconf-ports.ts';
import type { Settings } from './settings-schema.ts';
import { openStorage } from './storage.ts';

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
  const storage = await openStorage(settings, log);
  const ports: OpenPort[] = [];
  let core: Core | undefined;
  let http: HttpServer | undefined;
  const stop = async (): Promise<void> => {
    await core?.fleet.stop();
    // While it hands its devices on it still answers, so that nobody's request is left in doubt.
    await core?.cluster?.leave();
    core?.streams.channels.close('the gateway is stopping');
    const drained = Promise.resolve(core?.topology.stop());
    await Promise.all([drained, http?.close(drained)]);
    await core?.stored.idle();
    await Promise.all(ports.map((port) => port.close()));
    core?.cluster?.peers.prune(true);
    await storage.store.close();
  };
  try {
    core = await assembleCore(storage, settings, exposure, log);
    await core.topology.start();
    await openNetconfPorts(core, settings, ports);
    http = await serveHttp(core, settings, exposure);
    await core.cluster?.join(core.streams.subscriptions);
    core.topology.pace.open();
    return { url: http.url, ports, own: http.own, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
