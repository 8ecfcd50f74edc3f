import type { AddressInfo } from 'node:net';
import type { Server } from 'node:tls';
import type { HttpServer } from '../src/gateway/gateway.ts';
import type { NetworkSettings } from '../src/gateway/network.ts';
import type { GatewayParts } from '../src/gateway/parts.ts';
import type { Settings } from '../src/gateway/settings-schema.ts';
import { formatAddress } from '../src/netconf/transport/link.ts';
import { settlesWithin } from '../src/runtime/timer.ts';
import { createApp } from './app.ts';

/** How long clients get to take their last replies, once every edit has finished. */
const LAST_REPLIES_MILLIS = 2000;
const BACKLOG = 4096;

export async function serveHttp(
  parts: GatewayParts,
  settings: Settings,
  network: NetworkSettings,
): Promise<HttpServer> {
  const { host, port } = settings;
  const { app } = await createApp(parts, settings, network);
  await app.listen({ host, port, backlog: BACKLOG });
  return {
    url: `${network.tls ? 'https' : 'http'}://${formatAddress({ host, port: (app.server.address() as AddressInfo).port })}`,
    renew: (tls) => (app.server as unknown as Server).setSecureContext(tls),
    async close(drained) {
      const closed = app.close();
      await drained;
      const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
      await settlesWithin(closed, LAST_REPLIES_MILLIS);
      clearInterval(sweep);
      app.server.closeAllConnections();
      for (const socket of app.websocketServer.clients) socket.terminate();
      await closed;
    },
  };
}
