import { JsonWriter } from '../../data/json/writer.ts';
import { formatJsonIdentifier, formatXmlIdentifier, identifierOf } from '../../data/path/instance-identifier.ts';
import type { Path } from '../../data/path/path.ts';
import { chunksToString, type Writer } from '../../data/sink.ts';
import { type Difference, differences } from '../../data/tree/diff.ts';
import { type DataNode, emit, emitChildren, walk } from '../../data/tree/tree.ts';
import { escapeText } from '../../data/xml/escape.ts';
import { declarePrefixes, XmlWriter } from '../../data/xml/writer.ts';
import type { Module, Schema } from '../../yang/schema.ts';
import type { Notice, RenderOptions } from '../core/notice.ts';

const NAMESPACE = 'urn:opendaylight:params:xml:ns:yang:controller:md:sal:remote';
const YANG_EXT = { name: 'yang-ext', namespace: 'urn:opendaylight:yang:extension:yang-ext' } as Module;
const BYTES_PER_NODE = 200;

export interface ChangeContext {
  readonly schema: Schema;
  /** Where the data is mounted, if it is a device's. */
  readonly mountPoint: Path | undefined;
}

/** OpenDaylight's `data-changed-notification`, for subscribed instances that have changed. */
export function changeNotice(changed: readonly Difference[], { schema, mountPoint }: ChangeContext): Notice {
  // A device's subtree may be large, and OpenDaylight has no habit to keep for it.
  const eventsFor = ({ grain = mountPoint ? 'topmost' : 'whole' }: RenderOptions): readonly Difference[] => {
    if (grain === 'whole') return changed;
    const topmost = changed.flatMap(({ before, after, path }) => [...differences(before, after, path)]);
    return grain === 'topmost' ? topmost : topmost.flatMap(leavesOf);
  };
  const write = (writer: Writer, data: DataNode): string => {
    (data.schema.kind === 'root' ? emitChildren : emit)(data, writer);
    return chunksToString(writer.finish());
  };
  const inXml = ({ path, before, after }: Difference, withData: boolean): string => {
    const parts = [mountPoint, path].flatMap((part) => (part ? formatXmlIdentifier(identifierOf(part), schema) : []));
    const modules = new Map(
      [...parts.flatMap((part) => [...part.modules]), ...(mountPoint ? [YANG_EXT] : [])].map((module) => [
        module.name,
        module,
      ]),
    );
    const text = escapeText(parts.map((part) => part.text).join('/yang-ext:mount'));
    const data = after && withData ? `<data>${write(new XmlWriter(schema), after)}</data>` : '';
    const place = `<path${declarePrefixes(modules.values())}>${text}</path>`;
    return `<data-change-event>${place}<operation>${operationOf(before, after)}</operation>${data}</data-change-event>`;
  };
  const inJson = ({ path, before, after }: Difference, withData: boolean): string => {
    const text = [mountPoint, path]
      .flatMap((part) => (part ? formatJsonIdentifier(identifierOf(part)) : []))
      .join('/yang-ext:mount');
    const data = after && withData ? `,"data":${write(new JsonWriter(schema), after)}` : '';
    return `{"path":${JSON.stringify(text)},"operation":"${operationOf(before, after)}"${data}}`;
  };
  return {
    time: new Date().toISOString(),
    name: 'sal-remote:data-changed-notification',
    size: changed.reduce((nodes, { before, after }) => nodes + countOf(before) + countOf(after), 0) * BYTES_PER_NODE,
    xml(detail) {
      const events = eventsFor(detail).map((event) => inXml(event, detail.withData));
      return `<data-changed-notification xmlns="${NAMESPACE}">${events.join('')}</data-changed-notification>`;
    },
    json(detail, encoding) {
      const module = encoding === 'json-odl6' ? NAMESPACE.replaceAll(':', '-') : 'sal-remote';
      const events = eventsFor(detail).map((event) => inJson(event, detail.withData));
      return `"${module}:data-changed-notification":{"data-change-event":[${events}]}`;
    },
  };
}

function operationOf(before: DataNode | undefined, after: DataNode | undefined): string {
  return before ? (after ? 'updated' : 'deleted') : 'created';
}

/** A node with no leaves, or whose entries only changed their order, stands for itself. */
function leavesOf(difference: Difference): Difference[] {
  const { before, after, path } = difference;
  if (before && after) return [difference];
  return [...walk((before ?? after) as DataNode, path)]
    .filter(([data]) => data.children.size === 0)
    .map(([data, at]) => ({ path: at, before: before && data, after: after && data }));
}

function countOf(data: DataNode | undefined): number {
  let count = data ? 1 : 0;
  for (const member of data?.children.values() ?? []) count += countOf(member);
  return count;
}
