import type { FastifyRequest } from 'fastify';

/** Keeps a device's XML from running as a page, or being embedded by another site. Our pages set their own policy. */
export const BROWSER_HEADERS: Readonly<Record<string, string>> = {
  'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

export function isBrowser({ headers }: FastifyRequest): boolean {
  return headers['user-agent']?.startsWith('Mozilla/') ?? false;
}

/** Whether a browser will show the reply as a page. Over plain HTTP, only `Accept` tells. */
export function isNavigation(request: FastifyRequest): boolean {
  return request.method === 'GET' && isBrowser(request) && (request.headers.accept?.startsWith('text/html') ?? false);
}

/** Whether a browser sends the request, with its saved login, for a page of another origin. A followed link does not count. */
export function isCrossSite(request: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = request.headers;
  if (site !== undefined)
    return site !== 'same-origin' && site !== 'none' && !(request.method === 'GET' && destination === 'document');
  // Over plain HTTP, and for a WebSocket, a browser tells only the origin.
  if (origin === undefined) return false;
  const hostOf = (url: string): string | undefined => (URL.canParse(url) ? new URL(url).host : undefined);
  const from = hostOf(origin);
  return !from || (from !== hostOf(request.base) && from !== request.host);
}

/** Whether a browser calls by a name that another site may have pointed at this machine (DNS rebinding). */
export function isUnderForeignName(request: FastifyRequest): boolean {
  return (
    (isBrowser(request) || request.headers.origin !== undefined) &&
    !/^(?:[\d.]+|\[[\da-f:.]+\]|(?:[\w-]+\.)*localhost)(?::\d+)?$/i.test(request.host)
  );
}
