import type { Address } from '../netconf/transport/link.ts';
import type { AlgorithmChoice } from '../netconf/transport/ssh-algorithms.ts';
import type { BackoffPolicy } from './connection/backoff.ts';

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

/** A YANG library on the web. */
export interface LibrarySettings {
  readonly url: string;
  readonly credentials: Credentials | undefined;
}

/** Capabilities that the user adds to those of the device, or puts in their place. */
export interface CapabilityOverride {
  readonly override: boolean;
  readonly capabilities: readonly string[];
}

export interface TlsSettings {
  /** Names of private keys in the keystore; none stands for all. */
  readonly keyIds: readonly string[];
  readonly excludedVersions: readonly string[];
}

/** How to reach and treat one device. A time or a count of 0 means no limit. */
export interface MountSettings extends Address {
  /** The name of the jump host through which the device is reached. */
  readonly via?: string | undefined;
  readonly tcpOnly: boolean;
  readonly tls: TlsSettings | undefined;
  readonly keyLogin: { readonly username: string; readonly keyId: string } | undefined;
  /** The host key or its fingerprint, if it was given in advance. */
  readonly hostKey: string | undefined;
  readonly algorithms: AlgorithmChoice;
  /** Undefined without a password, or if the stored one cannot be decrypted. */
  readonly credentials: Credentials | undefined;
  readonly connectionTimeoutMillis: number;
  readonly requestTimeoutMillis: number;
  readonly maxAttempts: number;
  readonly backoff: BackoffPolicy;
  readonly keepaliveMillis: number;
  readonly rpcLimit: number;
  /** The main session and those of streams together; at least 1. */
  readonly maxSessions: number;
  readonly lockDatastore: boolean;
  /** Unlike the other times, 0 means no wait. */
  readonly lockWaitMillis: number;
  readonly saveToStartup: boolean;
  readonly verifiesWrites: boolean;
  readonly helloCapabilities: readonly string[] | undefined;
  readonly moduleCapabilities: CapabilityOverride;
  readonly otherCapabilities: CapabilityOverride;
  /** The name of the folder with side-loaded modules. */
  readonly schemaDirectory: string;
  readonly library: LibrarySettings | undefined;
  readonly isSchemaless: boolean;
  readonly reconnectsOnChange: boolean;
  /** A profile's name, or `auto`. */
  readonly profile: string;
}
