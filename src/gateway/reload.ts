import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { describeFailure } from '../runtime/failure.ts';
import { auditLevelAt } from './log.ts';
import { peerTlsOf, tlsFilesOf } from './network.ts';
import type { GatewayParts } from './parts.ts';
import type { Settings } from './settings-schema.ts';

export interface Reloadable extends Pick<GatewayParts, 'log' | 'audit' | 'cluster'> {
  /** The settings with which the gateway has started. */
  readonly settings: Settings;
  /** Gives new connections to the HTTPS port those certificates. */
  renew(tls: SecureContextOptions): void;
}

/** Takes up a new log level and renewed certificates. What is wrong is logged, and stays as it was. Never rejects. */
export async function reload(gateway: Reloadable, readSettings: () => Promise<Settings>): Promise<void> {
  const attempt = (work: Promise<void>, kept: string): Promise<void> =>
    work.catch((error: unknown) => gateway.log.error({}, `${kept}: ${describeFailure(error)}`));
  await attempt(reloadLogLevel(gateway, readSettings), 'the log level stays as it was');
  await attempt(reloadCertificates(gateway), 'the old certificates stay in use');
}

async function reloadLogLevel({ settings, log, audit }: Reloadable, read: () => Promise<Settings>): Promise<void> {
  const now = await read();
  [log.level, audit.level] = [now['log-level'], auditLevelAt(now['log-level'])];
  log.info({ 'log-level': log.level }, 'reloaded the log level');
  const changed = (Object.keys({ ...settings, ...now }) as (keyof Settings)[]).filter(
    (name) => name !== 'log-level' && !isDeepStrictEqual(settings[name], now[name]),
  );
  if (changed.length > 0) log.warn({ settings: changed }, 'these settings have changed, and need a restart');
}

async function reloadCertificates({ settings, log, cluster, renew }: Reloadable): Promise<void> {
  const files = await tlsFilesOf(settings);
  if (!files) return;
  // OpenSSL may refuse what the files' own checks have passed, so it is asked before anything is replaced.
  createSecureContext(files);
  cluster?.peers.renew(peerTlsOf(files));
  renew(files);
  const { subject, validTo } = new X509Certificate(String(files.cert));
  log.info({ subject, expires: new Date(validTo).toISOString() }, 'reloaded the certificates');
}
