import type { AddressInfo } from 'node:net';
import { OpenApi } from '../openapi/service.ts';
import { ControllerConfig } from '../src/compat/controller-config.ts';
import { MountNumbers } from '../src/compat/mount-numbers.ts';
import { StreamLocator } from '../src/compat/stream-location.ts';
import type { Datastore } from '../src/data/datastore.ts';
import type { Core } from '../src/gateway/core.ts';
import { describedMounts } from '../src/gateway/described-mounts.ts';
import type { Exposure } from '../src/gateway/exposure.ts';
import type { Settings } from '../src/gateway/settings-schema.ts';
import type { CatalogueEntry } from '../src/mount/schema/folder.ts';
import { formatAddress } from '../src/netconf/transport/link.ts';
import { guardedMounts } from '../src/restconf/guarded.ts';
import { Restconf } from '../src/restconf/service.ts';
import { settlesWithin } from '../src/runtime/timer.ts';
import { createApp } from './app.ts';
import { Forwarder } from './forward.ts';

export interface HttpServer {
  readonly url: string;
  /** The gateway's own data, unguarded. */
  readonly own: Datastore;
  /** Takes no more requests, and hangs up soon after `drained` has settled. */
  close(drained: Promise<unknown>): Promise<void>;
}

/** How long clients get to take their last replies, once every edit has finished. */
const LAST_REPLIES_MILLIS = 2000;
const BACKLOG = 4096;

export async function serveHttp(core: Core, settings: Settings, { tls, proxy }: Exposure): Promise<HttpServer> {
  const { stored, procedures, topology, roots, streams, locations, logins, log, audit, metrics } = core;
  const { host, port } = settings;
  const controllerConfig = await ControllerConfig.over(stored);
  const catalogue = (): Promise<CatalogueEntry[]> => topology.catalogue();
  const mounts = await describedMounts({
    stored,
    procedures,
    streams,
    locations,
    mountAt: (path) => topology.mountAt(path, controllerConfig),
    catalogue,
  });
  const { app } = await createApp({
    restconf: new Restconf(
      (caller) => guardedMounts(mounts, caller, audit),
      roots,
      new StreamLocator(streams, locations),
    ),
    catalogue,
    openApi: new OpenApi(stored.schema, topology, new MountNumbers(core.store)),
    streaming: {
      streams,
      meters: metrics,
      forwarder: core.cluster && new Forwarder(core.cluster),
      heartbeatMillis: settings['heartbeat-interval'],
      idleMillis: settings['idle-timeout'],
      fragmentLength: settings['maximum-fragment-length'],
      maxBacklogBytes: settings['max-listener-bytes'],
    },
    logins,
    proxy,
    tls,
    patienceMillis: settings['handshake-timeout'],
    maxBodyBytes: settings['max-body-bytes'],
    log,
  });
  metrics.serve(app, topology);
  await app.listen({ host, port, backlog: BACKLOG });
  return {
    url: `${tls ? 'https' : 'http'}://${formatAddress({ host, port: (app.server.address() as AddressInfo).port })}`,
    own: mounts.own,
    async close(drained) {
      const closed = app.close();
      await drained;
      const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
      await settlesWithin(closed, LAST_REPLIES_MILLIS);
      clearInterval(sweep);
      app.server.closeAllConnections();
      for (const socket of app.websocketServer.clients) socket.terminate();
      await closed;
    },
  };
}
