import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { createSecureContext } from 'node:tls';
import { type Link, openSocket, socketLink } from '../../netconf/transport/link.ts';
import type { Networks } from '../../netconf/transport/networks.ts';
import type { SshConnection, SshCredentials } from '../../netconf/transport/ssh.ts';
import { TLS_VERSIONS, tlsHandshake, whyUntrusted } from '../../netconf/transport/tls.ts';
import { quote } from '../../runtime/suggest.ts';
import type { MountSettings, TlsSettings } from '../settings.ts';
import type { JumpHost } from './jump-host.ts';
import { type HostKeyPin, logIn } from './ssh-login.ts';

export interface DialResult {
  readonly link: Link;
  readonly ssh?: Pick<SshConnection, 'hostKey' | 'parameters'>;
  /** What the device has accepted. Undefined if it has called home. */
  readonly login?: 'current' | 'previous' | 'own' | 'none' | undefined;
}

/** Is told each stage of an attempt, for a time-out. A stage that is `unreached` starts a new connection. */
export type Awaiting = (what: string, device: 'unreached' | 'reached') => void;

/** The way to a device. `signal` ends an attempt, or later its link. */
export interface Dialer {
  dial(signal: AbortSignal, awaiting: Awaiting): Promise<DialResult>;
  /** For one more session beside the main one; undefined if there can be none. */
  readonly dialExtra: Dialer['dial'] | undefined;
  /** The device has called, so only it can replace a connection that is lost. */
  readonly hasCalled: boolean;
  /** Tells when a jump host on the way is back, until the returned function is called. */
  onRecovery?(listener: () => void): (() => void) | undefined;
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
  readonly via?: JumpHost | undefined;
  /** The logins of the credential that the node names now, if it names one. */
  sharedLogins?(): readonly SshCredentials[] | undefined;
}

/** Connects to the node's address, each time anew. */
export class OutboundDialer implements Dialer {
  readonly hasCalled = false;
  private tlsAttempts = 0;

  constructor(
    private readonly settings: MountSettings,
    private readonly context: DialContext,
  ) {}

  dial(signal: AbortSignal, awaiting: Awaiting): Promise<DialResult> {
    this.tlsAttempts++;
    return this.dialExtra(signal, awaiting);
  }

  async dialExtra(signal: AbortSignal, awaiting: Awaiting): Promise<DialResult> {
    const { settings } = this;
    const { via, allowed } = this.context;
    const open = async (next: string): Promise<Duplex> => {
      awaiting(via ? `a connection through jump host ${quote(via.name)}` : 'a TCP connection', 'unreached');
      const socket = await (via?.open(settings, signal) ?? openSocket(settings, signal, allowed));
      awaiting(next, 'reached');
      return socket;
    };
    if (settings.tcpOnly) return { link: socketLink(await open('the NETCONF hello')), login: 'none' };
    return settings.tls
      ? this.overTls(settings.tls, () => open('the TLS handshake'))
      : this.overSsh(() => open('the SSH login'), signal);
  }

  onRecovery(listener: () => void): (() => void) | undefined {
    return this.context.via?.onRecovery(listener);
  }

  private async overSsh(open: () => Promise<Duplex>, signal: AbortSignal): Promise<DialResult> {
    const { algorithms, hostKey } = this.settings;
    const { pin, sharedLogins } = this.context;
    let shared: readonly SshCredentials[] | undefined;
    const logins = (): readonly SshCredentials[] => {
      shared = sharedLogins?.();
      return shared ?? [this.credentials()];
    };
    const { ssh, secret, pinHostKey } = await logIn({ kind: 'node', algorithms, hostKey, pin, logins }, open, signal);
    const link = await ssh.open('main');
    await pinHostKey();
    return { link, ssh: { hostKey: ssh.hostKey, parameters: ssh.parameters }, login: shared ? secret : 'own' };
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
  private async overTls({ keyIds, excludedVersions }: TlsSettings, open: () => Promise<Duplex>): Promise<DialResult> {
    const { keys } = this.context;
    const { host } = this.settings;
    const names = keyIds.length > 0 ? keyIds : keys.tlsNames;
    const name = names[Math.max(0, this.tlsAttempts - 1) % names.length];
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
    return { link: connection.link, login: 'own' };
  }
}
