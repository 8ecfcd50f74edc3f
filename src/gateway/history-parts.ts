import type { SecretBox } from '../access/secret-box.ts';
import { type RpcError, rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import type { Deriver } from '../fleet/derivers.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { CHANGE_RPCS, reverter } from '../fleet/history/changes.ts';
import { CONFIGURATION_RPCS } from '../fleet/history/configurations.ts';
import { historyProcedures } from '../fleet/history/context.ts';
import { historyJobs } from '../fleet/history/jobs.ts';
import { restorer, SNAPSHOT_RPCS } from '../fleet/history/snapshots.ts';
import type { NodeJob } from '../fleet/jobs.ts';
import type { FleetNodes } from '../fleet/nodes.ts';
import { RolloutLedger } from '../fleet/rollouts/ledger.ts';
import { progressOf } from '../fleet/rollouts/view.ts';
import { Drift } from '../history/drift.ts';
import { type History, historyIn } from '../history/history.ts';
import type { RecoveryContext } from '../history/recovery.ts';
import { scheduledWork } from '../history/scheduled-work.ts';
import { Schedules } from '../history/schedules.ts';
import { DriftWatcher } from '../history/watcher.ts';
import type { Devices } from '../inventory/devices.ts';
import type { Directory } from '../inventory/directory.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Channels } from '../streams/channels.ts';
import { type Notice, ownNotice } from '../streams/core/notice.ts';
import type { Schema } from '../yang/schema.ts';
import type { Settings } from './settings-schema.ts';
import type { Storage } from './storage.ts';

interface DeviceParts {
  readonly topology: Topology;
  readonly directory: Directory;
  readonly devices: Devices;
  readonly channels: Channels;
}

/** History, snapshots and drift. A gateway without an archive has only their RPCs, which then say why they cannot work. */
export class HistoryParts {
  readonly history: History | undefined;
  readonly schedules: Schedules;
  readonly derivers: readonly Deriver[];
  readonly drift: Drift | undefined;
  readonly ledger: RolloutLedger | undefined;
  readonly refusal: RpcError;
  private watcher: DriftWatcher | undefined;

  constructor(
    private readonly schema: Schema,
    private readonly storage: Storage,
    secrets: SecretBox,
    private readonly settings: Settings,
    private readonly context: Pick<RecoveryContext, 'audit' | 'log'> & Pick<DeviceParts, 'topology'>,
  ) {
    const { log } = context;
    const { archive, store } = storage;
    const limits = {
      maxDays: settings['history-days'],
      maxBytes: settings['archive-max-bytes'],
      onFailure: settings['archive-failure'],
    };
    const history = archive && settings.history ? historyIn(archive, secrets, limits, context) : undefined;
    const cause = settings.history
      ? 'a cluster needs PostgreSQL for that, by the setting archive-url'
      : 'the setting history is false';
    this.history = history;
    this.refusal = rpcError('application', 'operation-not-supported', `this gateway keeps no history: ${cause}`);
    this.ledger = history && new RolloutLedger(history, store);
    this.drift = history && new Drift(history, store);
    this.derivers = history ? [reverter(history), restorer(history)] : [];
    this.schedules = new Schedules(schema, history ? undefined : this.refusal, log);
  }

  /** Gives the jobs of this process's nodes. */
  async start({ topology, directory, devices, channels }: DeviceParts): Promise<NodeJob[]> {
    const { history, drift } = this;
    const { log } = this.context;
    if (!history || !drift) return [];
    await drift.start();
    const watcher = new DriftWatcher({
      history,
      drift,
      topology,
      devices,
      channels,
      isListening: this.settings['watch-drift'],
      log,
    });
    this.watcher = watcher;
    await this.schedules.start(this.storage.store, scheduledWork({ topology, directory, devices, drift, watcher }));
    history.retention.start();
    return historyJobs(history, drift, watcher, devices);
  }

  async stop(): Promise<void> {
    this.history?.retention.stop();
    this.schedules.stop();
    this.watcher?.stop();
    await this.history?.recovery.stop();
  }

  procedures(nodes: FleetNodes, fleet: Fleet): Procedure[] {
    const { schema, history, ledger, refusal } = this;
    return historyProcedures(
      schema,
      { ...CHANGE_RPCS, ...SNAPSHOT_RPCS, ...CONFIGURATION_RPCS },
      history && ledger ? { history, ledger, nodes, fleet } : refusal,
    );
  }

  /** Publishes `ofgate:drift-changed` and `ofgate:rollout-progress`, until the returned function is called. */
  announce(publish: (notice: Notice) => void, topology: Pick<Topology, 'has'>): () => void {
    const tell = (node: string, id: string | undefined): void => {
      const leaves = { 'node-id': node, status: id ? 'drifted' : 'in-sync', 'change-id': id };
      if (topology.has(node)) publish(ownNotice('drift-changed', leaves));
    };
    const stops = [
      this.drift?.watch(tell),
      this.ledger?.watch((progress) => publish(ownNotice('rollout-progress', progressOf(progress)))),
    ];
    return () => {
      for (const stop of stops) stop?.();
    };
  }
}
