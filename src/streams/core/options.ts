import { rpcError } from '../../data/errors.ts';
import { parseSelector, type Selector } from '../../data/selector.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import { compileFilter, type EventFilter } from './filter.ts';
import type { RenderOptions } from './notice.ts';

/** What a listener asks of a stream. */
export interface ListenOptions {
  /** The name of one of the device's own streams. */
  readonly stream: string | undefined;
  readonly filter: { readonly text: string; readonly matches: EventFilter } | undefined;
  readonly select: Selector | undefined;
  /** A path under the mounts, as in a URL. The stream then has the changes there, in place of notifications. */
  readonly data: string | undefined;
  readonly startTime: string | undefined;
  readonly stopTime: string | undefined;
  readonly rendering: RenderOptions;
  readonly lastEventId: string | undefined;
}

const GRAINS = {
  'odl-leaf-nodes-only': 'leaves',
  'changed-leaf-nodes-only': 'leaves',
  'odl-child-nodes-only': 'topmost',
} as const;
const SKIP_DATA = 'odl-skip-notification-data';
const NAMES = [
  'stream',
  'filter',
  'select',
  'data',
  'start-time',
  'stop-time',
  'end-time',
  'last-event-id',
  'notificationType',
  SKIP_DATA,
  ...Object.keys(GRAINS),
];
/** YANG's `date-and-time`, which is what the device will check the time against. */
const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)T(?:[01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

export function parseListenOptions(query: string, lastEventId?: string): ListenOptions {
  const parameters = new URLSearchParams(query);
  for (const name of parameters.keys()) {
    if (!NAMES.includes(name)) throw invalid(`a stream has no parameter ${quote(name)}${suggest(name, NAMES)}`);
    if (parameters.getAll(name).length > 1) throw invalid(`${name} is given twice`);
  }
  if (parameters.has('stop-time') && parameters.has('end-time'))
    throw invalid('end-time is another name for stop-time; give one of them');
  if (parameters.get('stream') === '') throw invalid("stream needs the name of a device's stream, such as NETCONF");
  if (parameters.has('data') && parameters.has('stream')) throw invalid('data and stream exclude each other');
  const isSet = (name: string): boolean => {
    const value = parameters.get(name) ?? 'false';
    if (value !== 'true' && value !== 'false') throw invalid(`${name} must be true or false, not ${quote(value)}`);
    return value === 'true';
  };
  const [grain, another] = (Object.keys(GRAINS) as (keyof typeof GRAINS)[]).filter(isSet);
  if (another) throw invalid(`${grain} and ${another} exclude each other`);
  // A "+" that was not percent-encoded has become a space.
  const timeIn = (name: string): string | undefined => parameters.get(name)?.replace(' ', '+');
  const [startTime, stopTime] = [timeIn('start-time'), timeIn('stop-time') ?? timeIn('end-time')];
  checkTimes(startTime, stopTime);
  const text = parameters.get('filter');
  const withData = !isSet(SKIP_DATA);
  return {
    stream: parameters.get('stream') ?? undefined,
    filter: text === null ? undefined : { text, matches: compileFilter(text) },
    select: parameters.has('select') ? parseSelector(parameters.get('select') as string) : undefined,
    data: parameters.get('data') ?? undefined,
    startTime,
    stopTime,
    rendering: { grain: grain ? GRAINS[grain] : withData ? undefined : 'leaves', withData },
    lastEventId: lastEventId || parameters.get('last-event-id') || undefined,
  };
}

/** The query by which one member asks another for its part of a stream of many nodes' changes. */
export function changesQueryOf({ data = '', select, rendering: { grain, withData } }: ListenOptions): string {
  const [grainName] = Object.entries(GRAINS).find(([, each]) => each === grain) ?? [];
  const parameters = { data, select: select?.text ?? '', [SKIP_DATA]: String(!withData) };
  return `?${new URLSearchParams({ ...parameters, ...(grainName && { [grainName]: 'true' }) })}`;
}

/** RFC 8040 §4.8.7 and §4.8.8. */
export function checkTimes(startTime: string | undefined, stopTime: string | undefined): void {
  for (const [name, text] of Object.entries({ 'start-time': startTime, 'stop-time': stopTime })) {
    if (text !== undefined && !isDateAndTime(text))
      throw invalid(`${name} cannot be ${quote(text)}; write it as 2026-01-31T12:00:00Z`);
  }
  if (startTime === undefined) {
    if (stopTime !== undefined) throw invalid('stop-time needs a start-time');
  } else if (Date.parse(startTime) > Date.now()) throw invalid(`start-time ${startTime} is in the future`);
  else if (stopTime !== undefined && Date.parse(stopTime) < Date.parse(startTime))
    throw invalid('stop-time is before start-time');
}

function isDateAndTime(text: string): boolean {
  const date = DATE_AND_TIME.exec(text)?.[1];
  // Date.parse takes the 30th of February for a day in March.
  return date !== undefined && !Number.isNaN(Date.parse(text)) && new Date(date).toISOString().startsWith(date);
}

function invalid(message: string): Error {
  return rpcError('protocol', 'invalid-value', message);
}
