import type { FastifyReply, FastifyRequest } from 'fastify';
import { prefixOf } from './proxy.ts';

export const SESSION_COOKIE = 'ofgate-session';

/** Under HTTPS, the prefix makes the browser refuse a cookie of that name from plain HTTP, or from another host. */
export function cookieName(request: FastifyRequest, name: string): string {
  if (!request.base.startsWith('https:')) return name;
  return `${prefixOf(request) ? '__Secure-' : '__Host-'}${name}`;
}

export function readCookie(request: FastifyRequest, name: string): string | undefined {
  const { cookie } = request.headers;
  if (cookie === undefined) return undefined;
  const start = `${cookieName(request, name)}=`;
  return cookie
    .split(/; */)
    .find((pair) => pair.startsWith(start))
    ?.slice(start.length);
}

/** `SameSite` is not `Strict`, since the browser comes back from the provider by a link from another site. */
export function setCookie(reply: FastifyReply, name: string, value: string, seconds: number): void {
  const { request } = reply;
  const secure = request.base.startsWith('https:') ? '; Secure' : '';
  const attributes = `Path=${prefixOf(request) || '/'}; Max-Age=${seconds}; HttpOnly; SameSite=Lax${secure}`;
  reply.header('set-cookie', `${cookieName(request, name)}=${value}; ${attributes}`);
}
