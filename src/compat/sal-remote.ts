import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { errorAt, missingElement } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { parseIdentifierSteps, type WrittenStep } from '../data/path/instance-identifier.ts';
import { childNamed, textOf, textsOf } from '../data/tree/tree.ts';
import { ownText } from '../data/xml/element.ts';
import type { XmlScope } from '../data/xml/tag.ts';
import type { Topology } from '../inventory/topology.ts';
import { parseModuleCapability } from '../netconf/hello.ts';
import type { UrlRoot } from '../restconf/dialect.ts';
import type { ChangeScope } from '../streams/changes/change-feed.ts';
import type { ChangeRequest } from '../streams/changes/change-names.ts';
import { nodeIdAt, resolveWatchedPath } from '../streams/changes/watched-path.ts';
import type { StreamLocations } from '../streams/core/locations.ts';
import { knownNotifications } from '../streams/device/known-notifications.ts';
import { CHOSEN_PREFIX, type Streams } from '../streams/streams.ts';
import { descendant, qualifiedName, type Schema } from '../yang/schema.ts';

/** The modules that `streamProcedures` needs in the gateway's own schema. */
export const STREAM_MODULES: readonly string[] = ['sal-remote', 'sal-remote-augment', 'odl-device-notification'];

/** OpenDaylight's RPCs that create streams. */
export function streamProcedures(
  schema: Schema,
  streams: Streams,
  topology: Topology,
  locations: StreamLocations,
  roots: readonly UrlRoot[],
): Procedure[] {
  const isJson = ({ input }: Call): boolean => textOf(input, 'notification-output-type') === 'JSON';
  const scopeIn = ({ input, baseUrl }: Call): string | undefined =>
    roots.find(({ prefix }) => prefix === baseUrl?.root)?.dialect.heedsScope === false
      ? undefined
      : textOf(input, 'scope');
  const changes = async (call: Call): Promise<object> => {
    const { steps, scope } = pathIn(call);
    const request: ChangeRequest = {
      steps,
      datastore: textOf(call.input, 'datastore') === 'OPERATIONAL' ? 'OPERATIONAL' : 'CONFIGURATION',
      // Today's OpenDaylight has no scopes, so a script that gives none expects every change.
      scope: (scopeIn(call) ?? 'SUBTREE') as ChangeScope,
      isJson: isJson(call),
    };
    return { 'stream-name': await streams.createChanges(request, call.by as Caller, scope) };
  };
  const device = async (call: Call): Promise<object> => {
    const { steps, scope } = pathIn(call);
    const { mountPoint, path } = resolveWatchedPath(streams.channels.sourcesFor(call.by as Caller), steps, scope);
    const id = nodeIdAt(schema, mountPoint ?? path);
    const encoded = encodeURIComponent(id);
    return {
      'stream-name': await streams.subscribeDevice(id, call.by as Caller),
      'stream-path': locations.notif(call.baseUrl, encoded, `notificationType=${encoded}`),
    };
  };
  const chosen = async (call: Call): Promise<object> => {
    const known = knownNotifications(schema, topology);
    const names = textsOf(call.input, 'notifications').map((text) => {
      const qname = parseModuleCapability(text);
      const found = known.nodes.find((node) =>
        qname ? node.name === qname.name && node.module.namespace === qname.namespace : qualifiedName(node) === text,
      );
      if (found) return qualifiedName(found);
      // In a cluster, the module may be loaded only at another member.
      if (topology.isClustered && /^[\w.-]+:[\w.-]+$/.test(text) && !known.rulesOut(text)) return text;
      throw errorAt(call.path, 'invalid-value', known.describeUnknown(text));
    });
    if (names.length === 0) throw missingElement(call.path, 'notifications', 'needs the names of notifications');
    const name = `${CHOSEN_PREFIX}${[...new Set(names)].sort()}${isJson(call) ? '/JSON' : ''}`;
    return { 'notification-stream-identifier': await streams.find(name, call.by as Caller) };
  };
  return Object.entries({
    'create-data-change-event-subscription': changes,
    'subscribe-device-notification': device,
    'create-notification-stream': chosen,
  }).map(([name, run]) => ({ node: descendant(schema.root, name), run }));
}

function pathIn({ path, input }: Call): { steps: WrittenStep[]; scope: XmlScope } {
  const element = childNamed(input, 'path')?.any;
  if (!element) throw missingElement(path, 'path', 'needs a path');
  return { steps: parseIdentifierSteps(ownText(element)), scope: element.scope };
}
