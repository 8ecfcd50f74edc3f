import { maskingJson } from '../../data/json/mask.ts';
import type { Labelled } from '../../inventory/listing.ts';
import { runAtOnce } from '../../runtime/interruptible.ts';
import type { Notice } from '../../streams/core/notice.ts';
import { aboutNode, MAX_CONTENT_LENGTH, newEvent, type WebhookEvent } from './event.ts';

/** The event for what a device's stream has carried: a notification with its secrets masked, or a gap. */
export function notificationEvent(node: string, labelled: Labelled | undefined, notice: Notice): WebhookEvent {
  const members = notice.json({ grain: undefined, withData: true, masksSecrets: true }, 'json');
  const content = members.length > MAX_CONTENT_LENGTH ? undefined : JSON.parse(runAtOnce(maskingJson(`{${members}}`)));
  const about = aboutNode(node, labelled);
  if (notice.isControl) {
    const reason = content?.[notice.name]?.reason;
    const summary = `${node}: notifications may be missing: ${reason}`;
    return newEvent({ kind: 'gap', ...about, summary, details: { reason } });
  }
  return newEvent({
    kind: 'notification',
    ...about,
    summary: `${node} sent ${notice.name}`,
    subject: { notification: notice.name },
    details: { 'event-time': notice.time, ...(content ? { content } : { truncated: true }) },
  });
}
