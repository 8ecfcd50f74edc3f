import { formatData } from '../../data/output/writers.ts';
import { formatJsonIdentifier, formatXmlIdentifier, mountedIdentifierOf } from '../../data/path/instance-identifier.ts';
import type { Path } from '../../data/path/path.ts';
import type { Difference } from '../../data/tree/diff.ts';
import { type DataNode, walk } from '../../data/tree/tree.ts';
import { escapeText } from '../../data/xml/escape.ts';
import { declarePrefixes } from '../../data/xml/values.ts';
import { type Interruptible, mapping } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Notice, RenderOptions } from '../core/notice.ts';

const NAMESPACE = 'urn:opendaylight:params:xml:ns:yang:controller:md:sal:remote';
const BYTES_PER_NODE = 200;

export interface ChangeContext {
  readonly schema: Schema;
  /** Where the data is mounted, if it belongs to a device. */
  readonly mountPoint: Path | undefined;
}

export interface ChangedInstance extends Difference {
  /** The differences at or below the instance. */
  readonly topmost: readonly Difference[];
}

/** OpenDaylight's `data-changed-notification`, for subscribed instances that have changed. */
export function* changeNotice(
  changed: readonly ChangedInstance[],
  { schema, mountPoint }: ChangeContext,
): Interruptible<Notice> {
  // A device's subtree may be large, so only the nodes that differ are sent by default. OpenDaylight has no such
  // streams for devices, so no script expects the whole subtree.
  const eventsFor = ({ grain = mountPoint ? 'topmost' : 'whole' }: RenderOptions): readonly Difference[] => {
    if (grain === 'whole') return changed;
    const topmost = changed.flatMap((instance) => instance.topmost);
    return grain === 'topmost' ? topmost : topmost.flatMap(leavesOf);
  };
  const inXml = ({ path, before, after }: Difference, withData: boolean): string => {
    const { text, modules } = formatXmlIdentifier(mountedIdentifierOf({ mountPoint, path }), schema);
    // The gateway and the device may both have a module of one name, whose prefix can be declared only once.
    const prefixes = declarePrefixes(new Map([...modules].map((module) => [module.name, module])).values());
    const data = after && withData ? `<data>${formatData(after, schema, 'xml')}</data>` : '';
    const operation = `<operation>${operationOf(before, after)}</operation>`;
    return `<data-change-event><path${prefixes}>${escapeText(text)}</path>${operation}${data}</data-change-event>`;
  };
  const inJson = ({ path, before, after }: Difference, withData: boolean): string => {
    const text = formatJsonIdentifier(mountedIdentifierOf({ mountPoint, path }));
    const data = after && withData ? `,"data":${formatData(after, schema, 'json')}` : '';
    return `{"path":${JSON.stringify(text)},"operation":"${operationOf(before, after)}"${data}}`;
  };
  const counts = yield* mapping(changed, ({ before, after }) => countOf(before) + countOf(after));
  return {
    time: new Date().toISOString(),
    name: 'sal-remote:data-changed-notification',
    size: counts.reduce((sum, count) => sum + count, 0) * BYTES_PER_NODE,
    xml(rendering) {
      const events = eventsFor(rendering).map((event) => inXml(event, rendering.withData));
      return `<data-changed-notification xmlns="${NAMESPACE}">${events.join('')}</data-changed-notification>`;
    },
    json(rendering, format) {
      const module = format === 'json-odl6' ? NAMESPACE.replaceAll(':', '-') : 'sal-remote';
      const events = eventsFor(rendering).map((event) => inJson(event, rendering.withData));
      return `"${module}:data-changed-notification":{"data-change-event":[${events}]}`;
    },
  };
}

function operationOf(before: DataNode | undefined, after: DataNode | undefined): string {
  return before ? (after ? 'updated' : 'deleted') : 'created';
}

/** Splits a difference into its leaves. An empty node, or one whose entries were only reordered, stays as it is. */
function leavesOf(difference: Difference): Difference[] {
  const { before, after, path } = difference;
  if (before && after) return [difference];
  return [...walk((before ?? after) as DataNode, path)]
    .filter(([data]) => data.children.size === 0)
    .map(([data, at]) => ({ path: at, before: before && data, after: after && data }));
}

function countOf(data: DataNode | undefined): number {
  if (!data?.children.size) return data ? 1 : 0;
  let count = 1;
  for (const member of data.children.values()) count += countOf(member);
  return count;
}
