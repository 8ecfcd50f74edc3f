import { Agent, type Dispatcher, request } from 'undici';
import { authorizationOf } from '../client/transport.ts';
import { describeSocketError } from '../netconf/transport/link.ts';
import { isObject, type JsonObject, objectsAt, valueAt } from './plain-json.ts';

export interface SourceOptions {
  /** With or without the root of the API. */
  readonly url: string;
  readonly username: string;
  readonly password: string;
  /** The certificates to trust, in PEM, in place of the usual ones. */
  readonly ca?: string | undefined;
}

/** The top-level containers that a migration copies, from either side. */
export const CONTAINERS = [
  'network-topology:network-topology',
  'netconf-keystore:keystore',
  'odl-netconf-callhome-server:netconf-callhome-server',
  'netconf-node-optional:netconf-node-fields-optional',
] as const;

export interface SourceConfiguration {
  /** The URL at which the API was found. */
  readonly root: string;
  /** Each of `CONTAINERS` that exists, as a member. */
  readonly data: JsonObject;
  /** The modules of the config subsystem, by which the oldest releases mounted devices. */
  readonly modules: readonly JsonObject[];
}

interface Reply {
  readonly url: string;
  readonly status: number;
  readonly json: unknown;
}

const DRAFT_ROOT = '/restconf/config';
/** Newest first, since a release may also serve the root of the one before. */
const ROOTS = ['/restconf/data', '/rests/data', DRAFT_ROOT];
const CONFIG_MODULES =
  'network-topology:network-topology/topology/topology-netconf/node/controller-config/yang-ext:mount/config:modules';

/** Reads a running OpenDaylight's configuration. Sends nothing but GET, and follows no redirect. */
export async function readSource(options: SourceOptions): Promise<SourceConfiguration> {
  const dispatcher = new Agent({ connect: { ca: options.ca } });
  const read = (root: string, path: string): Promise<Reply> =>
    get(`${root}/${path}${root.endsWith(DRAFT_ROOT) ? '' : '?content=config'}`, options, dispatcher);
  try {
    const [topologies, ...others] = CONTAINERS;
    const [root, reply] = await findRoot(options.url, (candidate) => read(candidate, topologies));
    const data = { ...contentOf(reply) };
    for (const name of others) Object.assign(data, contentOf(await read(root, name)));
    const subsystem = root.endsWith(DRAFT_ROOT) ? contentOf(await read(root, CONFIG_MODULES)) : {};
    return { root, data, modules: objectsAt(subsystem, 'modules', 'module') };
  } finally {
    await dispatcher.destroy();
  }
}

async function findRoot(url: string, probe: (root: string) => Promise<Reply>): Promise<[root: string, reply: Reply]> {
  const [, base, given = ''] = /^(.*?[^/])(\/rests(?:\/data)?|\/restconf(?:\/data|\/config)?)?\/*$/.exec(url) ?? [];
  const tried: [string, Reply][] = [];
  for (const root of ROOTS.filter((path) => path.startsWith(given)).map((path) => base + path)) {
    const reply = await probe(root);
    if (reply.status === 200 && valueAt(reply.json, 'network-topology')) return [root, reply];
    tried.push([root, reply]);
  }
  // A root that does not exist may say data-missing too, so that means "no topology" only if no other root failed.
  const empty = tried.find(([, reply]) => tagOf(reply) === 'data-missing');
  if (empty && tried.every(([, { status }]) => status < 500 && status !== 403)) return empty;
  const answers = tried.map(([root, { status }]) => `${root} answers ${status}`).join(', ');
  throw new Error(`cannot read OpenDaylight's topology: ${answers}; check the port, which is usually 8181 or 8182`);
}

async function get(url: string, login: SourceOptions, dispatcher: Dispatcher): Promise<Reply> {
  const headers = { accept: 'application/json', authorization: authorizationOf(login) };
  const [status, text] = await request(url, { method: 'GET', headers, dispatcher })
    .then(async ({ statusCode, body }) => [statusCode, await body.text()] as const)
    .catch((error: Error) => {
      throw new Error(`${login.url}: ${describeSocketError(error)}`);
    });
  if (status === 401) throw new Error(`OpenDaylight at ${login.url} refused the login of "${login.username}"`);
  try {
    return { url, status, json: JSON.parse(text) };
  } catch {
    return { url, status, json: undefined };
  }
}

/** Empty if there is no such data, or its module is not installed. An error's message may quote secrets, so is left out. */
function contentOf(reply: Reply): JsonObject {
  const { url, status, json } = reply;
  if (status === 200 && isObject(json)) return json;
  if (status < 500 && ['data-missing', 'unknown-element'].includes(String(tagOf(reply)))) return {};
  throw new Error(`OpenDaylight answers GET ${url} with ${status === 200 ? 'text that is not JSON' : status}`);
}

function tagOf({ json }: Reply): unknown {
  return objectsAt(json, 'errors', 'error')[0]?.['error-tag'];
}
