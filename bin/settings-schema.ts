import { readFileSync } from 'node:fs';
import { packagePath } from '../src/runtime/package.ts';

export interface Settings {
  readonly host: string;
  readonly port: number;
  readonly 'data-dir': string;
  readonly 'schema-dir'?: string;
  readonly 'admin-password'?: string;
  readonly 'log-level': string;
  readonly 'max-body-bytes': number;
  readonly 'max-reply-bytes': number;
  readonly 'data-missing-is-404': boolean;
  readonly 'use-sse': boolean;
  readonly 'heartbeat-interval': number;
  readonly 'idle-timeout': number;
  readonly 'maximum-fragment-length': number;
  readonly 'max-listener-bytes': number;
  readonly 'stream-expiry': number;
  readonly 'poll-interval': number;
}

export interface SettingSchema {
  readonly description: string;
  readonly type: 'string' | 'integer' | 'boolean';
  readonly default?: string | number | boolean;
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
