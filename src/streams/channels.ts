import { DEVICE, demand, GATEWAY, policyFor } from '../access/rules.ts';
import { visibleTo } from '../access/visibility.ts';
import { hasRole, type Role } from '../data/caller.ts';
import type { Readable } from '../data/datastore.ts';
import { absentAt, errorAt } from '../data/errors.ts';
import { isWholeList, type Path, startsWith } from '../data/path/path.ts';
import type { XmlScope } from '../data/xml/tag.ts';
import { nodePath } from '../inventory/model.ts';
import { Elsewhere } from '../inventory/placement.ts';
import type { Topology } from '../inventory/topology.ts';
import { canNotify, type SubscriptionRequest } from '../mount/connection/subscription.ts';
import type { Mount } from '../mount/mount.ts';
import type { Log } from '../runtime/log.ts';
import { quote } from '../runtime/suggest.ts';
import { ChangeFeed, type WatchedData } from './changes/change-feed.ts';
import {
  type ChangeName,
  formatChangeName,
  isMountStep,
  resolveSteps,
  type WrittenStep,
} from './changes/change-names.ts';
import { Channel, type ChannelLimits, type EventFeed, epochIn, newEpoch } from './core/channel.ts';
import type { Notice } from './core/notice.ts';
import { spaced } from './core/spacing.ts';
import { DEFAULT_STREAM, DeviceFeed } from './device/device-feed.ts';
import { MergedFeed, StatusFeed } from './device/fleet-feeds.ts';

export interface ChannelsContext extends ChannelLimits {
  readonly own: Readable;
  readonly topology: Topology;
  /** Tells whenever the gateway's data beside the topology may have changed, until the returned function is called. */
  watchOthers(changed: () => void): () => void;
  /** In a cluster, gathers what `mergedHere` gives at each member. */
  readonly fleetFeed?: ((channel: Channel, stream: string | undefined) => EventFeed) | undefined;
  readonly pollMillis: number;
  readonly log: Log;
}

/** Where a written path leads. */
export interface Place {
  readonly mountPoint: Path | undefined;
  readonly nodeId: string | undefined;
  readonly source: Readable;
  readonly path: Path;
}

/** Notifications after which a device's data is what it was. */
const IDLE_CHATTER = /:netconf-session-(start|end)$/;
/** Why a stream ends that goes on at another member. */
export const MOVED = 'the node has moved to another member';
const RESTRICTED = '\0restricted';
const CONFIG_CHANGE = /(^|:)netconf-config-change$/;
/** Between reads on a mere hint of a change. A device may send many events, or one for each read. */
export const HINT_SPACING_MILLIS = 500;

/** The channels that are open, each made on first use and shared by all who ask for the same. */
export class Channels {
  private readonly open = new Map<string, Channel>();
  /** Those that end with a node, by its id. */
  private readonly ofNode = new Map<string, Set<Channel>>();
  private readonly unwatch: () => void;
  private endReason: string | undefined;

  constructor(private readonly context: ChannelsContext) {
    this.unwatch = context.topology.watch((id) => {
      const isGone = this.ofNode.has(id) && !context.topology.mountOf(id);
      for (const channel of this.ofNode.get(id) ?? []) {
        if (isGone) channel.close(context.topology.has(id) ? MOVED : `the node ${id} was deleted`);
        else if (channel.source instanceof DeviceFeed) channel.source.nodeChanged();
      }
    });
  }

  /** The keys of the open ones. Those of data changes and of chosen notifications are their names. */
  get keys(): string[] {
    return [...new Set([...this.open.keys()].map((key) => key.replace(RESTRICTED, '')))];
  }

  close(reason: string): void {
    this.endReason = reason;
    this.unwatch();
    for (const channel of this.open.values()) channel.close(reason);
  }

  mountOf(id: string): Mount {
    const mount = this.context.topology.mountOf(id);
    if (!mount) throw this.context.topology.has(id) ? new Elsewhere(id) : absentAt([], `there is no node ${quote(id)}`);
    return mount;
  }

