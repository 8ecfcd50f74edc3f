import { anyToJson } from '../../data/json/any.ts';
import { jsonValue } from '../../data/json/writer.ts';
import { childByNamespace } from '../../data/path/names.ts';
import { readValue } from '../../data/value-parser.ts';
import { childElements, childText, formatElement, ownText, type XmlElement } from '../../data/xml/element.ts';
import { NOTIFICATION_NAMESPACE, STREAMS_NAMESPACE } from '../../data/xml/namespaces.ts';
import { isAny, isLeaf, isMultiple, memberName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { type Notice, writtenNotice } from '../core/notice.ts';

/** The modules of notifications that devices send without naming them. */
const WELL_KNOWN: ReadonlyMap<string, string> = new Map([
  [STREAMS_NAMESPACE, 'nc-notifications'],
  ['urn:ietf:params:xml:ns:yang:ietf-netconf-notifications', 'ietf-netconf-notifications'],
]);

/** A device's `<notification>`. Whatever the model does not cover is passed on as text. */
export function deviceNotice(envelope: XmlElement, schema: Schema): Notice {
  const content = childElements(envelope).filter(({ name }) => name !== 'eventTime');
  const xml = content.map((element) => formatElement(compact(element), NOTIFICATION_NAMESPACE)).join('');
  // Written now, so that the buffer keeps two strings alive and not a tree.
  const json = membersOf(content, '', schema.root, schema);
  const [first] = content;
  const time = childText(envelope, 'eventTime') || new Date().toISOString();
  return writtenNotice(time, first ? nameOf(first, '', schema) : '', xml, json);
}

/** Without the white space that lays elements out. */
function compact(element: XmlElement): XmlElement {
  const children = childElements(element);
  return children.length > 0 && ownText(element).trim() === ''
    ? { ...element, content: children.map(compact) }
    : element;
}

function nameOf({ name, namespace }: XmlElement, inherited: string, schema: Schema): string {
  const module =
    namespace === inherited ? undefined : (schema.namespaces.get(namespace)?.name ?? WELL_KNOWN.get(namespace));
  return module ? `${module}:${name}` : name;
}

function membersOf(elements: readonly XmlElement[], inherited: string, parent: SchemaNode, schema: Schema): string {
  const members = new Map<string, { readonly node: SchemaNode | undefined; readonly values: string[] }>();
  for (const element of elements) {
    const node = childByNamespace(parent, element.name, element.namespace);
    const name = node ? memberName(node) : nameOf(element, inherited, schema);
    const member = members.get(name) ?? { node, values: [] };
    members.set(name, member);
    member.values.push(toJson(element, node, parent.kind === 'root', schema));
  }
  return [...members]
    .map(([name, { node, values }]) => {
      const isArray = values.length > 1 || (node !== undefined && isMultiple(node));
      return `${JSON.stringify(name)}:${isArray ? `[${values}]` : values}`;
    })
    .join(',');
}

function toJson(element: XmlElement, node: SchemaNode | undefined, isTop: boolean, schema: Schema): string {
  const children = childElements(element);
  const text = ownText(element);
  if (node && isLeaf(node) && children.length === 0)
    return jsonValue(readValue(node, text, { schema, scope: element.scope }));
  const isBranch = node !== undefined && !isLeaf(node) && !isAny(node) && text.trim() === '';
  if (isBranch) return `{${membersOf(children, element.namespace, node, schema)}}`;
  return isTop && children.length === 0 && text.trim() === '' ? '{}' : anyToJson(element, schema);
}
