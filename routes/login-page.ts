import type { FastifyReply, FastifyRequest } from 'fastify';
import type { RpcError } from '../src/data/errors.ts';
import type { Response } from '../src/restconf/exchange.ts';
import { BROWSER_HEADERS, isNavigation } from './browsers.ts';
import { SESSION_COOKIE, setCookie } from './cookies.ts';
import { hasOnlyCookie } from './login.ts';
import { prefixOf } from './proxy.ts';

export const SSO_PATH = '/session/sso';

/** A refused login as a page with the ways to log in, for a browser that would show it. Undefined where Basic's prompt is the only way. */
export function loginPage(reply: FastifyReply, error: RpcError, hasSso: boolean): Omit<Response, 'status'> | undefined {
  const { request } = reply;
  if (!isNavigation(request)) return undefined;
  const isSso = request.url.startsWith(SSO_PATH);
  const hasEnded = error.circumstance === 'unauthenticated' && hasOnlyCookie(request);
  if (!isSso && !hasEnded && !(hasSso && error.circumstance === 'unauthenticated')) return undefined;
  // Without the cookie, the second link brings the browser's own prompt.
  if (hasEnded) setCookie(reply, SESSION_COOKIE, '', 0);
  const back = isSso ? '/' : request.url;
  const body = [
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
    '<title>Log in to ofgate</title>',
    '<style>:root{color-scheme:light dark;font:1rem/1.5 system-ui}main{max-width:32rem;margin:15vh auto}</style>',
    `<main><h1>Log in to ofgate</h1><p>${escapeHtml(error.message)}</p>`,
    hasSso ? link(request, `${SSO_PATH}?return=${encodeURIComponent(back)}`, 'Log in with single sign-on') : '',
    link(request, back, 'Log in with a name and a password'),
    '</main></html>',
  ];
  return { headers: { ...BROWSER_HEADERS, 'content-type': 'text/html; charset=utf-8' }, body };
}

function link(request: FastifyRequest, path: string, text: string): string {
  // A link that starts with two slashes would lead to another host.
  return `<p><a href="${escapeHtml(prefixOf(request) + path.replace(/^[/\\]+/, '/'))}">${text}</a></p>`;
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
