import { highestRole } from '../access/grants.ts';
import { DEVICE, demand } from '../access/rules.ts';
import { hasRole, type Rights, type Role } from '../data/caller.ts';
import { absentAt, type RpcError, rpcError } from '../data/errors.ts';
import { printable } from '../data/xml/escape.ts';
import type { XmlScope } from '../data/xml/tag.ts';
import type { Directory } from '../inventory/directory.ts';
import type { SubscriptionRequest } from '../netconf/client/operations.ts';
import { quote } from '../runtime/suggest.ts';
import { CHANGE_PREFIX, type ChangeRequest, fitsMaskedName, parseChangeName } from './changes/change-names.ts';
import { FleetChangeFeed } from './changes/fleet-change-feed.ts';
import { Channels, type ChannelsContext } from './channels.ts';
import type { Channel } from './core/channel.ts';
import type { OpenedStream } from './core/listener.ts';
import type { Notice } from './core/notice.ts';
import type { ListenOptions } from './core/options.ts';
import { DEFAULT_STREAM, NoReplay } from './device/device-feed.ts';
import { knownNotifications } from './device/known-notifications.ts';
import { Subscriptions } from './device/subscriptions.ts';

export const CHOSEN_PREFIX = 'create-notification-stream/';
const MERGED = 'nodes';
const SUBSCRIPTION_PREFIX = 'subscription=';
const UNKNOWN_ID = 'the last event is not known: the stream expired, or the gateway restarted';

/** Finds and opens streams by name. The keys in a name are percent-encoded, as in a URL. */
export class Streams {
  readonly channels: Channels;
  readonly subscriptions: Subscriptions;

  constructor(private readonly context: ChannelsContext & { readonly directory: Directory }) {
    this.channels = new Channels(context);
    this.subscriptions = new Subscriptions(context.expiryMillis, context.shareSubscription);
    context.topology.watch((id) => context.topology.has(id) || this.subscriptions.delete(id));
  }

  /**
   * The names of the streams that always exist, and of those that were created and have not expired. Secret keys are
   * masked, except in the name `asked`, which the caller already holds. Any key fits in place of a masked one, so that
   * asking cannot confirm a guess at a secret.
   */
  list(asked: string | undefined, rights: Rights | undefined): string[] {
    const { topology, directory } = this.context;
    const isHeard = (id: string): boolean => !rights || directory.rightsOn(id, rights).role !== 'none';
    const notifying = topology.ids.filter((id) => topology.summaryOf(id)?.canNotify && isHeard(id));
    const created = this.channels.listedNames
      .map((name) => (asked && fitsMaskedName(asked, name) ? asked : name))
      .filter((name) => rights?.role !== 'none' || name === asked);
    return [
      DEFAULT_STREAM,
      MERGED,
      ...notifying.map(nodeStream),
      ...this.subscriptions.current.filter(isHeard).map(subscriptionStream),
      ...new Set(created),
    ];
  }

  /**
   * Subscribes at the device, so that the caller hears of a refusal, and keeps the request for `subscriptionStream`.
   */
  async createSubscription(id: string, request: SubscriptionRequest, rights: Rights): Promise<void> {
    const role = this.roleToHear(id, rights);
    await this.channels.device(id, { stream: request.stream, filter: request.filter }).ready();
    await this.subscriptions.renew(id, request, role);
  }

  /** The name of the stream that carries what `create-subscription` asked of the node, or else its default stream. */
  async subscribeDevice(id: string, rights: Rights): Promise<string> {
    this.roleToHear(id, rights);
    this.context.devices.mountFor(id).connected();
    await this.subscriptions.renew(id);
    return subscriptionStream(id);
  }

  async createChanges(request: ChangeRequest, rights: Rights, scope?: XmlScope): Promise<string> {
    const { name, channel } = this.channels.changes(request, rights, scope);
    await channel.ready();
    return name;
  }

  /** Makes sure that a stream of that name exists, and gives the canonical form of the name. */
  async find(name: string, rights: Rights): Promise<string> {
    demand({ role: highestRole(rights) }, 'read-only', 'listening');
    const changes = parseChangeName(name);
    if (changes) return this.createChanges(changes, rights);
    const id = nodeIn(name);
    if (id !== undefined) {
      const role = this.roleToHear(id, rights);
      this.context.devices.mountFor(id);
      if (!name.startsWith(SUBSCRIPTION_PREFIX)) return nodeStream(id);
      if (this.subscriptions.requestOf(id, role)) await this.subscriptions.renew(id);
      return subscriptionStream(id);
    }
    // The merged stream always exists, and opening it would take a session at every device.
    if (name !== MERGED) this.channelFor(name, undefined, rights);
    return name;
  }

