import type { Session } from '../../netconf/client/session.ts';
import type { Profile } from '../profiles/profile.ts';
import type { Respell } from '../profiles/shared-namespace.ts';
import type { RecoveryState } from '../recovery.ts';
import type { MountSettings } from '../settings.ts';
import type { ConfigReader } from './config-reader.ts';

/** The session that transactions run on, and what is known of its device. */
export interface TransactionContext {
  readonly session: Session;
  readonly capabilities: readonly string[];
  readonly settings: Pick<MountSettings, 'lockDatastore' | 'lockWaitMillis' | 'saveToStartup'>;
  readonly profile: Profile;
  readonly respell: Respell;
  readonly recovery: RecoveryState;
  readonly config: ConfigReader;
}
