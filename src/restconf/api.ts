import { escapeAttribute } from '../data/xml/escape.ts';
import { RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { qualifiedName, type SchemaNode } from '../yang/schema.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond } from './output.ts';

// The fixed resources of RFC 8040 §3.3, which no YANG datastore holds.

const LIBRARY_VERSION = '2019-01-04';

function inAcceptedEncoding(exchange: Exchange, name: string, json: unknown, xml: string): Response {
  return respond(exchange, 200, [
    exchange.accept.encoding === 'json'
      ? JSON.stringify({ [`ietf-restconf:${name}`]: json })
      : `<${name} xmlns="${RESTCONF_NAMESPACE}">${xml}</${name}>`,
  ]);
}

export function getApiRoot(exchange: Exchange): Response {
  return inAcceptedEncoding(
    exchange,
    'restconf',
    { data: {}, operations: {}, 'yang-library-version': LIBRARY_VERSION },
    `<data/><operations/><yang-library-version>${LIBRARY_VERSION}</yang-library-version>`,
  );
}

export function getLibraryVersion(exchange: Exchange): Response {
  return inAcceptedEncoding(exchange, 'yang-library-version', LIBRARY_VERSION, LIBRARY_VERSION);
}

export function getOperations(exchange: Exchange): Response {
  const rpcs = exchange.datastore.schema.root.declared.filter(({ kind }) => kind === 'rpc');
  return inAcceptedEncoding(exchange, 'operations', namesOf(rpcs), rpcs.map(elementOf).join(''));
}

export function getRpc(exchange: Exchange): Response {
  const rpc = exchange.path.at(-1)?.node as SchemaNode;
  return respond(exchange, 200, [
    exchange.accept.encoding === 'json' ? JSON.stringify(namesOf([rpc])) : elementOf(rpc),
  ]);
}

function namesOf(rpcs: readonly SchemaNode[]): object {
  return Object.fromEntries(rpcs.map((rpc) => [qualifiedName(rpc), [null]]));
}

function elementOf({ name, module }: SchemaNode): string {
  return `<${name} xmlns="${escapeAttribute(module.namespace)}"/>`;
}
