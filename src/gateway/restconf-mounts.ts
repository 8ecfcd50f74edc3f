import { higher } from '../access/grants.ts';
import { Guarded } from '../access/guard.ts';
import { DEVICE, GATEWAY } from '../access/rules.ts';
import { ControllerConfig } from '../compat/controller-config.ts';
import type { Caller } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import { absentAt } from '../data/errors.ts';
import { extended, type Procedure, type View } from '../data/extensions.ts';
import { type Path, startsWith } from '../data/path/path.ts';
import { formatUrlPath } from '../data/path/url.ts';
import type { Query } from '../data/query.ts';
import { printable } from '../data/xml/escape.ts';
import { type Devices, NoSuchNode } from '../inventory/devices.ts';
import { nodePath } from '../inventory/model.ts';
import { ownScope } from '../inventory/own-scope.ts';
import type { Topology } from '../inventory/topology.ts';
import { canNotify, listStreams } from '../mount/connection/subscription.ts';
import type { Connected } from '../mount/mount.ts';
import { findCapability } from '../netconf/hello.ts';
import type { Mounts } from '../restconf/exchange.ts';
import { libraryViews } from '../restconf/library.ts';
import type { Log } from '../runtime/log.ts';
import type { StreamLocations } from '../streams/core/locations.ts';
import { subscriptionProcedure } from '../streams/device/create-subscription.ts';
import { DEFAULT_STREAM } from '../streams/device/device-feed.ts';
import { nodeStream, type Streams } from '../streams/streams.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema } from '../yang/schema.ts';

/** The modules that `restconfMounts` needs in the gateway's own schema. */
export const RESTCONF_MODULES: readonly string[] = ['ietf-yang-library', 'ietf-restconf-monitoring'];

export const YANGLIB_ROOT = '/yanglib/schemas';

const CAPABILITIES = 'depth:1.0 fields:1.0 filter:1.0 replay:1.0 with-defaults:1.0 yang-patch:1.0';

export interface MountSources {
  readonly stored: Omit<Datastore, 'invoke'>;
  readonly procedures: readonly Procedure[];
  readonly views: readonly View[];
  readonly topology: Pick<Topology, 'has' | 'catalogue'>;
  readonly devices: Devices;
  readonly streams: Streams;
  readonly locations: StreamLocations;
  readonly audit: Log;
}

export interface RestconfMounts {
  /** The gateway's own data, with no access check. */
  readonly own: Datastore;
  mountsFor(caller: Caller): Mounts;
}

