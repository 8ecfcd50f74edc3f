import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Accounts } from '../access/accounts.ts';
import { MemoryBudget } from '../access/budget.ts';
import { SecretBox } from '../access/secret-box.ts';
import { MetricDefinitions } from '../alerts/metrics/definitions.ts';
import { DeviceMetrics } from '../alerts/metrics/device-metrics.ts';
import { NodeScraper } from '../alerts/metrics/node-scraper.ts';
import { type EventSources, Webhooks } from '../alerts/webhooks/webhooks.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Forwarder } from '../cluster/forwarder.ts';
import { LocalMember } from '../cluster/local-member.ts';
import { CONNECTOR_MODULE } from '../compat/controller-config.ts';
import { MountNumbers } from '../compat/mount-numbers.ts';
import { STREAM_MODULES } from '../compat/sal-remote.ts';
import { StreamLocator } from '../compat/stream-location.ts';
import type { Datastore } from '../data/datastore.ts';
import type { Procedure } from '../data/extensions.ts';
import { Fleet } from '../fleet/fleet.ts';
import { NodeListings } from '../fleet/list-nodes.ts';
import { LocalOwner } from '../fleet/local-owner.ts';
import { FleetNodes } from '../fleet/nodes.ts';
import { rolloutJobs } from '../fleet/rollouts/jobs.ts';
import { LoginTests } from '../fleet/test-login.ts';
import { CallHome } from '../inventory/call-home/call-home.ts';
import { SharedCredentials } from '../inventory/credentials.ts';
import { Devices } from '../inventory/devices.ts';
import { Directory } from '../inventory/directory.ts';
import { JumpHosts } from '../inventory/jump-hosts.ts';
import { Keystore } from '../inventory/keystore.ts';
import { compileOwnSchema, OWN_MODULES } from '../inventory/model.ts';
import { References } from '../inventory/references.ts';
import { Topology } from '../inventory/topology.ts';
import { DEFAULT_FOLDER, Schemas } from '../mount/schema/schemas.ts';
import { ServerLocks } from '../netconf/server/locks.ts';
import { SERVER_MODULES } from '../netconf/server/server.ts';
import { rootsFor } from '../restconf/dialect.ts';
import { Restconf } from '../restconf/service.ts';
import type { Log } from '../runtime/log.ts';
import { IMPORT_CUT_SHORT, IMPORTING_KEY, migrate } from '../store/store.ts';
import { StoredDatastore } from '../store/stored-datastore.ts';
import { StreamLocations } from '../streams/core/locations.ts';
import { Polls } from '../streams/polls/polls.ts';
import { Streams } from '../streams/streams.ts';
import { openDocuments, readModels } from './further-models.ts';
import { HistoryParts } from './history-parts.ts';
import { auditLevelAt } from './log.ts';
import { type LoginParts, loginParts } from './login-parts.ts';
import { Metrics } from './metrics.ts';
import type { NetworkSettings } from './network.ts';
import { gatewayProcedures } from './procedures.ts';
import { RESTCONF_MODULES, restconfMounts } from './restconf-mounts.ts';
import { type RolloutParts, rolloutParts } from './rollout-parts.ts';
import type { Settings } from './settings-schema.ts';
import type { Storage } from './storage.ts';

/** The parts of a gateway that its ports serve. */
export interface GatewayParts extends LoginParts {
  readonly stored: StoredDatastore;
  /** The gateway's own data and RPCs, with no access check. */
  readonly own: Datastore;
  /** The NETCONF locks on the gateway's own data. */
  readonly locks: ServerLocks;
  readonly procedures: readonly Procedure[];
  readonly secrets: SecretBox;
  readonly budget: MemoryBudget;
  readonly topology: Topology;
  readonly devices: Devices;
  readonly callHome: CallHome;
  readonly fleet: Fleet;
  readonly past: HistoryParts;
  readonly rollouts: RolloutParts;
  readonly streams: Streams;
  readonly webhooks: Webhooks;
  readonly eventSources: EventSources;
  readonly restconf: Restconf;
  readonly mountNumbers: MountNumbers;
  /** `cluster`, `member` and `forwarder` are undefined for a gateway that runs alone. */
  readonly cluster: Cluster | undefined;
  readonly member: LocalMember | undefined;
  readonly forwarder: Forwarder | undefined;
  readonly log: Log;
  readonly audit: Log;
  readonly metrics: Metrics;
  readonly deviceMetrics: DeviceMetrics;
}

