import { Guarded } from '../access/guard.ts';
import { DEVICE, GATEWAY } from '../access/rules.ts';
import { ControllerConfig } from '../compat/controller-config.ts';
import type { Caller } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import type { Path } from '../data/path/path.ts';
import type { Log } from '../runtime/log.ts';
import type { Mounts } from './exchange.ts';

/** The mounts as one caller may use them. */
export function guardedMounts(mounts: Mounts, caller: Caller, audit: Log): Mounts {
  return {
    own: guardedMount(mounts.own, undefined, caller, audit),
    mountAt: (path) => guardedMount(mounts.mountAt(path), path, caller, audit),
    describe: (path) => guardedMount(mounts.describe(path), path, caller, audit),
  };
}

export function guardedMount(
  datastore: Datastore,
  mountPoint: Path | undefined,
  caller: Caller,
  audit: Log,
): Datastore {
  // That mount is another way to write the topology.
  const node = datastore instanceof ControllerConfig ? undefined : mountPoint?.at(-1)?.keys?.[0]?.text;
  return new Guarded(datastore, { caller, policy: node === undefined ? GATEWAY : DEVICE, node, audit });
}
