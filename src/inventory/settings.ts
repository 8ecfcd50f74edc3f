import type { SecretBox } from '../access/secret-box.ts';
import { childNamed, type DataNode, textOf, textsOf } from '../data/tree/tree.ts';
import type { CapabilityOverride, Credentials, MountSettings } from '../mount/settings.ts';
import { normaliseCapability } from '../netconf/hello.ts';
import { descendant } from '../yang/schema.ts';
import { DEFAULT_PORTS } from './listing.ts';
import { connectionOf, OLDER_NAMES } from './model.ts';

/** A leaf's value, under its present name or its older one, or else its default. */
function leafOr(parent: DataNode, name: string): string {
  return (
    textOf(parent, name) ??
    textOf(parent, OLDER_NAMES.get(name) ?? name) ??
    descendant(parent.schema, name).defaults[0] ??
    ''
  );
}

export function settingsOf(entry: DataNode, secrets: SecretBox, mayLock: boolean): MountSettings {
  const connection = connectionOf(entry);
  const number = (name: string): number => Number(leafOr(connection, name));
  const override = (name: string): CapabilityOverride => ({
    override: textOf(connection, name, 'override') === 'true',
    capabilities: textsOf(childNamed(connection, name), 'capability'),
  });
  const login = (name: string): Credentials | undefined => {
    const username = textOf(connection, name, 'username');
    const password = secrets.open(textOf(connection, name, 'password') ?? '');
    return username === undefined || password === undefined ? undefined : { username, password };
  };
  const protocol = childNamed(connection, 'protocol');
  const isTls = textOf(protocol, 'name') === 'TLS';
  const [username, keyId] = ['username', 'key-id'].map((name) => textOf(connection, 'key-based', name));
  // OpenDaylight has had these as identities too, with a module's name before each.
  const offered = (name: string): string[] =>
    textsOf(childNamed(protocol, 'ssh-transport-parameters', name), `${name}-alg`).map((algorithm) =>
      algorithm.replace(/^.*:/, ''),
    );
  const url = textOf(connection, 'yang-library', 'yang-library-url');
  const hello = textsOf(childNamed(connection, 'odl-hello-message-capabilities'), 'capability').map(
    normaliseCapability,
  );
  return {
    host: leafOr(connection, 'host'),
    port: isTls && !childNamed(connection, 'port') ? DEFAULT_PORTS.tls : number('port'),
    via: textOf(entry, 'via'),
    tcpOnly: leafOr(connection, 'tcp-only') === 'true',
    tls: isTls
      ? {
          keyIds: textsOf(protocol, 'key-id'),
          excludedVersions: textsOf(childNamed(protocol, 'tls'), 'excluded-versions'),
        }
      : undefined,
    keyLogin: username === undefined || keyId === undefined ? undefined : { username, keyId },
    hostKey: textOf(entry, 'host-key'),
    algorithms: {
      isLegacy: leafOr(entry, 'legacy-algorithms') === 'true',
      kex: offered('key-exchange'),
      serverHostKey: offered('host-key'),
      cipher: offered('encryption'),
      hmac: offered('mac'),
    },
    credentials: login('login-password'),
    connectionTimeoutMillis: number('connection-timeout-millis'),
    requestTimeoutMillis: number('default-request-timeout-millis'),
    maxAttempts: number('max-connection-attempts'),
    backoff: {
      minMillis: number('min-backoff-millis'),
      maxMillis: number('max-backoff-millis'),
      multiplier: number('backoff-multiplier'),
      jitter: number('backoff-jitter'),
    },
    keepaliveMillis: number('keepalive-delay') * 1000,
    rpcLimit: number('concurrent-rpc-limit'),
    maxSessions: Number(leafOr(entry, 'max-sessions')),
    lockDatastore: mayLock && leafOr(connection, 'lock-datastore') === 'true',
    lockWaitMillis: Number(leafOr(entry, 'lock-wait-millis')),
    saveToStartup: leafOr(entry, 'save-to-startup') === 'true',
    verifiesWrites: leafOr(entry, 'verify-writes') === 'true',
    helloCapabilities: hello.length > 0 ? hello : undefined,
    moduleCapabilities: override('yang-module-capabilities'),
    otherCapabilities: override('non-module-capabilities'),
    schemaDirectory: leafOr(connection, 'schema-cache-directory'),
    library: url === undefined ? undefined : { url, credentials: login('yang-library') },
    isSchemaless: leafOr(connection, 'schemaless') === 'true',
    reconnectsOnChange: leafOr(connection, 'reconnect-on-changed-schema') === 'true',
    profile: leafOr(entry, 'profile'),
  };
}
