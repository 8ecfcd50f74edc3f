import type { XmlElement } from '../data/xml/element.ts';
import { textElement } from '../data/xml/escape.ts';
import { NOTIFICATION_NAMESPACE } from '../data/xml/namespaces.ts';
import type { Session } from '../netconf/session.ts';

/** RFC 5277 §2.1.1. */
export interface SubscriptionRequest {
  /** By default `NETCONF`. */
  readonly stream?: string | undefined;
  readonly startTime?: string | undefined;
  readonly stopTime?: string | undefined;
}

/** Turns a session over to notifications. The listener is in place first, since an event may overtake the `ok`. */
export function subscribe(
  session: Session,
  { stream, startTime, stopTime }: SubscriptionRequest,
  listener: (notification: XmlElement) => void,
): Promise<void> {
  session.onNotification = listener;
  const parameters =
    textElement('stream', stream) + textElement('startTime', startTime) + textElement('stopTime', stopTime);
  return session.call({
    operation: `<create-subscription xmlns="${NOTIFICATION_NAMESPACE}">${parameters}</create-subscription>`,
    expect: 'ok',
  });
}
