import type { FastifyInstance } from 'fastify';
import { escapeAttribute } from '../src/data/xml/escape.ts';
import { send } from './http.ts';
import { prefixOf } from './proxy.ts';

const xrd = (href: string): string =>
  `<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="${escapeAttribute(href)}"/></XRD>`;
const jrd = (href: string): string => JSON.stringify({ links: [{ rel: 'restconf', href }] });

/** Where RESTCONF is (RFC 8040 §3.1). Clients ask before they log in. */
export function discoveryRoutes(app: FastifyInstance, root: string): void {
  const schema = { tags: ['gateway'], summary: 'Where RESTCONF is', security: [] };
  for (const [url, type, write] of [
    ['/.well-known/host-meta', 'application/xrd+xml', xrd],
    ['/.well-known/host-meta.json', 'application/json', jrd],
  ] as const) {
    app.get(url, { config: { isPublic: true }, schema }, (request, reply) =>
      send(reply, { status: 200, headers: { 'content-type': type }, body: [write(prefixOf(request) + root)] }),
    );
  }
}
