import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { atEnd } from './scratch.ts';

export type Root = '/restconf/data' | '/rests/data' | '/restconf/config';

interface Options {
  readonly root?: Root;
  readonly login?: string;
  readonly tls?: { readonly key: string; readonly cert: string };
}

export const NETWORK = 'network-topology:network-topology';

/** Members as an augment from another module has them in JSON. */
export const fromModule = (module: string, members: object): object =>
  Object.fromEntries(Object.entries(members).map(([name, value]) => [`${module}:${name}`, value]));

export const nestedNode = (id: string, leaves: object): object => ({
  'node-id': id,
  'netconf-node-topology:netconf-node': leaves,
});

export const flatNode = (id: string, leaves: object): object => ({
  'node-id': id,
  ...fromModule('netconf-node-topology', leaves),
});

export const topologyOf = (node: object[], ...others: object[]): object => ({
  [NETWORK]: { topology: [{ 'topology-id': 'topology-netconf', node }, ...others] },
});

/** Answers reads as OpenDaylight does. `data` has the content of each path below the root, or a status to fail with. */
export async function scriptedOpenDaylight(
  data: object,
  { root = '/restconf/data', login = 'admin:admin', tls }: Options = {},
): Promise<{ url: string; methods: Set<string> }> {
  const methods = new Set<string>();
  const isDraft = root === '/restconf/config';
  const serve = ({ method, url, headers }: IncomingMessage, response: ServerResponse): unknown => {
    methods.add(method);
    const send = (status: number, json: object): unknown => response.writeHead(status).end(JSON.stringify(json));
    const fail = (status: number, tag: string): unknown =>
      send(status, { errors: { error: [{ 'error-type': 'protocol', 'error-tag': tag }] } });
    if (!url.startsWith(`${root}/`)) return response.writeHead(404).end('<html>Not Found</html>');
    if (headers.authorization !== `Basic ${btoa(login)}`) return response.writeHead(401).end();
    const [path, query] = url.slice(root.length + 1).split('?');
    if (query !== (isDraft ? undefined : 'content=config')) return fail(400, 'invalid-value');
    const content = data[path];
    if (typeof content === 'number') return fail(content, 'operation-failed');
    if (!content) return fail(isDraft ? 404 : 409, 'data-missing');
    return send(200, { [isDraft ? path.split(':').at(-1) : path]: content });
  };
  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  atEnd(() => server.close().closeAllConnections());
  return { url: `http${tls ? 's' : ''}://127.0.0.1:${(server.address() as AddressInfo).port}`, methods };
}
