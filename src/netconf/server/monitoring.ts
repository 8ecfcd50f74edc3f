import { rpcError } from '../../data/errors.ts';
import { dataOf } from '../../data/json/syntax.ts';
import type { DataNode } from '../../data/tree.ts';
import { childText, type XmlElement } from '../../data/xml/element.ts';
import { escapeText } from '../../data/xml/escape.ts';
import { MONITORING_NAMESPACE } from '../../data/xml/namespaces.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Schema, Submodule } from '../../yang/schema.ts';
import type { NetconfServer } from './server.ts';

function sourcesOf(schema: Schema): (Submodule & { readonly namespace: string })[] {
  return [...schema.modules.values()].flatMap((module) => [
    module,
    ...module.submodules.map((submodule) => ({ ...submodule, namespace: module.namespace })),
  ]);
}

/** A tree that holds `/netconf-state` (RFC 6022) and `/netconf` (RFC 5277). */
export function netconfState(server: NetconfServer): DataNode {
  const { schema } = server.datastore;
  return dataOf(schema, schema.root, {
    'nc-notifications:netconf': server.events.streams,
    'ietf-netconf-monitoring:netconf-state': {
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
      schemas: {
        schema: sourcesOf(schema).map(({ name, revision, namespace }) => ({
          identifier: name,
          version: revision,
          format: 'yang',
          namespace,
          location: ['NETCONF'],
        })),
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
}

export function getSchema(schema: Schema, request: XmlElement): string {
  const identifier = childText(request, 'identifier') ?? '';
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
