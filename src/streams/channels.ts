import { DEVICE, demand, GATEWAY, policyFor } from '../access/rules.ts';
import { visibleTo } from '../access/visibility.ts';
import { hasRole, type Rights } from '../data/caller.ts';
import { errorAt } from '../data/errors.ts';
import type { WrittenStep } from '../data/path/instance-identifier.ts';
import { writtenStepsOf } from '../data/path/written-path.ts';
import type { XmlScope } from '../data/xml/tag.ts';
import type { Devices } from '../inventory/devices.ts';
import { ownScope } from '../inventory/own-scope.ts';
import type { SubscriptionRequest } from '../netconf/client/operations.ts';
import type { Log } from '../runtime/log.ts';
import { ChangeFeed, type WatchedData } from './changes/change-feed.ts';
import { type ChangeRequest, formatChangeName, parseDataPath, requestInDevice } from './changes/change-names.ts';
import { FleetChangeFeed } from './changes/fleet-change-feed.ts';
import { PolledState } from './changes/polled-state.ts';
import { type TriggerContext, watchDevice, watchGateway, watchPolling } from './changes/triggers.ts';
import { type DataSources, resolveInDevice, resolveWatchedPath } from './changes/watched-path.ts';
import { Channel, type ChannelLimits, type EventFeed, epochIn, newEpoch } from './core/channel.ts';
import type { Notice } from './core/notice.ts';
import { changesQueryOf, type ListenOptions } from './core/options.ts';
import { DEFAULT_STREAM, DeviceFeed } from './device/device-feed.ts';
import { chosenFeed, MergedFeed, OwnFeed } from './device/fleet-feeds.ts';
import type { ShareSubscription } from './device/subscriptions.ts';
import type { Polls } from './polls/polls.ts';

export interface ChannelsContext extends ChannelLimits, TriggerContext {
  readonly devices: Devices;
  readonly polls: Polls;
  /** Publishes the notifications of the gateway's higher layers, until the returned function is called. */
  announce(publish: (notice: Notice) => void): () => void;
  readonly shareSubscription?: ShareSubscription | undefined;
  /** In a cluster, makes a feed that gathers from each member its own part of the stream `nodes` with that query. */
  readonly fleetFeed?: ((channel: Channel, query: string, rights: Rights) => EventFeed) | undefined;
  readonly log: Log;
}

/** The reason given when a stream ends here and goes on at another member of the cluster. */
export const MOVED = 'the node has moved to another member';

/** The open channels. Each is made on first use, and shared by all listeners who ask for the same events. */
export class Channels {
  private readonly open = new Map<string, Channel>();
  /** The names under which channels appear in the list of streams. */
  private readonly listed = new WeakMap<Channel, string>();
  /** For each node's id, the channels that end when that node is deleted or moves. */
  private readonly ofNode = new Map<string, Set<Channel>>();
  private readonly unwatch: () => void;
  private endReason: string | undefined;

  constructor(private readonly context: ChannelsContext) {
    this.unwatch = context.topology.watch((id) => {
      const isGone = this.ofNode.has(id) && !context.topology.mountOf(id);
      for (const channel of this.ofNode.get(id) ?? []) {
        if (isGone) channel.close(context.topology.has(id) ? MOVED : `the node ${id} was deleted`);
        else if (channel.feed instanceof DeviceFeed) channel.feed.nodeChanged();
      }
    });
  }

  /** The names of the open streams of data changes and of chosen notifications, with secret keys masked. */
  get listedNames(): string[] {
    return [...new Set([...this.open.values()].flatMap((channel) => this.listed.get(channel) ?? []))];
  }

  close(reason: string): void {
    this.endReason = reason;
    this.unwatch();
    for (const channel of this.open.values()) channel.close(reason);
  }

  /** The data as those rights show it. A channel reads for all listeners with the same rights, and not for one user. */
  sourcesFor({ role, grants }: Rights): DataSources {
    const { own, devices } = this.context;
    const caller = { name: 'streams', role, grants, address: '' };
    const scope = ownScope(caller, devices.directory, own.schema);
    return { own: visibleTo(caller, GATEWAY, own, scope), device: (id) => devices.deviceFor(id, caller) };
  }

  /** A subscription that replays is not shared. Its listener finds it again by `resumed`, the id of its last event. */
  device(id: string, request: SubscriptionRequest, resumed?: string): Channel {
    const { topology, log } = this.context;
    const { stream = DEFAULT_STREAM, filter, startTime } = request;
    this.context.devices.mountFor(id);
    const shared = JSON.stringify([id, stream, filter]);
    const kind = `${shared} ${startTime} ${request.stopTime} `;
    const earlier = this.open.get(kind + epochIn(resumed ?? ''));
    if (earlier) return earlier;
    const epoch = newEpoch();
    const context = { mount: () => topology.mountOf(id), log: log.child({ node: id, stream }) };
    const openFeed = (channel: Channel): EventFeed => new DeviceFeed(channel, request, context);
    return this.channel(startTime === undefined ? shared : kind + epoch, id, openFeed, epoch);
  }

  /** One stream of every device that can notify. */
  merged(stream: string | undefined): Channel {
    const { fleetFeed } = this.context;
    return fleetFeed
      ? this.channel(JSON.stringify([stream ?? DEFAULT_STREAM, 'all']), undefined, (channel) =>
          // The feed asks for everything. This member then masks, for each listener, what that listener may not see.
          fleetFeed(channel, stream === undefined ? '' : `?stream=${encodeURIComponent(stream)}`, { role: 'admin' }),
        )
      : this.mergedHere(stream);
  }

