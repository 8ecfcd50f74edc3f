import { childElement, childElements, childText, type XmlElement } from '../../data/xml/element.ts';
import { STREAMS_NAMESPACE } from '../../data/xml/namespaces.ts';
import { createSubscription, get, type SubscriptionRequest } from '../../netconf/client/operations.ts';
import type { SideSession } from '../../netconf/client/session.ts';
import { findCapability } from '../../netconf/hello.ts';
import type { Schema } from '../../yang/schema.ts';
import type { LoadedDevice } from '../device-loader.ts';
import { ask } from '../schema/discovery.ts';

/** A stream as its device describes it (RFC 5277 §3.2.5). */
export interface DeviceStream {
  readonly name: string;
  readonly description: string | undefined;
  readonly canReplay: boolean;
  readonly logCreated: string | undefined;
  /** The time of the last event that has left the log. */
  readonly logAged: string | undefined;
}

/** Empty if the device does not say. */
export async function listStreams(session: SideSession): Promise<DeviceStream[]> {
  const data = await ask(session, get(`<netconf xmlns="${STREAMS_NAMESPACE}"><streams/></netconf>`));
  return childElements(childElement(data, 'netconf', 'streams'), 'stream').map((entry) => ({
    name: childText(entry, 'name') ?? '',
    description: childText(entry, 'description'),
    canReplay: childText(entry, 'replaySupport') === 'true',
    logCreated: childText(entry, 'replayLogCreationTime'),
    logAged: childText(entry, 'replayLogAgedTime'),
  }));
}

export function canNotify({ discovery }: Pick<LoadedDevice, 'discovery'>): boolean {
  return (
    findCapability(
      discovery.capabilities.map(({ capability }) => capability),
      'notification',
    ) !== undefined
  );
}

/** Devices put RFC 5277's marks in one of NETCONF's namespaces or another, but a vendor's own module is none of them. */
export function markIn(notification: XmlElement | undefined): string | undefined {
  return childElements(notification).find(
    ({ name, namespace }) => name.endsWith('Complete') && /^(urn:ietf:params:xml:ns:net(conf|mod):|$)/.test(namespace),
  )?.name;
}

/** Turns a session over to notifications. The listener is in place first, since an event may overtake the `ok`. */
export function subscribe(
  session: SideSession,
  request: SubscriptionRequest,
  listener: (notification: XmlElement | undefined) => Promise<void> | undefined,
  schema?: Schema,
): Promise<void> {
  session.onNotification = listener;
  return session.call(createSubscription(request), { schema });
}
