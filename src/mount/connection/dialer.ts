import type { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { FINGERPRINT, fingerprint, kindOf } from '../../netconf/transport/host-keys.ts';
import { type Link, openSocket, socketLink } from '../../netconf/transport/link.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import { type SshConnection, type SshCredentials, sshLogin } from '../../netconf/transport/ssh.ts';
import { TLS_VERSIONS, tlsHandshake, whyUntrusted } from '../../netconf/transport/tls.ts';
import { quote } from '../../runtime/suggest.ts';
import type { MountSettings, TlsSettings } from '../settings.ts';

export interface DialResult {
  readonly link: Link;
  readonly ssh?: Pick<SshConnection, 'hostKey' | 'parameters'>;
}

/** The way to a device. `signal` ends an attempt, or later its link. `awaiting` is told each stage, for a time-out. */
export interface Dialer {
  dial(signal: AbortSignal, awaiting: (what: string) => void): Promise<DialResult>;
  /** For one more session beside the main one; undefined if there can be none. */
  readonly dialExtra: Dialer['dial'] | undefined;
  /** The device has called, so only it can replace a connection that is lost. */
  readonly hasCalled: boolean;
}

/** Where a mount keeps the host key that it first saw. */
export interface HostKeyPin {
  load(): Promise<string | undefined>;
  save(hostKey: string): Promise<void>;
}

/** A key with its certificates, in PEM. */
export interface TlsIdentity {
  readonly key: string;
  readonly cert: string;
}

/** The keystore, as it is now. A method throws if it lacks that key. */
export interface KeyProvider {
  sshKey(id: string): string;
  tlsIdentity(name: string): TlsIdentity;
  readonly tlsNames: readonly string[];
  readonly trusted: readonly X509Certificate[];
}

export interface DialContext {
  readonly pin: HostKeyPin;
  readonly keys: KeyProvider;
  readonly allowed: Networks | undefined;
}

/** Connects to the node's address, each time anew. */
export class OutboundDialer implements Dialer {
  readonly hasCalled = false;
  private tlsAttempts = 0;

  constructor(
    private readonly settings: MountSettings,
    private readonly context: DialContext,
  ) {}

  dial(signal: AbortSignal, awaiting: (what: string) => void): Promise<DialResult> {
    this.tlsAttempts++;
    return this.dialExtra(signal, awaiting);
  }

  async dialExtra(signal: AbortSignal, awaiting: (what: string) => void): Promise<DialResult> {
    const { settings } = this;
    const open = async (next: string): Promise<Socket> => {
      const socket = await openSocket(settings, signal, this.context.allowed);
      awaiting(next);
      return socket;
    };
    if (settings.tcpOnly) return { link: socketLink(await open('the NETCONF hello')) };
    return settings.tls
      ? this.overTls(settings.tls, () => open('the TLS handshake'))
      : this.overSsh(() => open('the SSH login'));
  }

  private async overSsh(open: () => Promise<Socket>): Promise<DialResult> {
    const { algorithms, hostKey: given } = this.settings;
    const { pin } = this.context;
    const credentials = this.credentials();
    const expected = given ?? (await pin.load());
    const isPrint = FINGERPRINT.test(expected ?? '');
    const admit = (shown: string): SshCredentials => {
      if (expected === undefined || expected === (isPrint ? fingerprint(shown) : shown)) return credentials;
      const [wanted, found] = [isPrint ? expected : fingerprint(expected), fingerprint(shown)];
      throw new Error(
        given
          ? `the host key is ${found}, not the node's host-key ${wanted}, so no password was sent`
          : `the host key has changed from ${wanted} to ${found}, so no password was sent; if the new key is right, write it as the node's host-key`,
      );
    };
    const ssh = await sshLogin(await open(), {
      algorithms,
      keyKind: expected && !isPrint ? kindOf(expected) : undefined,
      admit,
    });
    const link = await ssh.open('main');
    if (ssh.hostKey !== (given ? await pin.load() : expected)) await pin.save(ssh.hostKey);
    return { link, ssh: { hostKey: ssh.hostKey, parameters: ssh.parameters } };
  }

  private credentials(): SshCredentials {
    const { credentials, keyLogin } = this.settings;
    if (keyLogin)
      return { username: keyLogin.username, passwords: [], privateKey: this.context.keys.sshKey(keyLogin.keyId) };
    if (credentials) return { username: credentials.username, passwords: [credentials.password] };
    throw new Error(
      "login-password was not encrypted with this gateway's key; write login-password-unencrypted instead",
    );
  }

  /** A handshake can offer one key, so each attempt takes the next. */
  private async overTls({ keyIds, excludedVersions }: TlsSettings, open: () => Promise<Socket>): Promise<DialResult> {
    const { keys } = this.context;
    const { host } = this.settings;
    const names = keyIds.length > 0 ? keyIds : keys.tlsNames;
    const name = names[(this.tlsAttempts - 1) % names.length];
    if (name === undefined)
      throw new Error('TLS needs a key with a certificate; add one with netconf-keystore:add-private-key');
    const { trusted } = keys;
    if (trusted.length === 0)
      throw new Error('TLS needs a certificate to trust; add one with netconf-keystore:add-trusted-certificate');
    const versions = TLS_VERSIONS.filter((version) => !excludedVersions.includes(version));
    const context = createSecureContext({
      ...keys.tlsIdentity(name),
      ca: trusted.map(String),
      allowPartialTrustChain: true,
      minVersion: versions[0],
      maxVersion: versions.at(-1),
    });
    const connection = await tlsHandshake(await open(), context, isIP(host) ? undefined : host);
    const problem = whyUntrusted(connection, host, trusted);
    if (problem)
      throw new Error(`the device's certificate ${quote(connection.certificate.subject ?? '')} is refused: ${problem}`);
    return { link: connection.link };
  }
}