  /** A subscription that replays is one listener's own; `resumed` is the id of the last event that it had. */
  device(id: string, request: SubscriptionRequest, resumed?: string): Channel {
    const { topology, log } = this.context;
    const { stream = DEFAULT_STREAM, filter, startTime } = request;
    this.mountOf(id);
    const shared = JSON.stringify([id, stream, filter]);
    const kind = `${shared} ${startTime} ${request.stopTime} `;
    const earlier = this.open.get(kind + epochIn(resumed ?? ''));
    if (earlier) return earlier;
    const epoch = newEpoch();
    const context = { mount: () => topology.mountOf(id), log: log.child({ node: id, stream }) };
    const source = (channel: Channel): EventFeed => new DeviceFeed(channel, request, context);
    return this.channel(startTime === undefined ? shared : kind + epoch, id, source, epoch);
  }

  /** One stream of every device that can notify. */
  merged(stream: string | undefined): Channel {
    const { fleetFeed } = this.context;
    return fleetFeed
      ? this.channel(JSON.stringify([stream ?? DEFAULT_STREAM, 'all']), undefined, (channel) =>
          fleetFeed(channel, stream),
        )
      : this.mergedHere(stream);
  }

  /** The same, of the devices that this process has. */
  mergedHere(stream: string | undefined): Channel {
    const open = (id: string): Channel => this.device(id, { stream });
    return this.channel(
      JSON.stringify([stream ?? DEFAULT_STREAM]),
      undefined,
      (channel) => new MergedFeed(channel, this.context.topology, open),
    );
  }

  /** The gateway's own notifications. */
  own(): Channel {
    return this.channel(DEFAULT_STREAM, undefined, (channel) => new StatusFeed(channel, this.context.topology));
  }

  /** The notifications with those qualified names, from the gateway and from any device. */
  chosen(key: string, names: readonly string[]): Channel {
    return this.channel(key, undefined, (channel) => {
      const isOwn = (name: string): boolean => name.startsWith('ofgate:');
      const origins = [
        ...(names.some(isOwn) ? [this.own()] : []),
        ...(names.every(isOwn) ? [] : [this.merged(undefined)]),
      ];
      const detach = origins.map((origin) =>
        origin.attach(
          {
            take: ({ notice }) => (notice.isControl || names.includes(notice.name)) && channel.publish(notice),
            end() {},
          },
          origin.position,
        ),
      );
      return {
        ready: async () => void (await Promise.all(origins.map(({ source }) => source.ready()))),
        stop() {
          for (const undo of detach) undo();
        },
      };
    });
  }

  /** Those who may see all of the data share one channel, and those who may not another. */
  changes(name: ChangeName, role: Role, scope?: XmlScope): { readonly name: string; readonly channel: Channel } {
    const { mountPoint, nodeId, path, source } = this.place(name.steps, scope);
    if (name.datastore === 'CONFIGURATION' && path.at(-1)?.node.config === false) {
      throw errorAt(path, 'invalid-value', 'is state data, which is only in the datastore OPERATIONAL');
    }
    if (nodeId === undefined && path[0]?.node.config === false)
      throw errorAt(path, 'invalid-value', "is the gateway's description of itself, whose changes are not reported");
    const policy = policyFor(nodeId === undefined ? GATEWAY : DEVICE, source.schema);
    if (path.some(({ node }) => policy.isHidden(node))) demand({ role }, policy.owner, 'watching this', path);
    const key = formatChangeName(mountPoint, path, name);
    // With no prefixes of XML, so that it can be resolved again in any later schema.
    const steps = path.map(({ node, keys = [] }) => ({
      name: `${node.module.name}:${node.name}`,
      keys: keys.map(({ text }) => text),
    }));
    const watched: WatchedData = {
      mountPoint,
      content: name.datastore === 'CONFIGURATION' ? 'config' : 'all',
      scope: name.scope,
      isCostly: nodeId !== undefined,
      locate: () => {
        const place = nodeId === undefined ? { source: this.context.own, path } : this.inDevice(nodeId, steps);
        return { path: place.path, source: visibleTo({ role }, policy, place.source) };
      },
      watch: (changed) => (nodeId === undefined ? this.watchOwn(path, changed) : this.watchDevice(nodeId, changed)),
    };
    return {
      name: key,
      channel: this.channel(
        hasRole({ role }, policy.owner) ? key : key + RESTRICTED,
        nodeId,
        (channel) => new ChangeFeed(channel, watched, this.context.log.child({ node: nodeId, stream: key })),
      ),
    };
  }

