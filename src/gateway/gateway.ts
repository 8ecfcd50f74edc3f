import type { SecureContextOptions } from 'node:tls';
import type { Datastore } from '../data/datastore.ts';
import type { Log } from '../runtime/log.ts';
import { type OpenPort, openNetconfPorts } from './netconf-ports.ts';
import { type NetworkSettings, networkSettingsOf } from './network.ts';
import { assembleParts, type GatewayParts } from './parts.ts';
import { reload } from './reload.ts';
import type { Settings } from './settings-schema.ts';
import { openStorage } from './storage.ts';

export interface HttpServer {
  readonly url: string;
  /** New connections get those certificates. Open ones stay. */
  renew(tls: SecureContextOptions): void;
  /** Takes no more requests, and closes the connections soon after `drained` has settled. */
  close(drained: Promise<unknown>): Promise<void>;
}

/** Opens the HTTP port. The routes are a layer above this one, so whoever starts the gateway hands them in. */
export type ServeHttp = (parts: GatewayParts, settings: Settings, network: NetworkSettings) => Promise<HttpServer>;

export interface RunningGateway {
  readonly url: string;
  /** The ports for Call Home and NETCONF. */
  readonly ports: readonly OpenPort[];
  /** The gateway's own data. */
  readonly own: Datastore;
  /** Takes up renewed certificates, and the log level of those settings. Never rejects. */
  reload(readSettings: () => Promise<Settings>): Promise<void>;
  /** Finishes the edits under way, and closes sessions, connections and the store. */
  stop(): Promise<void>;
}

/** Wires the parts together and listens. Stored nodes connect in the background. */
export async function startGateway(settings: Settings, log: Log, serveHttp: ServeHttp): Promise<RunningGateway> {
  const network = await networkSettingsOf(settings);
  const storage = await openStorage(settings, log);
  const ports: OpenPort[] = [];
  let parts: GatewayParts | undefined;
  let http: HttpServer | undefined;
  const stop = async (): Promise<void> => {
    await Promise.all([parts?.rollouts.supervisor?.stop(), parts?.fleet.stop()]);
    await parts?.past.stop();
    await parts?.webhooks.stop();
    // HTTP stays open while the devices move to other members, so that no request is left with an unknown outcome.
    await parts?.member?.leave();
    parts?.streams.channels.close('the gateway is stopping');
    const drained = Promise.resolve(parts?.topology.stop());
    await Promise.all([drained, http?.close(drained)]);
    await parts?.stored.idle();
    await Promise.all(ports.map((port) => port.close()));
    parts?.cluster?.peers.close();
    await storage.archive?.close();
    await storage.store.close();
  };
  try {
    parts = await assembleParts(storage, settings, network, log);
    await parts.topology.start();
    await parts.webhooks.start(parts.eventSources);
    await openNetconfPorts(parts, settings, ports);
    http = await serveHttp(parts, settings, network);
    await parts.member?.join();
    parts.topology.allowConnections();
    parts.rollouts.supervisor?.start();
    const reloadable = { ...parts, settings, renew: http.renew };
    return { url: http.url, ports, own: parts.own, reload: (read) => reload(reloadable, read), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
