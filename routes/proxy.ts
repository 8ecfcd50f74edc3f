import { isIP } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { ProxySettings } from '../src/gateway/network.ts';
import { peerOf } from '../src/netconf/transport/link.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** The gateway's URL as this client knows it, with no slash at its end. */
    readonly base: string;
    /** The client's IP address. */
    readonly client: string;
  }
}

/** Gives each request its `base` and `client`, as they were before any reverse proxy. */
export function lookBehindProxies(app: FastifyInstance, { publicUrl, proxies }: ProxySettings): void {
  const forwarded = (request: FastifyRequest, name: string, allowed: RegExp): string | undefined => {
    const first = proxies?.has(request.ip)
      ? request.headers[`x-forwarded-${name}`]?.toString().split(',')[0]?.trim()
      : undefined;
    return first !== undefined && allowed.test(first) ? first : undefined;
  };
  app.decorateRequest('base', {
    getter(): string {
      if (this.signed?.base) return this.signed.base;
      if (publicUrl !== undefined) return publicUrl;
      if (!proxies) return `${this.protocol}://${this.host}`;
      const scheme = forwarded(this, 'proto', /^https?$/) ?? this.protocol;
      const host = forwarded(this, 'host', /^[\w.:[\]-]+$/) ?? this.host;
      const port = forwarded(this, 'port', /^\d{1,5}$/);
      const authority = port
        ? host.replace(/(:\d+)?$/, port === (scheme === 'https' ? '443' : '80') ? '' : `:${port}`)
        : host;
      return `${scheme}://${authority}${forwarded(this, 'prefix', /^(\/[\w.~-]+)+\/?$/)?.replace(/\/$/, '') ?? ''}`;
    },
  });
  app.decorateRequest('client', {
    getter(): string {
      let client = peerOf(this.socket).host;
      // Each proxy adds the address that it was called from. Entries before the last untrusted address may be forged.
      const hops = proxies
        ? (this.headers['x-forwarded-for']?.toString().split(',') ?? []).map((hop) => hop.trim())
        : [];
      while (proxies?.has(client) && isIP(hops.at(-1) ?? '')) client = hops.pop() as string;
      return client;
    },
  });
}

/** The path that a proxy puts before the gateway's own; usually empty. */
export function prefixOf({ base }: FastifyRequest): string {
  return base.replace(/^\w+:\/\/[^/]*/, '');
}
