import { JsonWriter } from '../../data/json/writer.ts';
import { chunksToString } from '../../data/sink.ts';
import { XmlDecoder } from '../../data/xml/decoder.ts';
import {
  childElements,
  childText,
  elementOf,
  formattingContent,
  ownText,
  type XmlElement,
} from '../../data/xml/element.ts';
import { NOTIFICATION_NAMESPACE, STREAMS_NAMESPACE } from '../../data/xml/namespaces.ts';
import { type Interruptible, sequence, shouldYield } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import { type Notice, type NoticeText, writtenNotice } from '../core/notice.ts';
import { maskNotification } from './mask-notification.ts';

/** Devices send the notifications of these modules without listing the modules. */
const WELL_KNOWN: ReadonlyMap<string, string> = new Map([
  [STREAMS_NAMESPACE, 'nc-notifications'],
  ['urn:ietf:params:xml:ns:yang:ietf-netconf-notifications', 'ietf-netconf-notifications'],
]);

/** A device's `<notification>`. Whatever the model does not cover is passed on as text. */
export function* deviceNotice(envelope: XmlElement, schema: Schema): Interruptible<Notice> {
  const content = childElements(envelope).filter(({ name }) => name !== 'eventTime');
  const masked = yield* sequence(content, (element) => maskNotification(element, schema));
  const hasSecrets = masked.some((element, index) => element !== content[index]);
  const time = childText(envelope, 'eventTime') || new Date().toISOString();
  const name = content[0] ? qualifiedNameOf(content[0], schema) : '';
  // The text is written now, so that the channel's buffer holds strings and not a tree.
  return writtenNotice(
    time,
    name,
    yield* textOf(content, schema),
    hasSecrets ? yield* textOf(masked, schema) : undefined,
  );
}

function* textOf(content: readonly XmlElement[], schema: Schema): Interruptible<NoticeText> {
  const xml = yield* formattingContent(elementOf('', NOTIFICATION_NAMESPACE, yield* sequence(content, compact)));
  // The writer can name only the modules that the schema has.
  const named = content.map((element) =>
    schema.namespaces.has(element.namespace) ? element : { ...element, name: qualifiedNameOf(element, schema) },
  );
  const writer = new JsonWriter(schema);
  yield* new XmlDecoder(schema, schema.root, writer).decodingElements(elementOf('', '', named));
  return { xml, json: chunksToString(writer.finish()).slice(1, -1) };
}

/** The element without the white space that lays out its children. */
function* compact(element: XmlElement): Interruptible<XmlElement> {
  const children = childElements(element);
  if (children.length === 0 || ownText(element).trim() !== '') return element;
  const content: XmlElement[] = [];
  for (const child of children) {
    content.push(yield* compact(child));
    if (shouldYield()) yield;
  }
  return { ...element, content };
}

function qualifiedNameOf({ name, namespace }: XmlElement, schema: Schema): string {
  const module = schema.namespaces.get(namespace)?.name ?? WELL_KNOWN.get(namespace);
  return module ? `${module}:${name}` : name;
}
