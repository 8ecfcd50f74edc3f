import { NETCONF_MANNERS } from '../compat/netconf-manners.ts';
import { fingerprint, publicHalf } from '../netconf/transport/host-keys.ts';
import type { Listener } from '../netconf/transport/listener.ts';
import { describeFailure } from '../runtime/failure.ts';
import { Northbound } from './northbound.ts';
import type { GatewayParts } from './parts.ts';
import type { Settings } from './settings-schema.ts';

export interface OpenPort extends Listener {
  readonly setting: string;
  /** What the port serves, as `ofgate serve` prints it. */
  readonly purpose: string;
}

/** Opens the ports for Call Home and for the gateway's own NETCONF server, and adds each to `open`. */
export async function openNetconfPorts(parts: GatewayParts, settings: Settings, open: OpenPort[]): Promise<void> {
  const { host, 'call-home-host': callHost = host, 'handshake-timeout': handshakeTimeoutMillis } = settings;
  const add = async (
    setting: 'call-home-port' | 'call-home-tls-port' | 'netconf-port' | 'netconf-tcp-port',
    purpose: string,
    listen: (port: number) => Promise<Listener>,
  ): Promise<void> => {
    const hostSetting = setting.startsWith('call-home') && settings['call-home-host'] ? 'call-home-host' : 'host';
    for (const port of [settings[setting] ?? []].flat()) {
      const listener = await listen(port).catch((error) =>
        Promise.reject(
          new Error(describeFailure(error).replace('--port', `--${setting}`).replace('--host', `--${hostSetting}`)),
        ),
      );
      open.push({ ...listener, setting, purpose });
    }
  };
  await add('call-home-port', 'Call Home over SSH', (port) =>
    parts.callHome.listen({ host: callHost, port }, 'ssh', handshakeTimeoutMillis),
  );
  await add('call-home-tls-port', 'Call Home over TLS', (port) =>
    parts.callHome.listen({ host: callHost, port }, 'tls', handshakeTimeoutMillis),
  );
  if (!settings['netconf-port'] && !settings['netconf-tcp-port']) return;
  const northbound = new Northbound({
    ...parts,
    extensions: { procedures: parts.procedures, views: [parts.rollouts.view] },
    manners: NETCONF_MANNERS[settings['restconf-dialect']],
    handshakeTimeoutMillis,
    maxRequestBytes: settings['max-body-bytes'],
    sendTimeoutMillis: settings['send-timeout'],
  });
  await add('netconf-port', `NETCONF over SSH (host key ${fingerprint(publicHalf(northbound.hostKey))})`, (port) =>
    northbound.listenSsh({ host, port }),
  );
  await add('netconf-tcp-port', 'NETCONF over TCP', (port) => northbound.listenTcp(port, settings['netconf-tcp-role']));
}
