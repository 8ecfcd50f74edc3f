import type { FastifyInstance } from 'fastify';
import { STANDARD_ROOT } from '../src/restconf/dialect.ts';
import { send } from './http.ts';

const XRD = `<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="${STANDARD_ROOT}"/></XRD>`;
const JRD = JSON.stringify({ links: [{ rel: 'restconf', href: STANDARD_ROOT }] });

/** Where RESTCONF is (RFC 8040 §3.1). Clients ask before they log in. */
export function discoveryRoutes(app: FastifyInstance): void {
  for (const [url, type, text] of [
    ['/.well-known/host-meta', 'application/xrd+xml', XRD],
    ['/.well-known/host-meta.json', 'application/json', JRD],
  ] as const) {
    app.get(
      url,
      { config: { isPublic: true }, schema: { tags: ['gateway'], summary: 'Where RESTCONF is', security: [] } },
      (_request, reply) => send(reply, { status: 200, headers: { 'content-type': type }, body: [text] }),
    );
  }
}