  /** It throws if the steps name nothing, or lead into a node that is not connected. */
  place(steps: readonly WrittenStep[], scope?: XmlScope): Place {
    const { own } = this.context;
    const mountAt = steps.findIndex((step) => isMountStep(step, scope));
    const path = resolveSteps(mountAt < 0 ? steps : steps.slice(0, mountAt), own.schema, scope);
    if (mountAt < 0) return { mountPoint: undefined, nodeId: undefined, source: own, path };
    const nodeId = this.nodeAt(path);
    return { mountPoint: path, nodeId, ...this.inDevice(nodeId, steps.slice(mountAt + 1), scope) };
  }

  /** The id of the node that a path names. */
  nodeAt(path: Path): string {
    const nodes = nodePath(this.context.own.schema);
    const id =
      path.length === nodes.length && startsWith(path, nodes) && !isWholeList(path)
        ? path.at(-1)?.keys?.[0]?.text
        : undefined;
    if (id === undefined)
      throw errorAt(path, 'invalid-value', "is not one node of topology-netconf, such as node[node-id='sw1']");
    return id;
  }

  private inDevice(id: string, steps: readonly WrittenStep[], scope?: XmlScope): Pick<Place, 'source' | 'path'> {
    const source = this.mountOf(id).connected().device;
    if (source.schemaless)
      throw errorAt([], 'operation-not-supported', `${id} is schemaless, so its data cannot be compared`);
    return { source, path: resolveSteps(steps, source.schema, scope) };
  }

  private watchOwn(path: Path, changed: () => void): () => void {
    if (path[0]?.node !== nodePath(this.context.own.schema)[0]?.node) return this.context.watchOthers(changed);
    const only = path[2]?.keys?.[0]?.text;
    return this.context.topology.watch((id) => (only ?? id) === id && changed());
  }

  private watchDevice(id: string, changed: () => void): () => void {
    const { topology, pollMillis } = this.context;
    const timer = setInterval(changed, pollMillis);
    const hint = spaced(HINT_SPACING_MILLIS, changed);
    const hear = ({ name }: Notice): void => {
      if (CONFIG_CHANGE.test(name)) changed();
      else if (!IDLE_CHATTER.test(name)) hint.ask();
    };
    let detach: (() => void) | undefined;
    const follow = (): void => {
      const state = topology.mountOf(id)?.state;
      if (detach || state?.status !== 'connected' || !canNotify(state.connected)) return;
      const events = this.device(id, {});
      detach = events.attach({ take: ({ notice }) => hear(notice), end() {} }, events.position);
      // Nothing tells of a change that comes before the subscription is in place.
      events.source.ready().then(hint.ask, () => {});
    };
    const unwatch = topology.watch((changedId) => {
      if (changedId !== id) return;
      follow();
      hint.ask();
    });
    follow();
    return () => {
      clearInterval(timer);
      hint.cancel();
      unwatch();
      detach?.();
    };
  }

  private channel(
    key: string,
    nodeId: string | undefined,
    source: (channel: Channel) => EventFeed,
    epoch = newEpoch(),
  ): Channel {
    const known = this.open.get(key);
    known?.touch();
    if (known) return known;
    const channel = new Channel(epoch, source, this.context, () => {
      this.open.delete(key);
      const siblings = nodeId === undefined ? undefined : this.ofNode.get(nodeId);
      if (siblings?.delete(channel) && siblings.size === 0) this.ofNode.delete(nodeId as string);
    });
    this.open.set(key, channel);
    if (nodeId !== undefined) this.ofNode.set(nodeId, (this.ofNode.get(nodeId) ?? new Set<Channel>()).add(channel));
    if (this.endReason !== undefined) channel.close(this.endReason);
    return channel;
  }
}
