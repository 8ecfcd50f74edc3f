import type { Model } from './generated/gateway.ts';

type Operations = Model['operations'];
type InputOf<Name extends keyof Operations> = NonNullable<Operations[Name]['input']>;
type OutputOf<Name extends keyof Operations> = NonNullable<Operations[Name]['output']>;

/** Here `limit` is the most changes of all pages together. */
export type HistoryInput = Omit<InputOf<'ofgate:history'>, 'after'>;
export type HistoryPage = OutputOf<'ofgate:history'>;
export type RecordedChange = NonNullable<HistoryPage['change']>[number];
export type RevertInput = InputOf<'ofgate:revert'>;

export type SnapshotInput = InputOf<'ofgate:snapshot'>;
export type SnapshotOutput = OutputOf<'ofgate:snapshot'>;
export type ListSnapshotsInput = InputOf<'ofgate:list-snapshots'>;
export type ListedSnapshot = NonNullable<OutputOf<'ofgate:list-snapshots'>['snapshot']>[number];
export type DeleteSnapshotInput = InputOf<'ofgate:delete-snapshot'>;
export type RestoreInput = InputOf<'ofgate:restore'>;

export type DiffInput = InputOf<'ofgate:diff'>;
export type DiffOutput = OutputOf<'ofgate:diff'>;
export type DriftInput = InputOf<'ofgate:drift'>;
export type DriftResult = NonNullable<OutputOf<'ofgate:drift'>['result']>[number];

export type VersionsInput = InputOf<'ofgate:list-versions'>;
export type VersionsPage = OutputOf<'ofgate:list-versions'>;
export type Version = NonNullable<VersionsPage['version']>[number];

export type Schedule = NonNullable<NonNullable<Model['data']['ofgate:schedules']>['schedule']>[number];
