import { messageOf } from './api.ts';
import { type DeviceFacts, readFacts } from './device-facts.ts';
import { connectionEntry, gapEntry, notificationEntry } from './event-entries.ts';
import { follow, GAP, type Notice } from './follow.ts';
import { textAt } from './json.ts';
import type { NodeCondition } from './nodes.ts';
import { pause } from './pacing.ts';
import { type SwitchWatcher, watchSwitch } from './switch-watch.ts';

export interface DeviceWatcher extends SwitchWatcher {
  learnt(facts: DeviceFacts): void;
  /** Whether the device's notifications are coming in. */
  hearing(isHearing: boolean): void;
}

const RETRY_MILLIS = 3000;

/** All that is read and listened to while one device is in view. */
export class DeviceMonitor {
  private condition: NodeCondition | undefined;
  /** Lasts for one session of the device: the next may have other modules. */
  private session: AbortController | undefined;
  /** Outlasts sessions, since the gateway has the device replay what was missed between them. */
  private notifications: AbortController | undefined;

  constructor(
    readonly id: string,
    private readonly watcher: DeviceWatcher,
  ) {}

  /** Undefined if there is no such node. */
  update(condition: NodeCondition | undefined): void {
    const before = this.condition;
    if (condition === before) return;
    this.condition = condition;
    const isConnected = condition?.status === 'connected';
    if (before && isConnected !== (before.status === 'connected'))
      this.watcher.log(connectionEntry(isConnected ? 'Connected' : 'Disconnected', condition?.reason));
    this.session?.abort();
    if (!condition) this.stopListening();
    if (!isConnected) return;
    this.session = new AbortController();
    void this.explore(this.session.signal);
  }

  end(): void {
    this.session?.abort();
    this.stopListening();
  }

  private async explore(signal: AbortSignal): Promise<void> {
    const facts = await this.learn(signal);
    if (!facts || signal.aborted) return;
    const { model, profile, canNotify } = facts;
    this.watcher.learnt(facts);
    if (model) watchSwitch(this.id, { module: model.name, profile }, this.watcher, signal);
    if (canNotify) this.listen();
    else this.stopListening();
  }

  private async learn(signal: AbortSignal): Promise<DeviceFacts | undefined> {
    while (!signal.aborted) {
      try {
        return await readFacts(this.id, signal);
      } catch (error) {
        if (!signal.aborted) this.watcher.trouble(`The node cannot be read: ${messageOf(error)}`);
        await pause(RETRY_MILLIS, signal);
      }
    }
    return undefined;
  }

  private listen(): void {
    if (this.notifications) return;
    this.notifications = new AbortController();
    const { watcher } = this;
    let isLost = false;
    const opened = (): void => {
      isLost = false;
      watcher.hearing(true);
    };
    const heard = (notice: Notice): void =>
      watcher.log(notice.name === GAP ? gapEntry(textAt(notice.content, 'reason')) : notificationEntry(notice));
    const lost = (reason: string): void => {
      if (!isLost) watcher.log(gapEntry(reason));
      isLost = true;
      watcher.hearing(false);
    };
    void follow(`node=${encodeURIComponent(this.id)}`, { opened, heard, lost }, this.notifications.signal);
  }

  private stopListening(): void {
    this.notifications?.abort();
    this.notifications = undefined;
    this.watcher.hearing(false);
  }
}
