import type { SecretBox } from '../access/secret-box.ts';
import type { Archive } from '../store/archive/archive.ts';
import { ChangeLog } from './changes.ts';
import { Contents } from './contents.ts';
import { Journal } from './journal.ts';
import { ChangeRecorder } from './recorder.ts';
import { Recovery, type RecoveryContext } from './recovery.ts';
import { Retention } from './retention.ts';
import { ArchivedSchemas } from './schemas.ts';
import { Snapshots } from './snapshots.ts';

export interface HistorySettings {
  readonly maxDays: number;
  readonly maxBytes: number;
  readonly onFailure: 'warn' | 'refuse';
}

/** The parts that share one archive. */
export interface History {
  readonly archive: Archive;
  readonly contents: Contents;
  readonly schemas: ArchivedSchemas;
  readonly changes: ChangeLog;
  readonly snapshots: Snapshots;
  readonly retention: Retention;
  readonly journal: Journal;
  readonly recovery: Recovery;
  readonly recorder: ChangeRecorder;
}

export function historyIn(
  archive: Archive,
  secrets: SecretBox,
  settings: HistorySettings,
  context: Pick<RecoveryContext, 'topology' | 'audit' | 'log'>,
): History {
  const { log } = context;
  const contents = new Contents(archive, secrets);
  const schemas = new ArchivedSchemas(archive, contents);
  const changes = new ChangeLog(archive, contents, schemas);
  const snapshots = new Snapshots(archive, contents, schemas);
  const retention = new Retention({ archive, contents, changes, snapshots, ...settings, log });
  const journal = new Journal(archive);
  const recovery = new Recovery({ changes, journal, ...context });
  const recorder = new ChangeRecorder({ changes, recovery, checkRoom: () => retention.checkRoom(), ...settings, log });
  return { archive, contents, schemas, changes, snapshots, retention, journal, recovery, recorder };
}
