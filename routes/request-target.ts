import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { rpcError } from '../src/data/errors.ts';

const ABSOLUTE_FORM = /^https?:\/\/([^/?#@]+)(?:\/|(?=\?)|$)(.*)$/is;

/** A request's target as a path and a query. The authority of an absolute URL replaces `Host` (RFC 9112 §3.2.2). */
export function toOriginForm(request: IncomingMessage): string {
  const { url = '' } = request;
  const [, authority, rest] = (url[0] !== '/' && ABSOLUTE_FORM.exec(url)) || [];
  if (authority === undefined) return withOneSlash(url);
  request.headers.host = authority;
  return withOneSlash(`/${rest}`);
}

/** Scripts join a base URL that ends with a slash to a path that starts with one. */
function withOneSlash(url: string): string {
  return url[1] === '/' ? url.replace(/^\/+/, '/') : url;
}

/** The error does not repeat the target, which may hold a password (RFC 9110 §4.2.4). */
export function refuseOtherTargets(app: FastifyInstance): void {
  const problem = 'the request target must be a path, or an http or https URL with no login in it';
  app.addHook('onRequest', ({ url }, _reply, proceed) =>
    proceed(url[0] === '/' || url === '*' ? undefined : rpcError('protocol', 'malformed-message', problem)),
  );
}
