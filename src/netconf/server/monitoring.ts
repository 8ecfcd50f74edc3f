import { rpcError } from '../../data/errors.ts';
import { dataOf } from '../../data/json/syntax.ts';
import type { Selection } from '../../data/query.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { childText, ownText, type XmlElement } from '../../data/xml/element.ts';
import { escapeText } from '../../data/xml/escape.ts';
import { MONITORING_NAMESPACE } from '../../data/xml/namespaces.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Schema, Submodule } from '../../yang/schema.ts';
import { required } from './parameters.ts';
import type { NetconfServer } from './server.ts';

function sourcesOf(schema: Schema): (Submodule & { readonly namespace: string })[] {
  return [...schema.modules.values()].flatMap((module) => [
    module,
    ...module.submodules.map((submodule) => ({ ...submodule, namespace: module.namespace })),
  ]);
}

const STATE = 'ietf-netconf-monitoring:netconf-state';

/** Cached, since each client reads the list as it connects, and a thousand simulated switches share one schema. */
const schemaLists = new WeakMap<Schema, DataNode>();

/** Whether a top-level node comes from the server itself, and not from its datastore. */
export function isServerState({ node }: Selection): boolean {
  return node.module.name === 'ietf-netconf-monitoring' || node.module.name === 'nc-notifications';
}

/** A tree that holds `/netconf-state` (RFC 6022) and `/netconf` (RFC 5277), or at least what is selected of them. */
export function serverState(server: NetconfServer, selection: readonly Selection[] | undefined): DataNode {
  const { schema } = server.datastore;
  const list = schemaLists.get(schema) ?? schemaList(schema);
  schemaLists.set(schema, list);
  if (selection?.every(({ children }) => children?.every(({ node }) => node.name === 'schemas'))) return list;
  const changing = dataOf(schema, schema.root, {
    'nc-notifications:netconf': server.events.streams,
    [STATE]: {
      capabilities: { capability: server.capabilities },
      datastores: {
        datastore: server.targets.map((name) => {
          const lock = server.locks.get(name);
          return {
            name,
            locks: lock && { 'global-lock': { 'locked-by-session': lock.session, 'locked-time': lock.time } },
          };
        }),
      },
      sessions: {
        session: [...server.sessions.values()].map(({ id, username, host, loginTime }) => ({
          'session-id': id,
          transport: 'netconf-ssh',
          username,
          'source-host': host,
          'login-time': loginTime,
        })),
      },
    },
  });
  return mergeTrees(changing, list);
}

function schemaList(schema: Schema): DataNode {
  const entries = sourcesOf(schema).map(({ name, revision, namespace }) => ({
    identifier: name,
    version: revision,
    format: 'yang',
    namespace,
    location: ['NETCONF'],
  }));
  return dataOf(schema, schema.root, { [STATE]: { schemas: { schema: entries } } });
}

export function getSchema(schema: Schema, request: XmlElement): string {
  const identifier = ownText(required(request, 'identifier')).trim();
  const version = childText(request, 'version');
  const isYang = /^([\w.-]+:)?yang$/.test(childText(request, 'format') ?? 'yang');
  const found = sourcesOf(schema).find(
    ({ name, revision }) => name === identifier && (!version || version === revision),
  );
  if (!found || !isYang) {
    throw rpcError(
      'application',
      'invalid-value',
      `there is no such schema: ${quote(version ? `${identifier}@${version}` : identifier)}`,
    );
  }
  return `<data xmlns="${MONITORING_NAMESPACE}">${escapeText(found.text)}</data>`;
}