  /** Like `merged`, but only for the devices of this process. */
  mergedHere(stream: string | undefined): Channel {
    const open = (id: string): Channel => this.device(id, { stream });
    return this.channel(
      JSON.stringify([stream ?? DEFAULT_STREAM]),
      undefined,
      (channel) => new MergedFeed(channel, this.context.topology, open),
    );
  }

  /** The changes at the path `data` on every node that `select` matches, as far as those rights show them. */
  fleetChanges(options: ListenOptions, { role, grants }: Rights, isOnlyHere: boolean): Channel {
    const {
      topology,
      devices: { directory },
      fleetFeed,
    } = this.context;
    const { data = '', select } = options;
    const [steps, rights, query] = [parseDataPath(data), { role, grants }, changesQueryOf(options)];
    const gather = isOnlyHere ? undefined : fleetFeed;
    const here = (channel: Channel): EventFeed =>
      new FleetChangeFeed(channel, {
        topology,
        isChosen: (id) => (!select || directory.matches(id, select)) && !directory.isHidden(id, rights),
        open: (id) => this.changes(requestInDevice(id, steps), rights).channel,
      });
    const key = JSON.stringify([query, rights, gather ? 'all' : 'here']);
    return this.channel(key, undefined, (channel) => gather?.(channel, query, rights) ?? here(channel));
  }

  /** The gateway's own notifications. */
  own(): Channel {
    return this.channel(
      DEFAULT_STREAM,
      undefined,
      (channel) => new OwnFeed(channel, this.context.topology, this.context.announce),
    );
  }

  /** The notifications with the given qualified names, from the gateway and from any device. */
  chosen(streamName: string, names: readonly string[]): Channel {
    const isOwn = (name: string): boolean => name.startsWith('ofgate:');
    const origins = (): Channel[] => [
      ...(names.some(isOwn) ? [this.own()] : []),
      ...(names.every(isOwn) ? [] : [this.merged(undefined)]),
    ];
    const channel = this.channel(streamName, undefined, (made) => chosenFeed(made, origins(), names));
    this.listed.set(channel, streamName);
    return channel;
  }

  /** Roles that may see all of the data share one channel, and others share one with those of the same rights. */
  changes(
    request: ChangeRequest,
    rights: Rights,
    scope?: XmlScope,
  ): { readonly name: string; readonly channel: Channel } {
    const target = resolveWatchedPath(this.sourcesFor(rights), request.steps, scope);
    const { mountPoint, nodeId, path, source } = target;
    if (request.datastore === 'CONFIGURATION' && path.at(-1)?.node.config === false) {
      throw errorAt(path, 'invalid-value', 'is state data, which is only in the datastore OPERATIONAL');
    }
    if (nodeId === undefined && path[0]?.node.config === false)
      throw errorAt(path, 'invalid-value', "is the gateway's description of itself, whose changes are not reported");
    const policy = policyFor(nodeId === undefined ? GATEWAY : DEVICE, source.schema);
    const here = nodeId === undefined ? rights : this.context.devices.rightsOn(nodeId, rights);
    if (path.some(({ node }) => policy.isHidden(node))) demand(here, policy.owner, 'watching this', path);
    source.checkReadable?.(path);
    const content = request.datastore === 'CONFIGURATION' ? 'config' : 'all';
    const watched: WatchedData = {
      mountPoint,
      content,
      scope: request.scope,
      isCostly: nodeId !== undefined,
      ...(nodeId === undefined
        ? { locate: () => ({ source, path }), watch: (changed) => watchGateway(this.context, path, changed) }
        : this.inDevice(nodeId, writtenStepsOf(path), content, rights)),
    };
    const { name, maskedName } = formatChangeName(target, request);
    const channel = this.channel(
      hasRole(rights, policy.owner) ? name : `${name}\0${JSON.stringify([rights.role, rights.grants])}`,
      nodeId,
      (made) => new ChangeFeed(made, watched, this.context.log.child({ node: nodeId, stream: maskedName })),
    );
    this.listed.set(channel, maskedName);
    return { name, channel };
  }

  /** State data comes from the node's shared poll. The configuration alone takes another RPC, and so its own poll. */
  private inDevice(
    id: string,
    steps: readonly WrittenStep[],
    content: WatchedData['content'],
    rights: Rights,
  ): Pick<WatchedData, 'locate' | 'watch'> {
    const { devices, polls } = this.context;
    const locate: WatchedData['locate'] = () => resolveInDevice(this.sourcesFor(rights), id, steps);
    const watchHints = (hinted: () => void): (() => void) =>
      watchDevice(this.context, id, () => this.device(id, {}), hinted);
    if (content === 'config')
      return { locate, watch: (changed) => watchPolling(polls.pollMillis, changed, watchHints) };
    const state = new PolledState(polls, id, steps);
    return {
      locate() {
        const { source, path } = locate();
        return { source: state.sourceFor(devices.rightsOn(id, rights), source.schema), path };
      },
      watch: (changed) => state.watch(changed, watchHints),
    };
  }

  private channel(
    key: string,
    nodeId: string | undefined,
    openFeed: (channel: Channel) => EventFeed,
    epoch = newEpoch(),
  ): Channel {
    const known = this.open.get(key);
    known?.touch();
    if (known) return known;
    const channel = new Channel(epoch, openFeed, this.context, () => {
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
