import { messageOf, nodePath, read } from './api.ts';
import type { DeviceFacts } from './device-facts.ts';
import { changeEntry, gapEntry, type LogEntry } from './event-entries.ts';
import { follow, GAP, type Notice } from './follow.ts';
import { at, textAt } from './json.ts';
import { isAbsence } from './nodes.ts';
import { coalesced } from './pacing.ts';
import { type CapableSwitch, SWITCH_FIELDS, switchIn } from './switch-model.ts';

export interface SwitchWatcher {
  /** Undefined if the switch has no data. */
  draw(found: CapableSwitch | undefined): void;
  /** Why the drawing is missing or may be out of date; undefined once it is right again. */
  trouble(text: string | undefined): void;
  log(entry: LogEntry): void;
}

const REST_MILLIS = 200;
/**
 * The gateway compares reads of its own. One of ours may catch a state that is over before its next, and then no event
 * would put the drawing right. So a read that brings news is soon confirmed, and any other in the end.
 */
const CONFIRM_MILLIS = 5000;
const REFRESH_MILLIS = 60_000;

/** Reads a switch, and again whenever the gateway says that its data has changed, until `signal` is aborted. */
export function watchSwitch(
  id: string,
  { module, profile }: { readonly module: string } & Pick<DeviceFacts, 'profile'>,
  watcher: SwitchWatcher,
  signal: AbortSignal,
): void {
  const top = `yang-ext:mount/${module}:capable-switch`;
  let last: string | undefined;
  let timer: number | undefined;
  let streamTrouble: string | undefined;
  const readOnce = async (): Promise<void> => {
    clearTimeout(timer);
    if (signal.aborted) return;
    let wait = CONFIRM_MILLIS;
    try {
      const found = switchIn(
        at(await read(`${nodePath(id)}/${top}`, SWITCH_FIELDS, signal), 'capable-switch'),
        profile,
      );
      signal.throwIfAborted();
      const text = JSON.stringify(found);
      if (text === last) wait = REFRESH_MILLIS;
      else watcher.draw(found);
      last = text;
      watcher.trouble(streamTrouble);
    } catch (error) {
      if (signal.aborted) return;
      last = undefined;
      if (isAbsence(error)) watcher.draw(undefined);
      watcher.trouble(`The switch ${isAbsence(error) ? 'shows no data' : 'cannot be read'}: ${messageOf(error)}`);
    }
    timer = setTimeout(refresh, wait);
  };
  const refresh = coalesced(readOnce, REST_MILLIS, 1);
  const opened = (): void => {
    streamTrouble = undefined;
    refresh();
  };
  const heard = (notice: Notice): void => {
    watcher.log(notice.name === GAP ? gapEntry(textAt(notice.content, 'reason')) : changeEntry(notice, top));
    refresh();
  };
  const lost = (reason: string): void => {
    streamTrouble = `Changes are not being followed: ${reason}`;
    refresh();
  };
  // The RPC that gives this name takes an XPath, in which an id with both kinds of quote cannot be written.
  const node = nodePath(id).replace('rests/data/', '');
  const name = `data-change-event-subscription/${node}/${top}/datastore=OPERATIONAL/scope=SUBTREE`;
  void follow(name, { opened, heard, lost }, signal);
}
