import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Metrics } from '../../routes/metrics.ts';
import { Accounts } from '../access/accounts.ts';
import { Logins } from '../access/logins.ts';
import { SecretBox } from '../access/secret-box.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { deviceProcedures } from '../compat/create-device.ts';
import { STREAM_MODULES, streamProcedures } from '../compat/sal-remote.ts';
import type { Procedure } from '../data/extensions.ts';
import { Fleet } from '../fleet/fleet.ts';
import { LocalOwner } from '../fleet/local-owner.ts';
import { CallHome } from '../inventory/call-home/call-home.ts';
import { Keystore } from '../inventory/keystore.ts';
import { compileOwnSchema } from '../inventory/model.ts';
import { Topology } from '../inventory/topology.ts';
import { DEFAULT_FOLDER, Schemas } from '../mount/schema/schemas.ts';
import { SERVER_MODULES } from '../netconf/server/server.ts';
import { type Root, rootsFor } from '../restconf/dialect.ts';
import type { Log } from '../runtime/log.ts';
import type { Store } from '../store/store.ts';
import { StoredDatastore } from '../store/stored-datastore.ts';
import { Locations } from '../streams/core/locations.ts';
import { Streams } from '../streams/streams.ts';
import { RESTCONF_MODULES } from './described-mounts.ts';
import type { Exposure } from './exposure.ts';
import type { Settings } from './settings-schema.ts';
import { IMPORTING_KEY, type Storage } from './storage.ts';

/** The parts of a gateway that all of its ports share. */
export interface Core {
  readonly store: Store;
  readonly cluster: Cluster | undefined;
  readonly stored: StoredDatastore;
  readonly procedures: readonly Procedure[];
  readonly secrets: SecretBox;
  readonly logins: Logins;
  readonly topology: Topology;
  readonly callHome: CallHome;
  readonly fleet: Fleet;
  readonly roots: readonly [Root, ...Root[]];
  readonly streams: Streams;
  readonly locations: Locations;
  readonly log: Log;
  readonly audit: Log;
  readonly metrics: Metrics;
}

/** Nothing connects until the topology is started. */
export async function assembleCore(
  { store, etcd, key }: Storage,
  settings: Settings,
  { allowed, member }: Exposure,
  log: Log,
): Promise<Core> {
  const cacheDirectory = join(settings['data-dir'], 'cache');
  const schemaDirectory = settings['schema-dir'] ?? join(cacheDirectory, DEFAULT_FOLDER);
  await mkdir(schemaDirectory, { recursive: true });
  const servesNetconf = settings['netconf-port'] || settings['netconf-tcp-port'];
  const schema = await compileOwnSchema([
    ...RESTCONF_MODULES,
    ...STREAM_MODULES,
    ...(servesNetconf ? SERVER_MODULES : []),
  ]);
  if (await store.get(IMPORTING_KEY)) throw new Error('an import into this store was cut short; run it again');
  const secrets = new SecretBox(await key());
  const accounts = new Accounts(schema, secrets, settings['admin-password']);
  const metrics = new Metrics();
  const keystore = new Keystore(schema, secrets);
  const schemas = new Schemas(cacheDirectory, schemaDirectory, log, allowed);
  const topology = new Topology({
    schema,
    store,
    secrets,
    schemas,
    keys: keystore,
    meters: metrics,
    allowed,
    maxReplyBytes: settings['max-reply-bytes'],
    log,
  });
  const callHome = new CallHome({ schema, secrets, keystore, topology, log });
  for (const part of [accounts, keystore, callHome]) await part.follow(store);
  keystore.onChange = () => topology.retryWithKeys();
  const stored = new StoredDatastore(
    schema,
    store,
    [topology, keystore, callHome, accounts].flatMap(({ collections }) => collections),
  );

  // A quiet log still has its audit lines.
  const audit = log.child({}, { level: settings['log-level'] === 'silent' ? 'silent' : 'info' });
  const roots = rootsFor({ dataMissingIs404: settings['data-missing-is-404'] });
  const fleet = new Fleet(new LocalOwner({ schema, topology, roots, audit }));
  const cluster =
    etcd &&
    member &&
    new (await import('../cluster/cluster.ts')).Cluster({
      ...member,
      store: etcd,
      key: secrets.derive('calls between members'),
      topology,
      fleet,
      callHome,
      log,
    });
  const watchers = new Set<() => void>();
  callHome.onChange = () => {
    for (const watcher of watchers) watcher();
  };
  store.watch('data/', callHome.onChange);
  const watchOthers = (changed: () => void): (() => void) => {
    watchers.add(changed);
    return () => void watchers.delete(changed);
  };
  const streams = new Streams({
    own: stored,
    topology,
    watchOthers,
    fleetFeed: cluster?.fleetFeed.bind(cluster),
    expiryMillis: settings['stream-expiry'],
    pollMillis: settings['poll-interval'],
    log,
  });
  const locations = new Locations(settings['use-sse']);
  const procedures = [
    ...deviceProcedures(stored),
    ...fleet.procedures,
    ...keystore.procedures(stored),
    ...accounts.procedures(stored),
    ...streamProcedures(schema, streams, topology, locations),
  ];
  return {
    store,
    cluster,
    stored,
    procedures,
    secrets,
    logins: new Logins(accounts, log),
    topology,
    callHome,
    fleet,
    roots,
    streams,
    locations,
    log,
    audit,
    metrics,
  };
}
