import { errorAt } from '../data/errors.ts';
import { escapeAttribute, textElement } from '../data/xml/escape.ts';
import { RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import { qualifiedName, type SchemaNode } from '../yang/schema.ts';
import type { Exchange, Response } from './exchange.ts';
import { respond } from './output.ts';
import { parseDepth } from './parameters.ts';

// The fixed resources of RFC 8040 §3.3, which no YANG datastore holds.

const LIBRARY_VERSION = '2019-01-04';
const API_CHILDREN = [
  { name: 'data' },
  { name: 'operations' },
  { name: 'yang-library-version', text: LIBRARY_VERSION },
];

function inAcceptedEncoding(exchange: Exchange, name: string, json: unknown, xml: string): Response {
  return respond(exchange, 200, [
    exchange.accept.encoding === 'json'
      ? JSON.stringify({ [`ietf-restconf:${name}`]: json })
      : `<${name} xmlns="${RESTCONF_NAMESPACE}">${xml}</${name}>`,
  ]);
}

/**
 * The children that `fields` and `depth` select (§4.8.2, §4.8.3). `spellingsOf` gives the names that a child has in
 * `fields`. No child of these resources has children to select in turn.
 */
function selectedOf<Child>(
  { parameters, dialect }: Exchange,
  children: readonly Child[],
  spellingsOf: (child: Child) => string[],
): readonly Child[] {
  const forData = (['content', 'with-defaults'] as const).find((name) => parameters[name] !== undefined);
  if (forData && !dialect.writesTakeContent) throw errorAt([], 'invalid-value', `${forData} goes with data`);
  const depth = parseDepth(parameters.depth);
  const fields = parameters.fields?.split(';');
  if (!fields) return depth === 1 ? [] : children;
  const known = children.flatMap(spellingsOf);
  const unknown = fields.find((field) => !known.includes(field));
  if (unknown !== undefined)
    throw errorAt([], 'invalid-value', `in fields, there is no ${quote(unknown)} here${suggest(unknown, known)}`);
  return children.filter((child) => spellingsOf(child).some((name) => fields.includes(name)));
}

export function getApiRoot(exchange: Exchange): Response {
  const children = selectedOf(exchange, API_CHILDREN, ({ name }) => [name, `ietf-restconf:${name}`]);
  return inAcceptedEncoding(
    exchange,
    'restconf',
    Object.fromEntries(children.map(({ name, text }) => [name, text ?? {}])),
    children.map(({ name, text }) => textElement(name, text) || `<${name}/>`).join(''),
  );
}

export function getLibraryVersion(exchange: Exchange): Response {
  selectedOf(exchange, [], () => []);
  return inAcceptedEncoding(exchange, 'yang-library-version', LIBRARY_VERSION, LIBRARY_VERSION);
}

export function getOperations(exchange: Exchange): Response {
  const all = exchange.datastore.schema.root.declared.filter(({ kind }) => kind === 'rpc');
  const rpcs = selectedOf(exchange, all, (rpc) => [qualifiedName(rpc), rpc.name]);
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
