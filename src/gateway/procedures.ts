import type { Accounts } from '../access/accounts.ts';
import type { Logins } from '../access/logins.ts';
import { OwnAccount } from '../access/own-account.ts';
import type { Webhooks } from '../alerts/webhooks/webhooks.ts';
import { deviceProcedures } from '../compat/create-device.ts';
import { streamProcedures } from '../compat/sal-remote.ts';
import { toasterProcedures } from '../compat/toaster.ts';
import type { Procedure } from '../data/extensions.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { NodeListings } from '../fleet/list-nodes.ts';
import type { FleetNodes } from '../fleet/nodes.ts';
import type { LoginTests } from '../fleet/test-login.ts';
import type { SharedCredentials } from '../inventory/credentials.ts';
import type { Keystore } from '../inventory/keystore.ts';
import type { Topology } from '../inventory/topology.ts';
import type { UrlRoot } from '../restconf/dialect.ts';
import type { Store } from '../store/store.ts';
import type { StoredDatastore } from '../store/stored-datastore.ts';
import type { StreamLocations } from '../streams/core/locations.ts';
import type { Streams } from '../streams/streams.ts';
import type { HistoryParts } from './history-parts.ts';
import { withInputLimits } from './input-limits.ts';
import type { RolloutParts } from './rollout-parts.ts';

interface ProcedureSources {
  readonly store: Store;
  readonly stored: StoredDatastore;
  readonly topology: Topology;
  readonly keystore: Keystore;
  readonly credentials: SharedCredentials;
  readonly accounts: Accounts;
  readonly logins: Logins;
  readonly fleet: Fleet;
  readonly past: HistoryParts;
  readonly rollouts: RolloutParts;
  readonly nodes: FleetNodes;
  readonly listings: NodeListings;
  readonly loginTests: LoginTests;
  readonly webhooks: Webhooks;
  readonly streams: Streams;
  readonly locations: StreamLocations;
  readonly roots: readonly UrlRoot[];
}

/**
 * Every RPC of the gateway, for RESTCONF and NETCONF alike. A new RPC is declared in the YANG module `ofgate`, written
 * as a `Procedure` beside the part that it works on, and listed here. Only an admin may invoke it, unless `GATEWAY` in
 * access/rules.ts names a lesser role.
 */
export function gatewayProcedures(sources: ProcedureSources): Procedure[] {
  const { store, stored, topology, keystore, accounts, fleet, nodes, listings, streams, locations, roots } = sources;
  const limited = [
    ...fleet.procedures,
    ...sources.rollouts.procedures,
    ...sources.past.procedures(nodes, fleet),
    ...listings.procedures(stored.schema, nodes),
    ...sources.loginTests.procedures(stored.schema, nodes),
    ...sources.credentials.procedures(stored),
    ...new OwnAccount(accounts, sources.logins, stored).procedures,
    ...sources.webhooks.procedures,
    ...toasterProcedures(stored, store),
    ...streamProcedures(stored.schema, streams, topology, locations, roots),
  ].map(withInputLimits);
  // Keys, certificates and nodes are stored data, which has the same limits by RPC as by PUT.
  return [...deviceProcedures(stored), ...keystore.procedures(stored), ...limited];
}
