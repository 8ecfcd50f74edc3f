import { isDeepStrictEqual } from 'node:util';
import { type RpcError, rpcError } from '../../data/errors.ts';
import {
  type Bridge,
  type Controller,
  commit,
  type Database,
  emptyDatabase,
  type FlowTable,
  type OvsState,
  type Port,
  portsOf,
  type Queue,
} from './state.ts';

export function ovsError(tag: string, message: string): RpcError {
  return rpcError('application', tag, message);
}

/** One edit's changes to the database, which count only once they are committed. */
export class Transaction {
  database: Database;
  /** The rows that a reference can name. Deleting one from here does not take it out of its bridge. */
  readonly ports: Map<string, Port>;
  readonly tables: Map<string, FlowTable>;
  /** The flags of a new port have to wait until the port exists. */
  readonly afterCommit: (() => void)[] = [];
  /** The bridges that have lost a port. */
  readonly relisted = new Set<Bridge>();
  private readonly oldPorts: readonly Port[];
  private readonly touched = new Set<Controller>();
  private readonly rewritten = new Set<Controller>();

  constructor(readonly state: OvsState) {
    this.database = structuredClone(state.database);
    this.ports = new Map(portsOf(this.database));
    this.tables = new Map([...this.database.bridges.values()].flatMap(({ tables }) => [...tables]));
    this.oldPorts = [...this.ports.values()];
  }

  /** Takes effect at once, whatever becomes of the transaction. */
  emptySwitch(): void {
    commit(this.state, emptyDatabase());
    this.state.id = undefined;
    this.database = emptyDatabase();
    for (const port of this.oldPorts) port.queues.clear();
    this.ports.clear();
    this.tables.clear();
  }

  bridge([name = '']: readonly string[]): Bridge {
    return found(this.database.bridges.get(name), 'bridge');
  }

  port([name = '']: readonly string[]): Port {
    return found(this.ports.get(name), 'port');
  }

  queue([resourceId = '']: readonly string[]): Queue {
    return found(this.database.queues.get(resourceId), 'queue');
  }

  table([id = '']: readonly string[]): FlowTable {
    return found(this.tables.get(id), 'flow table');
  }

  /** The server looks for the id in all bridges, and may find another bridge's controller. */
  controller([, id]: readonly string[]): Controller {
    const all = [...this.database.bridges.values()].flatMap(({ controllers }) => controllers);
    return found(
      all.findLast((controller) => controller.id === id),
      'controller',
    );
  }

  /** Takes a queue off its port, and gives the queues of that port. */
  unlink(resourceId: string | undefined): Map<number, string> | undefined {
    const ports = [...this.oldPorts, ...this.ports.values()];
    for (const queues of [...ports.map((port) => port.queues), ...this.database.strayQos]) {
      for (const [number, linked] of queues) if (linked === resourceId && queues.delete(number)) return queues;
    }
    return undefined;
  }

  writeTarget(keys: readonly string[], change: (target: string) => string): void {
    const controller = this.controller(keys);
    controller.target = change(this.believedTarget(controller));
    this.rewritten.add(controller);
  }

  /** Changes only the server's copy of a target, unless this transaction has written the target already. */
  alterCachedTarget(keys: readonly string[], change: (target: string) => string): void {
    const controller = this.controller(keys);
    const target = change(this.believedTarget(controller));
    if (this.rewritten.has(controller)) controller.target = target;
    else if (target === controller.target) this.state.cachedTargets.delete(controller.uuid);
    else this.state.cachedTargets.set(controller.uuid, target);
  }

  commit(): void {
    const { state, database } = this;
    const isStale = [...this.touched].some(({ uuid }) => state.cachedTargets.has(uuid));
    if (isStale && (this.rewritten.size > 0 || !isDeepStrictEqual(database, state.database)))
      throw ovsError('operation-failed', 'try again');
    const kept = new Set(portsOf(database).map(([, port]) => port));
    const stray = this.oldPorts.filter((port) => !kept.has(port)).map(({ queues }) => queues);
    database.strayQos = [...database.strayQos, ...stray].filter(({ size }) => size > 0);
    commit(state, database);
    for (const step of this.afterCommit) step();
  }

  private believedTarget(controller: Controller): string {
    this.touched.add(controller);
    const cached = this.rewritten.has(controller) ? undefined : this.state.cachedTargets.get(controller.uuid);
    return cached ?? controller.target;
  }
}

function found<Row>(row: Row | undefined, kind: string): Row {
  if (row === undefined) throw ovsError('bad-element', `OVSDB has no such ${kind}`);
  return row;
}
