import { maskingJson } from '../../data/json/mask.ts';
import { escapeAttribute, escapeText, textElement } from '../../data/xml/escape.ts';
import { NOTIFICATION_NAMESPACE, OWN_NAMESPACE } from '../../data/xml/namespaces.ts';
import { maskingSecrets } from '../../netconf/mask.ts';
import { type Interruptible, runAtOnce } from '../../runtime/interruptible.ts';

/**
 * The JSON formats differ in the names of the envelope: those of RFC 8040, of today's OpenDaylight, and of OpenDaylight
 * 6. `peer` is for relaying to another member of the cluster.
 */
export type EventFormat = 'xml' | 'json' | 'json-odl' | 'json-odl6' | 'peer';

/** How much of an event a listener gets. */
export interface RenderOptions {
  /**
   * Which nodes a data change reports: the `whole` subscribed node, the `topmost` nodes that differ, or the `leaves`.
   */
  readonly grain: 'whole' | 'topmost' | 'leaves' | undefined;
  readonly withData: boolean;
  /** The listener may not see secrets. */
  readonly masksSecrets?: boolean;
}

/** What follows the time in a notification's envelope: XML elements, and the members of a JSON object. */
export interface NoticeText {
  readonly xml: string;
  readonly json: string;
}

/** A notification, before it is given an id and put in an envelope. */
export interface Notice {
  /** RFC 3339. */
  readonly time: string;
  /** The qualified name of the notification, as far as it is known. */
  readonly name: string;
  /** Roughly how many bytes of memory the notice holds. */
  readonly size: number;
  /** The node that sent the notification, on a stream that merges several nodes. */
  readonly node?: string | undefined;
  /** The node that one of the gateway's own notifications is about. */
  readonly about?: string | undefined;
  /** The notice is about the stream itself, as a gap is, so filters do not apply to it. */
  readonly isControl?: boolean | undefined;
  /** The text with its secrets masked, if it has any. Other members need it, as they lack the device's schema. */
  readonly masked?: NoticeText | undefined;
  /** `xml` and `json` give the two parts of a `NoticeText`. */
  xml(rendering: RenderOptions): string;
  json(rendering: RenderOptions, format: EventFormat): string;
  /** A notice that may be large gives either part this way too. */
  writing?(rendering: RenderOptions, format: EventFormat): Interruptible<string>;
}

const JSON_ENVELOPES: Readonly<Record<Exclude<EventFormat, 'xml' | 'peer'>, string>> = {
  json: '{"ietf-restconf:notification":{"eventTime":',
  'json-odl': '{"ietf-restconf:notification":{"event-time":',
  'json-odl6': `{"${NOTIFICATION_NAMESPACE.replaceAll(':', '-')}:notification":{"event-time":`,
};

export function render(notice: Notice, format: EventFormat, rendering: RenderOptions): string {
  return runAtOnce(renderingNotice(notice, format, rendering));
}

/** A notice in its envelope, on one line. */
export function* renderingNotice(notice: Notice, format: EventFormat, rendering: RenderOptions): Interruptible<string> {
  const text = yield* inEnvelope(notice, format, rendering);
  if (!rendering.masksSecrets) return text;
  // What the schema marks is already masked. Masking by name also covers events relayed by a member of the previous
  // release.
  return yield* format === 'xml' ? maskingSecrets(text) : maskingJson(text);
}

function* inEnvelope(notice: Notice, format: EventFormat, rendering: RenderOptions): Interruptible<string> {
  const { time, node } = notice;
  if (format === 'peer') {
    const { name, isControl, masked } = notice;
    const [xml, json] = [yield* contentOf(notice, 'xml', rendering), yield* contentOf(notice, 'json', rendering)];
    return JSON.stringify([time, name, xml, json, node, isControl, masked]);
  }
  const own = yield* contentOf(notice, format, rendering);
  if (format === 'xml') {
    const from = node === undefined ? '' : `<node xmlns="${OWN_NAMESPACE}">${escapeText(node)}</node>`;
    const content = textElement('eventTime', time) + own + from;
    return `<notification xmlns="${NOTIFICATION_NAMESPACE}">${content.replaceAll('\n', '&#10;')}</notification>`;
  }
  const members = [JSON.stringify(time), own, node !== undefined && `"ofgate:node":${JSON.stringify(node)}`];
  return `${JSON_ENVELOPES[format]}${members.filter(Boolean).join(',')}}}`;
}

function* contentOf(notice: Notice, format: EventFormat, rendering: RenderOptions): Interruptible<string> {
  if (notice.writing) return yield* notice.writing(rendering, format);
  return format === 'xml' ? notice.xml(rendering) : notice.json(rendering, format);
}

/** A notification of the `ofgate` module, whose leaves are all strings. */
export function ownNotice(
  name: string,
  leaves: Readonly<Record<string, string | number | undefined>>,
  isControl = false,
): Notice {
  const content = Object.entries(leaves).map(([leaf, text]) => textElement(leaf, text?.toString()));
  const xml = `<${name} xmlns="${escapeAttribute(OWN_NAMESPACE)}">${content.join('')}</${name}>`;
  const json = `"ofgate:${name}":${JSON.stringify(leaves)}`;
  return {
    ...writtenNotice(new Date().toISOString(), `ofgate:${name}`, { xml, json }),
    isControl,
    about: leaves['node-id']?.toString(),
  };
}

/** A notice whose text is already written. `masked` is for listeners who may not see secrets, if `text` has any. */
export function writtenNotice(time: string, name: string, text: NoticeText, masked?: NoticeText): Notice {
  const textFor = ({ masksSecrets }: RenderOptions): NoticeText => (masksSecrets && masked) || text;
  const size = text.xml.length + text.json.length + (masked ? masked.xml.length + masked.json.length : 0);
  return { time, name, size, masked, xml: (options) => textFor(options).xml, json: (options) => textFor(options).json };
}

export function gapNotice(reason: string): Notice {
  return ownNotice('gap', { reason }, true);
}

/** The reverse of the format `peer`. A member of the previous release sends no masked text. */
export function noticeFromPeer(text: string): Notice {
  const [time, name, xml, json, node, isControl, masked] = JSON.parse(text);
  const notice = writtenNotice(time, name, { xml, json }, masked ?? undefined);
  return { ...notice, node: node ?? undefined, isControl: isControl ?? undefined };
}
