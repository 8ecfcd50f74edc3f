import type { OpenApiObject } from './components.ts';
import { ID_MARK } from './resource-paths.ts';
import type { SharedComponents } from './shared-components.ts';

const HOW = 'Server-Sent Events, or a WebSocket. The reply does not end, so use curl -N or ofgate watch, not Execute.';

/** The event streams of a mount, or of the gateway. `notifications` are the members that an event can have. */
export function streamPaths(
  isMount: boolean,
  notifications: readonly [string, OpenApiObject][],
  shared: SharedComponents,
): [string, OpenApiObject][] {
  const event = {
    type: 'object',
    description: 'The data of one event.',
    properties: {
      'ietf-restconf:notification': {
        type: 'object',
        properties: { 'event-time': { type: 'string' }, ...Object.fromEntries(notifications) },
      },
    },
  };
  const named = { name: 'name', in: 'path', required: true, schema: { type: 'string' }, example: 'NETCONF' };
  const streams: [string, string, OpenApiObject[]][] = isMount
    ? [[`node=${ID_MARK}`, "The device's notifications", shared.query('stream')]]
    : [
        ['nodes', 'The notifications of every device, or the changes of their data', shared.query('select', 'data')],
        ['{name}', 'A stream that restconf-state lists', [named]],
      ];
  return streams.flatMap(([name, summary, parameters]) =>
    Object.entries({ json: event, xml: { type: 'string' } }).map(([encoding, schema]): [string, OpenApiObject] => [
      `/rests/streams/${encoding}/${name}`,
      {
        get: {
          tags: ['streams'],
          summary,
          description: HOW,
          parameters: [...parameters, ...shared.query('filter', 'start-time', 'stop-time')],
          responses: shared.responses({
            200: { description: 'Events', content: { 'text/event-stream': { schema } } },
            204: 'The stop-time has passed, and no event is left.',
          }),
        },
      },
    ]),
  );
}
