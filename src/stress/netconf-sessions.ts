import pLimit from 'p-limit';
import { pino } from 'pino';
import { type Connection, connect } from '../mount/connection/connect.ts';
import { type KeyProvider, OutboundDialer, type TlsIdentity } from '../mount/connection/dialer.ts';
import type { HostKeyPin } from '../mount/connection/ssh-login.ts';
import type { Credentials, MountSettings } from '../mount/settings.ts';
import type { Address } from '../netconf/transport/link.ts';
import { messageOf } from '../runtime/log.ts';

/** A NETCONF server, and how to log in to it. */
export interface NetconfEndpoint extends Address, Credentials {
  readonly tcp: boolean;
  readonly sshKey?: string | undefined;
  readonly hostKey?: string | undefined;
  readonly legacyAlgorithms?: boolean | undefined;
  readonly tls?: (TlsIdentity & Pick<KeyProvider, 'trusted'>) | undefined;
  readonly timeoutMillis: number;
}

/** OpenSSH starts to drop connections when 10 have not logged in yet. */
const LOGINS_AT_ONCE = 8;
const KEY_NAME = 'stress';

/** Opens all of the sessions, or none. */
export async function openSessions(server: NetconfEndpoint, count: number): Promise<Connection[]> {
  const settings = settingsOf(server);
  const { sshKey = '', tls = { key: '', cert: '', trusted: [] } } = server;
  const keys: KeyProvider = {
    sshKey: () => sshKey,
    tlsIdentity: () => ({ key: tls.key, cert: tls.cert }),
    tlsNames: [KEY_NAME],
    trusted: tls.trusted,
  };
  let firstSeen: string | undefined;
  const pin: HostKeyPin = {
    load: async () => firstSeen,
    async save(hostKey) {
      firstSeen = hostKey;
    },
  };
  const dialer = new OutboundDialer(settings, { pin, keys, allowed: undefined });
  // Replies are thrown away as they arrive, so their size costs nothing.
  const context = { maxReplyBytes: Number.POSITIVE_INFINITY, log: pino({ level: 'silent' }) };
  const opened: Connection[] = [];
  let failure: Error | undefined;
  await pLimit(LOGINS_AT_ONCE).map(Array.from({ length: count }), async (_, index) => {
    if (failure) return;
    const cancel = new AbortController();
    try {
      opened.push(await connect(settings, dialer.dial.bind(dialer), context, cancel));
    } catch (error) {
      cancel.abort();
      failure ??= new Error(`${count > 1 ? `session ${index + 1} of ${count}: ` : ''}${messageOf(error)}`);
    }
  });
  if (!failure) return opened;
  await closeSessions(opened);
  throw failure;
}

export async function closeSessions(connections: readonly Connection[]): Promise<void> {
  await Promise.all(connections.map(({ session }) => session.close('the run is over')));
}

function settingsOf(server: NetconfEndpoint): MountSettings {
  const { host, port, username, password, timeoutMillis } = server;
  const asAdvertised = { override: false, capabilities: [] };
  return {
    host,
    port,
    tcpOnly: server.tcp,
    tls: server.tls && { keyIds: [], excludedVersions: [] },
    keyLogin: server.sshKey === undefined ? undefined : { username, keyId: KEY_NAME },
    hostKey: server.hostKey,
    algorithms: { isLegacy: server.legacyAlgorithms ?? false },
    credentials: { username, password },
    connectionTimeoutMillis: timeoutMillis,
    requestTimeoutMillis: timeoutMillis,
    rpcLimit: 0,
    helloCapabilities: undefined,
    // Only a mount reads the remaining settings.
    maxAttempts: 1,
    maxSessions: 1,
    backoff: { minMillis: 0, maxMillis: 0, multiplier: 1, jitter: 0 },
    keepaliveMillis: 0,
    lockDatastore: false,
    lockWaitMillis: 0,
    saveToStartup: false,
    verifiesWrites: false,
    moduleCapabilities: asAdvertised,
    otherCapabilities: asAdvertised,
    schemaDirectory: '',
    library: undefined,
    isSchemaless: true,
    reconnectsOnChange: false,
    profile: 'auto',
  };
}
