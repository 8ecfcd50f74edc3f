import type { FastifyRequest } from 'fastify';
import type { Login } from '../src/access/logins.ts';
import type { Tickets } from '../src/access/tickets.ts';
import { Forwarded } from '../src/cluster/forwarder.ts';
import type { Response } from '../src/restconf/exchange.ts';

// A browser's WebSocket and EventSource can send no Authorization header, so a page of another origin gets a ticket.

const TICKET = /([?&])ticket=([^&]*)(?:&|$)/;

/** Adds a ticket to the `Location` that answers a listed origin's GET. Only the location of a stream is given so. */
export function withTicket(
  tickets: Tickets,
  request: FastifyRequest,
  response: Response | Forwarded,
): Response | Forwarded {
  const { isFromListedOrigin, method, login, base } = request;
  if (!isFromListedOrigin || method !== 'GET' || !login) return response;
  const { location } = (response instanceof Forwarded ? response.response.headers : response.headers) ?? {};
  if (typeof location !== 'string') return response;
  const url = location.replace(/^ws/, 'http').slice(base.length);
  const ticket = tickets.issue(login, purposeOf(request, url));
  const added = {
    location: `${location}${url.includes('?') ? '&' : '?'}ticket=${ticket}`,
    'cache-control': 'no-store',
  };
  if (!(response instanceof Forwarded)) return { ...response, headers: { ...response.headers, ...added } };
  Object.assign(response.response.headers, added);
  return response;
}

export function hasTicket({ isFromListedOrigin, method, url }: FastifyRequest): boolean {
  return isFromListedOrigin && method === 'GET' && TICKET.test(url);
}

/** Also takes the ticket out of the request's URL, so that nothing later can log or forward it. */
export function redeemTicket(tickets: Tickets, request: FastifyRequest): Login | undefined {
  const { url } = request;
  request.raw.url = url.replace(TICKET, '$1');
  return tickets.redeem(TICKET.exec(url)?.[2] ?? '', purposeOf(request, url), request.client);
}

/** A ticket is for one origin and one stream. The path is encoded as a browser encodes it. */
function purposeOf({ headers }: FastifyRequest, url: string): string {
  return `${headers.origin} ${new URL(`http://gateway${url}`).pathname}`;
}
