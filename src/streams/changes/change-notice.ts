import { formattingData } from '../../data/output/writers.ts';
import { formatJsonIdentifier, formatXmlIdentifier, mountedIdentifierOf } from '../../data/path/instance-identifier.ts';
import type { Path } from '../../data/path/path.ts';
import type { Difference } from '../../data/tree/diff.ts';
import { type DataNode, walk } from '../../data/tree/tree.ts';
import { escapeText } from '../../data/xml/escape.ts';
import { declarePrefixes } from '../../data/xml/values.ts';
import { type Interruptible, mapping, runAtOnce, sequence } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { EventFormat, Notice, RenderOptions } from '../core/notice.ts';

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
export function* changeNotice(changed: readonly ChangedInstance[], context: ChangeContext): Interruptible<Notice> {
  const counts = yield* mapping(changed, ({ before, after }) => countOf(before) + countOf(after));
  const writing = (rendering: RenderOptions, format: EventFormat): Interruptible<string> =>
    writingChanges(changed, context, rendering, format);
  return {
    time: new Date().toISOString(),
    name: 'sal-remote:data-changed-notification',
    size: counts.reduce((sum, count) => sum + count, 0) * BYTES_PER_NODE,
    xml: (rendering) => runAtOnce(writing(rendering, 'xml')),
    json: (rendering, format) => runAtOnce(writing(rendering, format)),
    writing,
  };
}

function* writingChanges(
  changed: readonly ChangedInstance[],
  context: ChangeContext,
  { grain, withData }: RenderOptions,
  format: EventFormat,
): Interruptible<string> {
  // A device's subtree may be large, so only the nodes that differ are sent by default. OpenDaylight has no such
  // streams for devices, so no script expects the whole subtree.
  const events = eventsOf(changed, grain ?? (context.mountPoint ? 'topmost' : 'whole'));
  const texts = yield* sequence(events, (event) => (format === 'xml' ? inXml : inJson)(event, context, withData));
  if (format === 'xml')
    return `<data-changed-notification xmlns="${NAMESPACE}">${texts.join('')}</data-changed-notification>`;
  const module = format === 'json-odl6' ? NAMESPACE.replaceAll(':', '-') : 'sal-remote';
  return `"${module}:data-changed-notification":{"data-change-event":[${texts}]}`;
}

function* eventsOf(changed: readonly ChangedInstance[], grain: RenderOptions['grain']): Generator<Difference> {
  for (const instance of changed) {
    if (grain === 'whole') yield instance;
    else if (grain === 'topmost') yield* instance.topmost;
    else for (const difference of instance.topmost) yield* leavesOf(difference);
  }
}

function* inXml(
  { path, before, after }: Difference,
  { schema, mountPoint }: ChangeContext,
  withData: boolean,
): Interruptible<string> {
  const { text, modules } = formatXmlIdentifier(mountedIdentifierOf({ mountPoint, path }), schema);
  // The gateway and the device may both have a module of one name, whose prefix can be declared only once.
  const prefixes = declarePrefixes(new Map([...modules].map((module) => [module.name, module])).values());
  const data = after && withData ? `<data>${yield* formattingData(after, schema, 'xml')}</data>` : '';
  const operation = `<operation>${operationOf(before, after)}</operation>`;
  return `<data-change-event><path${prefixes}>${escapeText(text)}</path>${operation}${data}</data-change-event>`;
}

function* inJson(
  { path, before, after }: Difference,
  { schema, mountPoint }: ChangeContext,
  withData: boolean,
): Interruptible<string> {
  const text = formatJsonIdentifier(mountedIdentifierOf({ mountPoint, path }));
  const data = after && withData ? `,"data":${yield* formattingData(after, schema, 'json')}` : '';
  return `{"path":${JSON.stringify(text)},"operation":"${operationOf(before, after)}"${data}}`;
}

function operationOf(before: DataNode | undefined, after: DataNode | undefined): string {
  return before ? (after ? 'updated' : 'deleted') : 'created';
}

/** Splits a difference into its leaves. An empty node, or one whose entries were only reordered, stays as it is. */
function* leavesOf(difference: Difference): Generator<Difference> {
  const { before, after, path } = difference;
  if (before && after) yield difference;
  else {
    for (const [data, at] of walk((before ?? after) as DataNode, path))
      if (data.children.size === 0) yield { path: at, before: before && data, after: after && data };
  }
}

function countOf(data: DataNode | undefined): number {
  if (!data?.children.size) return data ? 1 : 0;
  let count = 1;
  for (const member of data.children.values()) count += countOf(member);
  return count;
}