  /** Resolves once no later event can be missed. */
  async open(name: string, given: ListenOptions, rights: Rights, isForPeer = false): Promise<OpenedStream> {
    demand({ role: highestRole(rights) }, 'read-only', 'listening');
    const id = nodeIn(name);
    const role = id === undefined ? rights.role : this.roleToHear(id, rights);
    const { directory } = this.context;
    const isAllowed =
      id === undefined || !rights.grants ? undefined : () => hasRole(directory.rightsOn(id, rights), role);
    if (given.stream !== undefined && id === undefined && name !== MERGED) {
      throw rpcError(
        'protocol',
        'invalid-value',
        "the parameter stream chooses among a device's streams, and this is none",
      );
    }
    const { select, data } = given;
    if ((select || data !== undefined) && name !== MERGED)
      throw rpcError(
        'protocol',
        'invalid-value',
        `the parameter ${select ? 'select' : 'data'} goes with the stream ${MERGED}`,
      );
    const isShared = id === undefined && !name.startsWith(CHANGE_PREFIX);
    const admits = ({ node, about, isControl = false }: Notice): boolean => {
      if (node !== undefined && select && !directory.matches(node, select)) return false;
      if (!isShared || rights.role !== 'none') return true;
      // Changes of data were read with the listener's rights, so a grant for some paths is enough for them.
      if (node !== undefined && data !== undefined) return !directory.isHidden(node, rights);
      if (node !== undefined) return directory.rightsOn(node, rights).role !== 'none';
      return about === undefined ? isControl : !directory.isHidden(about, rights);
    };
    const isSubscription = id !== undefined && name.startsWith(SUBSCRIPTION_PREFIX);
    const stored = isSubscription ? this.subscriptions.requestOf(id, role) : undefined;
    const retain = isSubscription ? () => this.subscriptions.retain(id) : undefined;
    const { startTime, stopTime } = given.startTime ? given : (stored ?? given);
    const rendering = { ...given.rendering, masksSecrets: !hasRole({ role }, DEVICE.owner) };
    const options = { ...given, startTime, stopTime, rendering };
    const request = { stream: given.stream ?? stored?.stream, filter: stored?.filter };
    let noReplay = "only the stream of one device, node=ID, uses that device's replay";
    if (id !== undefined && startTime !== undefined) {
      try {
        const channel = this.channels.device(id, { ...request, startTime, stopTime }, options.lastEventId);
        await channel.ready();
        const { lastEventId } = options;
        const position = lastEventId === undefined ? 0 : channel.positionOf(lastEventId);
        const gap = position === undefined ? `${UNKNOWN_ID}; the replay starts again at ${startTime}` : undefined;
        return { channel, position: position ?? 0, gap, options, isReplay: true, retain, isAllowed };
      } catch (error) {
        if (!(error instanceof NoReplay)) throw error;
        noReplay = printable(error.message);
      }
    }
    const fleet = (): Channel => {
      if (data !== undefined) return this.channels.fleetChanges(given, rights, isForPeer);
      return isForPeer ? this.channels.mergedHere(given.stream) : this.channelFor(name, given.stream, rights);
    };
    const channel = id === undefined ? fleet() : this.channels.device(id, request);
    const before = channel.position;
    await channel.ready();
    // The changes that a paused feed finds when it resumes were made before this listener came, so they are skipped.
    const now = name.startsWith(CHANGE_PREFIX) || channel.feed instanceof FleetChangeFeed ? channel.position : before;
    return {
      channel,
      ...startIn(channel, now, options, noReplay),
      options,
      isReplay: false,
      retain,
      admits,
      isAllowed,
    };
  }

  /** A notification can be about any part of its device, so a grant for some paths does not reach it. */
  private roleToHear(id: string, rights: Rights): Role {
    const { role } = this.context.devices.rightsOn(id, rights);
    demand({ role }, 'read-only', 'listening to all of a device');
    return role;
  }

  private channelFor(name: string, stream: string | undefined, rights: Rights): Channel {
    const { channels } = this;
    const changes = parseChangeName(name);
    if (changes) return channels.changes(changes, rights).channel;
    if (name === MERGED) return channels.merged(stream);
    if (name === DEFAULT_STREAM) return channels.own();
    const chosen =
      name.startsWith(CHOSEN_PREFIX) &&
      /^[\w.-]+:[\w.-]+(?:,[\w.-]+:[\w.-]+)*(?=(?:\/JSON)?$)/.exec(name.slice(CHOSEN_PREFIX.length))?.[0];
    if (!chosen) throw unknownStream(name);
    const names = chosen.split(',');
    const known = knownNotifications(this.context.own.schema, this.context.topology);
    const wrong = names.find(known.rulesOut);
    if (wrong) throw absentAt([], known.describeUnknown(wrong));
    return channels.chosen(name, names);
  }
}

export function nodeStream(id: string): string {
  return `node=${encodeURIComponent(id)}`;
}

export function subscriptionStream(id: string): string {
  return SUBSCRIPTION_PREFIX + encodeURIComponent(id);
}

function nodeIn(name: string): string | undefined {
  const written = /^(?:node|subscription)=([^/]*)$/.exec(name)?.[1];
  try {
    return written && decodeURIComponent(written);
  } catch {
    throw unknownStream(name);
  }
}

function unknownStream(name: string): RpcError {
  return absentAt([], `there is no stream ${quote(name)}; ietf-restconf-monitoring:restconf-state/streams lists them`);
}

function startIn(
  channel: Channel,
  now: number,
  { lastEventId, startTime }: ListenOptions,
  noReplay: string,
): Pick<OpenedStream, 'position' | 'gap'> {
  if (lastEventId !== undefined) {
    const position = channel.positionOf(lastEventId);
    return position === undefined ? { position: now, gap: UNKNOWN_ID } : { position, gap: undefined };
  }
  if (startTime === undefined) return { position: now, gap: channel.feed.failure };
  const { position, isComplete } = channel.positionAt(Date.parse(startTime));
  return {
    position,
    gap: isComplete ? undefined : `the gateway's buffer does not reach back to ${startTime}, and ${noReplay}`,
  };
}
