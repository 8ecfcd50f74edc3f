import type { Devices } from '../inventory/devices.ts';
import type { Directory } from '../inventory/directory.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Drift } from './drift.ts';
import { newId } from './ids.ts';
import type { ScheduledWork } from './schedules.ts';
import { readingOf } from './snapshots.ts';
import { type DriftWatcher, whileSettled } from './watcher.ts';

interface ScheduledWorkContext {
  readonly topology: Pick<Topology, 'allMounts'>;
  readonly directory: Directory;
  readonly devices: Devices;
  readonly drift: Drift;
  readonly watcher: DriftWatcher;
}

export function scheduledWork({ topology, directory, devices, drift, watcher }: ScheduledWorkContext): ScheduledWork {
  return {
    nodesFor: (selector) =>
      topology.allMounts.flatMap(({ id, settings }) =>
        !settings.isSchemaless && directory.matches(id, selector) ? id : [],
      ),
    begin(action, schedule) {
      const label = { id: newId(), user: 'ofgate', comment: `schedule ${schedule}` };
      return (node) =>
        whileSettled(devices, node, async (config) => {
          const reading = await readingOf(config);
          // A snapshot accepts drift, which nobody has looked at here. So the finding is recorded first.
          await drift.check(node, config, () => {}, reading);
          if (action !== 'snapshot') return;
          await drift.accept(label, node, { ...reading, turn: newId() });
          watcher.consider(node);
        });
    },
  };
}