/** The data that RESTCONF serves, with what RFC 8040 §9 and §10 ask of a server added to the gateway and to each mount. */
export async function restconfMounts(sources: MountSources): Promise<RestconfMounts> {
  const { stored, procedures, topology, devices, streams, locations, audit } = sources;
  const { schema } = stored;
  const controllerConfig = await ControllerConfig.over(stored);
  const ofMounts = await compileSchema(await withBundled([], [...RESTCONF_MODULES, 'notifications']));
  const ownStreams = ({ path, baseUrl, by }: Query): object[] =>
    streams.list(path[2]?.keys?.[0]?.text, by).map((name) => ({ name, access: locations.access(baseUrl, name) }));
  const library = libraryViews(schema, {
    schema,
    others: () => topology.catalogue(),
    pathOf: ({ name, revision }) => `${YANGLIB_ROOT}/${name}${revision && `/${revision}`}`,
  });
  const data: MountSources['stored'] = {
    schema,
    read: (query, sink) =>
      (topology.has(controllerConfig.id) ? undefined : controllerConfig.readWithOwnNode(query, sink)) ??
      stored.read(query, sink),
    edit: (edits, options) => stored.edit(edits, options),
  };
  const own = extended(
    schema,
    { views: [...library, ...sources.views, stateView(schema, ownStreams)], procedures },
    data,
  );
  const nodes = nodePath(schema);
  const asGateway = (datastore: Datastore, caller: Caller): Datastore =>
    new Guarded(datastore, {
      caller,
      scope: ownScope(caller, devices.directory, schema),
      policy: GATEWAY,
      node: undefined,
      audit,
    });

  const mountAt = (path: Path, caller: Caller): Datastore => {
    const id = mountedNodeAt(path, nodes);
    // controller-config is another way to write the topology, so the gateway's rules apply to it and not a device's.
    if (id === controllerConfig.id && !topology.has(id) && caller.role !== 'none')
      return asGateway(controllerConfig, caller);
    try {
      return devices.deviceFor(id, caller);
    } catch (error) {
      throw error instanceof NoSuchNode ? absentAt(path, 'there is no such node') : error;
    }
  };
  const describe = (path: Path, caller: Caller): Datastore => {
    const id = mountedNodeAt(path, nodes);
    const views = libraryViews(ofMounts, {
      schema: mountAt(path, caller).schema,
      pathOf: ({ name, revision }) =>
        `/rests/modules${formatUrlPath({ mountPoint: path, path: [] })}${name}${revision && `?revision=${revision}`}`,
    });
    const basicMode = topology.has(id) ? basicModeOf(devices.mountFor(id).connected()) : undefined;
    const description = extended(ofMounts, {
      views: [...views, stateView(ofMounts, (query) => deviceStreams(sources, id, query), basicMode)],
      procedures: [subscriptionProcedure(ofMounts, streams, id, caller)],
    });
    // Whoever may read any part of a device needs its description.
    const reader = { ...caller, role: higher(devices.directory.rightsOn(id, caller).role, 'read-only') };
    return new Guarded(description, { caller: reader, policy: DEVICE, node: id, audit });
  };
  return {
    own,
    mountsFor: (caller) => ({
      own: asGateway(own, caller),
      mountAt: (path) => mountAt(path, caller),
      describe: (path) => describe(path, caller),
    }),
  };
}

/** The id of the node at a mount point. `nodes` is the path of the list of nodes. */
function mountedNodeAt(path: Path, nodes: Path): string {
  const id = path.length === nodes.length && startsWith(path, nodes) ? path.at(-1)?.keys?.[0]?.text : undefined;
  if (id === undefined) throw absentAt(path, 'nothing is mounted here; only nodes of topology-netconf are');
  return id;
}

/** A read without `with-defaults` gives what the device gives, so a mount has the device's basic mode. */
function basicModeOf({ hello }: Connected): string | undefined {
  const announced = findCapability(hello.capabilities, 'with-defaults')?.get('basic-mode');
  return ['report-all', 'trim', 'explicit'].find((mode) => mode === announced);
}

function stateView(
  schema: Schema,
  streams: (query: Query) => Promise<object[]> | object[],
  basicMode = 'explicit',
): View {
  const capability = [`defaults:1.0?basic-mode=${basicMode}`, ...CAPABILITIES.split(' ')].map(
    (name) => `urn:ietf:params:restconf:capability:${name}`,
  );
  return {
    node: descendant(schema.root, 'restconf-state'),
    async build(query) {
      const wantsStreams = query.path[1]?.node.name !== 'capabilities';
      return { capabilities: { capability }, streams: { stream: wantsStreams ? await streams(query) : [] } };
    },
  };
}

async function deviceStreams({ devices, locations }: MountSources, id: string, { baseUrl }: Query): Promise<object[]> {
  const connected = devices.mountFor(id).connected();
  if (!canNotify(connected)) return [];
  const listed = new Map((await listStreams(connected.session)).map((stream) => [printable(stream.name), stream]));
  return [...new Set([DEFAULT_STREAM, ...listed.keys()])].map((name) => {
    const { description, canReplay, logCreated = '' } = listed.get(name) ?? {};
    const created = Date.parse(logCreated);
    return {
      name,
      description: description && printable(description),
      'replay-support': canReplay,
      'replay-log-creation-time': canReplay && created > 0 ? new Date(created).toISOString() : undefined,
      access: locations.access(
        baseUrl,
        nodeStream(id),
        name === DEFAULT_STREAM ? '' : `?stream=${encodeURIComponent(name)}`,
      ),
    };
  });
}
