import { lookup } from 'node:dns/promises';
import { mkdir } from 'node:fs/promises';
import { type AddressInfo, BlockList } from 'node:net';
import { join } from 'node:path';
import { OpenApi } from '../openapi/service.ts';
import { createApp } from '../routes/app.ts';
import { basicLogin } from '../src/access/login.ts';
import { openSecretBox } from '../src/access/secret-box.ts';
import type { Datastore } from '../src/data/datastore.ts';
import type { CatalogueEntry } from '../src/mount/folder.ts';
import { DEFAULT_FOLDER, Schemas } from '../src/mount/schemas.ts';
import { formatAddress } from '../src/netconf/link.ts';
import { rootsFor } from '../src/restconf/dialect.ts';
import { describedMounts, RESTCONF_MODULES } from '../src/restconf/mounts.ts';
import { Restconf } from '../src/restconf/service.ts';
import { StreamLocator } from '../src/restconf/stream-location.ts';
import type { Log } from '../src/runtime/log.ts';
import { settlesWithin } from '../src/runtime/timer.ts';
import { openLmdbStore } from '../src/store/lmdb.ts';
import type { Store } from '../src/store/store.ts';
import { StoredDatastore } from '../src/store/stored-datastore.ts';
import { Locations } from '../src/streams/locations.ts';
import { STREAM_MODULES, streamProcedures } from '../src/streams/procedures.ts';
import { Streams } from '../src/streams/streams.ts';
import { ControllerConfig } from '../src/topology/controller-config.ts';
import { compileOwnSchema } from '../src/topology/model.ts';
import { MountNumbers } from '../src/topology/mount-numbers.ts';
import { deviceProcedures } from '../src/topology/procedures.ts';
import { Topology } from '../src/topology/topology.ts';
import type { Settings } from './settings-schema.ts';

export interface Gateway {
  readonly url: string;
  /** The gateway's own data. */
  readonly own: Datastore;
  /** Finishes the edits under way, and closes sessions, connections and the store. */
  stop(): Promise<void>;
}

/** How long clients get to take their last replies, once every edit has finished. */
const LAST_REPLIES_MILLIS = 2000;

/** Wires the parts together and listens. Stored nodes connect in the background. */
export async function startGateway(settings: Settings, log: Log): Promise<Gateway> {
  if (settings['admin-password'] === undefined && !(await isLoopback(settings.host))) {
    throw new Error(
      `refusing to listen on ${settings.host} with the default password; set OFGATE_ADMIN_PASSWORD first`,
    );
  }
  const store = await openLmdbStore(join(settings['data-dir'], 'store'));
  try {
    return await serveFrom(store, settings, log);
  } catch (error) {
    await store.close();
    throw error;
  }
}

async function serveFrom(store: Store, settings: Settings, log: Log): Promise<Gateway> {
  const { host, port, 'data-dir': dataDirectory } = settings;
  const cacheDirectory = join(dataDirectory, 'cache');
  const schemaDirectory = settings['schema-dir'] ?? join(cacheDirectory, DEFAULT_FOLDER);
  await mkdir(schemaDirectory, { recursive: true });
  const schema = await compileOwnSchema([...RESTCONF_MODULES, ...STREAM_MODULES]);
  const topology = new Topology({
    schema,
    store,
    secrets: await openSecretBox(join(dataDirectory, 'secret.key')),
    schemas: new Schemas(cacheDirectory, schemaDirectory, log),
    maxReplyBytes: settings['max-reply-bytes'],
    log,
  });
  const stored = new StoredDatastore(schema, store, topology.collections);
  const controllerConfig = await ControllerConfig.over(stored);
  const catalogue = (): Promise<CatalogueEntry[]> => topology.catalogue();
  const streams = new Streams({
    own: stored,
    topology,
    expiryMillis: settings['stream-expiry'],
    pollMillis: settings['poll-interval'],
    log,
  });
  const locations = new Locations(settings['use-sse']);
  const mounts = await describedMounts({
    stored,
    procedures: [...deviceProcedures(stored), ...streamProcedures(schema, streams, topology, locations)],
    streams,
    locations,
    mountAt: (path) => topology.mountAt(path, controllerConfig),
    catalogue,
  });
  const roots = rootsFor({ dataMissingIs404: settings['data-missing-is-404'] });
  const { app } = await createApp({
    restconf: new Restconf(mounts, roots, new StreamLocator(streams, locations)),
    catalogue,
    openApi: new OpenApi(schema, topology, new MountNumbers(store)),
    streaming: {
      streams,
      heartbeatMillis: settings['heartbeat-interval'],
      idleMillis: settings['idle-timeout'],
      fragmentLength: settings['maximum-fragment-length'],
      maxBacklogBytes: settings['max-listener-bytes'],
    },
    login: basicLogin('admin', settings['admin-password'] ?? 'admin'),
    maxBodyBytes: settings['max-body-bytes'],
    log,
  });
  await topology.start();
  await app.listen({ host, port }).catch(async (error) => {
    await topology.stop();
    throw error;
  });
  return {
    url: `http://${formatAddress({ host, port: (app.server.address() as AddressInfo).port })}`,
    own: mounts.own,
    async stop() {
      streams.channels.close('the gateway is stopping');
      const closed = app.close();
      await topology.stop();
      const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
      await settlesWithin(closed, LAST_REPLIES_MILLIS);
      clearInterval(sweep);
      app.server.closeAllConnections();
      for (const socket of app.websocketServer.clients) socket.terminate();
      await closed;
      await store.close();
    },
  };
}

async function isLoopback(host: string): Promise<boolean> {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  const addresses = await lookup(host, { all: true });
  return addresses.every(({ address, family }) => loopback.check(address, family === 6 ? 'ipv6' : 'ipv4'));
}
