import { warningsFor } from '../../access/visibility.ts';
import type { Encoding } from '../../data/encoding.ts';
import { Warnings } from '../../data/warnings.ts';
import { printable } from '../../data/xml/escape.ts';
import { itemsOf } from '../../history/delta.ts';
import type { Drift } from '../../history/drift.ts';
import type { History } from '../../history/history.ts';
import { Shown } from '../../history/shown.ts';
import { readingOf, type SnapshotLabel } from '../../history/snapshots.ts';
import { type DriftWatcher, whileSettled } from '../../history/watcher.ts';
import type { Devices } from '../../inventory/devices.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import type { JobName, NodeJob } from '../jobs.ts';

/** A device's configuration as JSON with its secrets, and the digest of its schema. */
export interface LiveConfiguration {
  readonly json: string;
  readonly schema: string;
  readonly warning: readonly string[] | undefined;
}

export const TAKE_SNAPSHOT: JobName<SnapshotLabel> = { name: 'take-snapshot' };
export const CHECK_DRIFT: JobName<Encoding> = { name: 'check-drift' };
export const READ_CONFIGURATION: JobName<undefined, LiveConfiguration> = { name: 'read-configuration' };

/** The work of the RPCs about the past that needs a device, and so runs at its owner. */
export function historyJobs(history: History, drift: Drift, watcher: DriftWatcher, devices: Devices): NodeJob[] {
  const takeSnapshot: NodeJob<SnapshotLabel> = {
    ...TAKE_SNAPSHOT,
    needs: 'operator',
    async run(node, label, caller) {
      const holder = label.name === undefined ? undefined : await history.snapshots.find(node, label.name);
      const reading = await whileSettled(devices, node, readingOf, caller);
      const changed = await drift.accept(label, node, reading);
      watcher.consider(node);
      const moved = holder ? [`the name has moved here from the snapshot ${holder.id}`] : [];
      return { changed, warning: [...(reading.warnings ?? []), ...moved].map(printable) };
    },
  };
  const checkDrift: NodeJob<Encoding> = {
    ...CHECK_DRIFT,
    async run(node, encoding, caller) {
      const warnings = new Warnings();
      const rights = devices.rightsOn(node, caller);
      const [schema, { status, delta, id }] = await whileSettled(
        devices,
        node,
        async (config) => [config.schema, await drift.check(node, config, warningsFor(rights, warnings.add))] as const,
        caller,
      );
      const shown = new Shown(schema, { rights, encoding, warn: warnings.add });
      const change = delta && (await runPaced(shown.changes(await runPaced(itemsOf(delta)))));
      return { status, 'change-id': id, change, warning: warnings.texts?.map(printable) };
    },
  };
  const readConfiguration: NodeJob<undefined, LiveConfiguration> = {
    ...READ_CONFIGURATION,
    async run(node, _, caller) {
      const { schema, json, warnings } = await whileSettled(devices, node, readingOf, caller);
      return { json, schema: await history.schemas.digestOf(schema), warning: warnings };
    },
  };
  return [takeSnapshot, checkDrift, readConfiguration];
}