/** Builds each part from those before it. Nothing listens or connects yet. */
export async function assembleParts(
  storage: Storage,
  settings: Settings,
  network: NetworkSettings,
  log: Log,
): Promise<GatewayParts> {
  const { store } = storage;
  const { allowed } = network;
  const cacheDirectory = join(settings['data-dir'], 'cache');
  const schemaDirectory = settings['schema-dir'] ?? join(cacheDirectory, DEFAULT_FOLDER);
  await mkdir(schemaDirectory, { recursive: true });
  const servesNetconf = settings['netconf-port'] || settings['netconf-tcp-port'];
  const modules = [
    ...RESTCONF_MODULES,
    ...STREAM_MODULES,
    ...(servesNetconf ? [...SERVER_MODULES, CONNECTOR_MODULE] : []),
  ];
  const models = await readModels(settings['model-dir'], [...OWN_MODULES, ...modules]);
  const schema = await compileOwnSchema(modules, models);
  if (await store.get(IMPORTING_KEY)) throw new Error(IMPORT_CUT_SHORT);
  const secrets = new SecretBox(await storage.key());
  // Only now is the store known to be this gateway's.
  await migrate(storage.store);
  const audit = log.child({}, { level: auditLevelAt(settings['log-level']) });
  const metrics = new Metrics();
  const documents = await openDocuments(schema, models, { store, secrets, log });
  const cluster = await clusterOf(storage, settings, network, secrets, log);

  const accounts = new Accounts(schema, store, secrets, {
    adminPassword: settings['admin-password'],
    minPasswordLength: settings['min-password-length'],
  });
  const keystore = new Keystore(schema, secrets);
  const credentials = new SharedCredentials(schema, store, secrets);
  const jumpHosts = new JumpHosts({ schema, store, credentials, allowed, log });
  const topology = new Topology({
    schema,
    store,
    secrets,
    schemas: new Schemas(cacheDirectory, schemaDirectory, log, allowed),
    keystore,
    credentials,
    jumpHosts,
    placement: cluster?.owners,
    meters: metrics,
    allowed,
    maxReplyBytes: settings['max-reply-bytes'],
    log,
  });
  const directory = new Directory(topology);
  const past = new HistoryParts(schema, storage, secrets, settings, { topology, audit, log });
  const devices = new Devices(topology, directory, audit, past.history?.recorder);
  const roots = rootsFor({ name: settings['restconf-dialect'], dataMissingIs404: settings['data-missing-is-404'] });
  const { keepsCallers, watchesEmptyTopology } = roots[0].dialect;
  const callHome = new CallHome({ schema, secrets, keystore, topology, keepsCallers, log });
  await accounts.start();
  const { logins, tickets, sessions, provider } = await loginParts(accounts, store, secrets, settings, log);
  await keystore.follow(store);
  await credentials.start();
  await jumpHosts.start();
  await callHome.follow(store);
  const definitions = new MetricDefinitions(schema, topology);
  await definitions.start(store);
  const webhooks = new Webhooks({
    schema,
    store,
    secrets,
    archive: storage.archive,
    members: cluster?.membership,
    allowed,
    log,
  });
  const locks = new ServerLocks();
  const collections = [
    credentials,
    jumpHosts,
    topology,
    keystore,
    callHome,
    accounts,
    past.schedules,
    definitions,
    webhooks,
  ].flatMap((part) => part.collections);
  const stored = new StoredDatastore(schema, store, collections, documents, new References(schema, store), (by) =>
    locks.checkUnlocked('running', by?.session),
  );

  const polls = new Polls(devices, settings['poll-interval']);
  const streams = new Streams({
    own: watchesEmptyTopology ? stored : { schema, read: stored.readWritten.bind(stored) },
    topology,
    directory,
    devices,
    watchOthers(changed) {
      const stops = [store.watch('data/', changed), callHome.watch(changed)];
      return () => {
        for (const stop of stops) stop();
      };
    },
    announce: (publish) => past.announce(publish, topology),
    fleetFeed: cluster?.fleetFeed.bind(cluster),
    shareSubscription: cluster?.shareSubscription.bind(cluster),
    expiryMillis: settings['stream-expiry'],
    polls,
    log,
  });
  const historyJobs = await past.start({ topology, directory, devices, channels: streams.channels });
  const { history, ledger, drift } = past;
  const eventSources = { topology, directory, channels: streams.channels, polls, history, ledger, drift };
  const listings = new NodeListings(topology, directory, devices);
  const loginTests = new LoginTests(topology, jumpHosts, devices);
  const scraper = new NodeScraper(polls, devices, definitions);
  const fleetDevices = { devices, directory, derivers: past.derivers, roots };
  const localOwner = new LocalOwner(
    fleetDevices,
    [
      ...historyJobs,
      ...(past.history ? rolloutJobs(fleetDevices, past.history.recovery) : []),
      ...listings.jobs,
      loginTests.job,
      scraper.job,
    ],
    cluster,
  );
  const nodes = new FleetNodes(directory, localOwner, cluster);
  const fleet = new Fleet(schema, nodes, localOwner, past.history);
  const rollouts = rolloutParts(schema, past, { nodes, fleet, accounts }, cluster?.membership, log);
  const { subscriptions } = streams;
  const locations = new StreamLocations(settings['use-sse']);
  const procedures = gatewayProcedures({
    logins,
    store,
    stored,
    topology,
    keystore,
    credentials,
    accounts,
    fleet,
    past,
    rollouts,
    nodes,
    listings,
    loginTests,
    webhooks,
    streams,
    locations,
    roots,
  });
  const { own, mountsFor } = await restconfMounts({
    stored,
    procedures,
    views: [rollouts.view],
    topology,
    devices,
    streams,
    locations,
    audit,
  });
  return {
    stored,
    own,
    locks,
    procedures,
    secrets,
    logins,
    tickets,
    sessions,
    provider,
    budget: new MemoryBudget(settings['max-in-flight-bytes']),
    topology,
    devices,
    callHome,
    fleet,
    past,
    rollouts,
    streams,
    webhooks,
    eventSources,
    restconf: new Restconf(mountsFor, roots, new StreamLocator(streams, locations)),
    mountNumbers: new MountNumbers(store),
    cluster,
    member:
      cluster &&
      new LocalMember({ cluster, topology, callHome, subscriptions, localOwner, journal: past.history?.journal, log }),
    forwarder: cluster && new Forwarder(cluster),
    log,
    audit,
    metrics,
    deviceMetrics: new DeviceMetrics(nodes, scraper, definitions, past.drift),
  };
}

/** A gateway that runs alone never loads the clients for etcd and for other members, which would slow its start. */
async function clusterOf(
  { coordinator }: Storage,
  settings: Settings,
  { member }: NetworkSettings,
  secrets: SecretBox,
  log: Log,
): Promise<Cluster | undefined> {
  if (!coordinator || !member) return undefined;
  const { Cluster } = await import('../cluster/cluster.ts');
  const key = secrets.derive('calls between members');
  return new Cluster({ ...member, coordinator, key, acceptsOldSignatures: settings['accept-old-signatures'], log });
}
