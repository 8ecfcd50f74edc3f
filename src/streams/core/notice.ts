import { escapeAttribute, escapeText, textElement } from '../../data/xml/escape.ts';
import { NOTIFICATION_NAMESPACE } from '../../data/xml/namespaces.ts';
import { maskSecrets } from '../../netconf/mask.ts';
import { MASK } from '../../yang/schema.ts';
import { isSecretName } from '../../yang/secrets.ts';

/** The JSON flavours differ in the names of the envelope: RFC 8040's, OpenDaylight's, and that of OpenDaylight 6. `peer` is for another member. */
export type EventFormat = 'xml' | 'json' | 'json-odl' | 'json-odl6' | 'peer';

/** How a listener wants data changes told. */
export interface RenderOptions {
  /** `whole` is the subscribed node with all that it holds; `topmost` is each node that differs. */
  readonly grain: 'whole' | 'topmost' | 'leaves' | undefined;
  readonly withData: boolean;
  /** The listener may not see what has the name of a secret. */
  readonly masksSecrets?: boolean;
}

/** What happened, before it is given an id or an encoding. */
export interface Notice {
  /** RFC 3339. */
  readonly time: string;
  /** The qualified name of the notification, as far as it is known. */
  readonly name: string;
  /** About how many bytes it keeps alive. */
  readonly size: number;
  /** The node that it is from, on a stream that has several. */
  readonly node?: string | undefined;
  /** It tells of the stream itself, so no filter holds it back. */
  readonly isControl?: boolean | undefined;
  /** What follows the time in the envelope, on one line: elements, or an object's members. */
  xml(detail: RenderOptions): string;
  json(detail: RenderOptions, encoding: EventFormat): string;
}

const OFGATE_NAMESPACE = 'urn:ofgate:yang:ofgate';

const JSON_ENVELOPES: Readonly<Record<Exclude<EventFormat, 'xml' | 'peer'>, string>> = {
  json: '{"ietf-restconf:notification":{"eventTime":',
  'json-odl': '{"ietf-restconf:notification":{"event-time":',
  'json-odl6': `{"${NOTIFICATION_NAMESPACE.replaceAll(':', '-')}:notification":{"event-time":`,
};

/** A notice in its envelope, on one line. */
export function render(notice: Notice, encoding: EventFormat, detail: RenderOptions): string {
  const text = inEnvelope(notice, encoding, detail);
  if (!detail.masksSecrets) return text;
  // Every number in our JSON has at most ten digits, so parsing loses none.
  return encoding === 'xml'
    ? maskSecrets(text)
    : JSON.stringify(JSON.parse(text), (name, value) => (isSecretName(name.replace(/^.*:/, '')) ? MASK : value));
}

function inEnvelope(notice: Notice, encoding: EventFormat, detail: RenderOptions): string {
  const { time, node } = notice;
  if (encoding === 'peer')
    return JSON.stringify([time, notice.name, notice.xml(detail), notice.json(detail, 'json'), node, notice.isControl]);
  if (encoding === 'xml') {
    const from = node === undefined ? '' : `<node xmlns="${OFGATE_NAMESPACE}">${escapeText(node)}</node>`;
    const content = textElement('eventTime', time) + notice.xml(detail) + from;
    return `<notification xmlns="${NOTIFICATION_NAMESPACE}">${content.replaceAll('\n', '&#10;')}</notification>`;
  }
  const members = [
    JSON.stringify(time),
    notice.json(detail, encoding),
    node !== undefined && `"ofgate:node":${JSON.stringify(node)}`,
  ];
  return `${JSON_ENVELOPES[encoding]}${members.filter(Boolean).join(',')}}}`;
}

/** A notification of the `ofgate` module. All of their leaves are strings. */
export function ownNotice(
  name: string,
  leaves: Readonly<Record<string, string | undefined>>,
  isControl = false,
): Notice {
  const content = Object.entries(leaves).map(([leaf, text]) => textElement(leaf, text));
  const xml = `<${name} xmlns="${escapeAttribute(OFGATE_NAMESPACE)}">${content.join('')}</${name}>`;
  const json = `"ofgate:${name}":${JSON.stringify(leaves)}`;
  return { ...writtenNotice(new Date().toISOString(), `ofgate:${name}`, xml, json), isControl };
}

/** One whose content is the same for every listener. */
export function writtenNotice(time: string, name: string, xml: string, json: string): Notice {
  return { time, name, size: xml.length + json.length, xml: () => xml, json: () => json };
}

export function gapNotice(reason: string): Notice {
  return ownNotice('gap', { reason }, true);
}

/** The reverse of the encoding `peer`. */
export function noticeFromPeer(text: string): Notice {
  const [time, name, xml, json, node, isControl] = JSON.parse(text);
  return { ...writtenNotice(time, name, xml, json), node: node ?? undefined, isControl: isControl ?? undefined };
}
