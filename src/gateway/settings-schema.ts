import { readFileSync } from 'node:fs';
import type { Role } from '../data/caller.ts';
import type { DialectName } from '../restconf/dialect.ts';
import { packagePath } from '../runtime/package.ts';

/** A new setting goes in schemas/settings.schema.json, which gives it a flag, a variable and a default; and here, for its type. */
export interface Settings {
  readonly host: string;
  readonly port: number;
  readonly 'data-dir': string;
  readonly 'start-afresh'?: 'store' | 'key';
  readonly 'archive-url'?: string;
  readonly 'schema-dir'?: string;
  readonly 'model-dir'?: string;
  readonly 'admin-password'?: string;
  readonly 'min-password-length': number;
  readonly 'session-expiry': number;
  readonly 'oidc-issuer'?: string;
  readonly 'oidc-client-id'?: string;
  readonly 'oidc-client-secret'?: string;
  readonly 'oidc-cli-client-id'?: string;
  readonly 'oidc-audience'?: readonly string[];
  readonly 'oidc-scopes': readonly string[];
  readonly 'oidc-algorithms': readonly string[];
  readonly 'oidc-username-claim': string;
  readonly 'oidc-groups-claim': string;
  readonly 'log-level': string;
  readonly 'max-body-bytes': number;
  readonly 'max-reply-bytes': number;
  readonly 'max-in-flight-bytes': number;
  readonly 'send-timeout': number;
  readonly 'restconf-dialect': DialectName;
  readonly history: boolean;
  readonly 'history-days': number;
  readonly 'archive-max-bytes': number;
  readonly 'archive-failure': 'warn' | 'refuse';
  readonly 'watch-drift': boolean;
  readonly 'data-missing-is-404'?: boolean;
  readonly 'cors-origins'?: readonly string[];
  readonly 'use-sse': boolean;
  readonly 'heartbeat-interval': number;
  readonly 'idle-timeout': number;
  readonly 'maximum-fragment-length': number;
  readonly 'max-listener-bytes': number;
  readonly 'stream-expiry': number;
  readonly 'poll-interval': number;
  readonly 'tls-cert'?: string;
  readonly 'tls-key'?: string;
  readonly 'tls-client-ca'?: string;
  readonly 'tls-require-client-cert': boolean;
  readonly 'public-url'?: string;
  readonly 'trusted-proxies'?: readonly string[];
  readonly 'allowed-networks'?: readonly string[];
  readonly 'handshake-timeout': number;
  readonly 'call-home-host'?: string;
  readonly 'call-home-port'?: number;
  readonly 'call-home-tls-port'?: number;
  readonly 'netconf-port'?: readonly number[];
  readonly 'netconf-tcp-port'?: readonly number[];
  readonly 'netconf-tcp-role': Role;
  readonly etcd?: readonly string[];
  readonly 'advertise-url'?: string;
  readonly 'accept-old-signatures': boolean;
  readonly secret?: string;
  readonly 'etcd-ca'?: string;
  readonly 'etcd-cert'?: string;
  readonly 'etcd-key'?: string;
  readonly 'etcd-user'?: string;
  readonly 'etcd-password'?: string;
}

export interface SettingSchema {
  readonly description: string;
  readonly type: 'string' | 'integer' | 'boolean' | 'array';
  readonly items?: SettingSchema;
  readonly default?: string | number | boolean | readonly string[];
  readonly enum?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly writeOnly?: boolean;
}

/** The one list of settings: flags, variables and the file's keys all follow from it. */
export const SETTINGS_SCHEMA: { readonly properties: Readonly<Record<string, SettingSchema>> } = JSON.parse(
  readFileSync(packagePath('schemas/settings.schema.json'), 'utf8'),
);

export function variableOf(setting: string): string {
  return `OFGATE_${setting.toUpperCase().replaceAll('-', '_')}`;
}

/** Whether the setting's value is a file or a folder. */
export function namesPath(setting: string): boolean {
  return /-(dir|cert|key|ca)$/.test(setting) && SETTINGS_SCHEMA.properties[setting]?.type === 'string';
}
