import { lookup } from 'node:dns/promises';
import type { ServerOptions } from 'node:https';
import { rootCertificates, type SecureContextOptions } from 'node:tls';
import { Networks } from '../netconf/transport/networks.ts';
import type { Settings } from './settings-schema.ts';
import { readTlsFiles } from './tls-files.ts';

export interface ProxySettings {
  /** The setting public-url, which wins over any header. */
  readonly publicUrl: string | undefined;
  /** The proxies whose X-Forwarded headers are believed. */
  readonly proxies: Networks | undefined;
}

/** The settings for TLS, proxies and addresses, checked and with their files read. */
export interface NetworkSettings {
  readonly tls: ServerOptions | undefined;
  readonly proxy: ProxySettings;
  /** The setting cors-origins, spelled as a browser's `Origin` header is. */
  readonly origins: ReadonlySet<string>;
  /** The networks that the gateway may connect to, if that is limited. */
  readonly allowed: Networks | undefined;
  /** For a member of a cluster, its URL, and the TLS options for calling other members. */
  readonly member: { readonly url: string; readonly tls: SecureContextOptions | undefined } | undefined;
}

/** Throws for settings that are unsafe together, or whose files are wrong. */
export async function networkSettingsOf(settings: Settings): Promise<NetworkSettings> {
  const {
    host,
    'public-url': publicUrl,
    'tls-client-ca': clientCa,
    'tls-require-client-cert': demandsCertificate,
  } = settings;
  const networks = (name: 'trusted-proxies' | 'allowed-networks'): Networks | undefined =>
    settings[name] && new Networks(settings[name], name);
  const proxies = networks('trusted-proxies');
  const exposed = (await isLoopback(host)) ? (publicUrl || proxies) && 'behind a proxy' : `on ${host}`;
  if (exposed && settings['admin-password'] === undefined)
    throw new Error(`refusing to listen ${exposed} with the default password; set OFGATE_ADMIN_PASSWORD first`);
  if (publicUrl !== undefined && !(/^https?:\/\/[^@?#\s]+$/.test(publicUrl) && URL.canParse(publicUrl)))
    throw new Error('public-url must be like https://example.com/ofgate, with no login or query in it');
  if (settings['advertise-url'] !== undefined && !settings.etcd)
    throw new Error('advertise-url needs etcd; without it this gateway would run alone, outside the cluster');
  if (demandsCertificate && clientCa === undefined) throw new Error('tls-require-client-cert needs tls-client-ca');
  const files = await tlsFilesOf(settings);
  return {
    tls: files && { ...files, requestCert: clientCa !== undefined, rejectUnauthorized: demandsCertificate },
    proxy: { publicUrl: publicUrl && new URL(publicUrl).href.replace(/\/+$/, ''), proxies },
    origins: new Set(settings['cors-origins']?.map(originOf)),
    allowed: networks('allowed-networks'),
    member: settings.etcd && {
      url: advertisedUrl(settings),
      tls: files && peerTlsOf(files),
    },
  };
}

/** The certificates and the key of the HTTPS port, as their files hold them now. */
export function tlsFilesOf(settings: Settings): Promise<SecureContextOptions | undefined> {
  return readTlsFiles({ cert: settings['tls-cert'], key: settings['tls-key'], clientCa: settings['tls-client-ca'] });
}

/** The TLS options with which a member that serves those files calls the others. */
export function peerTlsOf(files: SecureContextOptions): SecureContextOptions {
  const ca = [...rootCertificates, String(files.cert), ...((files.ca as string[]) ?? [])];
  return { ...files, allowPartialTrustChain: true, ca };
}

function originOf(written: string): string {
  if (!/^https?:\/\/[^@/?#*\s]+\/?$/i.test(written) || !URL.canParse(written))
    throw new Error('each of cors-origins must be like https://noc.example.com:8443, with no path, login or "*" in it');
  return new URL(written).origin;
}

async function isLoopback(host: string): Promise<boolean> {
  const loopback = new Networks(['127.0.0.0/8', '::1'], 'host');
  return (await lookup(host, { all: true })).every(({ address }) => loopback.has(address));
}

function advertisedUrl({ 'advertise-url': url = '' }: Settings): string {
  if (!/^https?:\/\/[^@/?#\s]+\/?$/.test(url) || !URL.canParse(url))
    throw new Error('etcd needs advertise-url, such as http://10.0.0.1:8181, with no path or login in it');
  return url.replace(/\/$/, '');
}
