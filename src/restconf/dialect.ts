import type { Query } from '../data/query.ts';

/** All that differs between URL roots. Nothing else asks which kind of client it is serving. */
export interface Dialect {
  /** Where the datastore is. */
  readonly dataRoot: string;
  readonly operationsRoot: string;
  /** What `content=nonconfig` reads. */
  readonly nonconfig: Query['content'];
  /** The member that JSON errors stand under. */
  readonly errorsMember: string;
  /** The status of each kind of write that succeeds and has no body. */
  readonly status: {
    readonly posted: number;
    readonly replaced: number;
    readonly patched: number;
    readonly deleted: number;
  };
  /** The status for a target that does not exist. */
  readonly absentStatus: number;
}

export interface DialectOptions {
  readonly dataMissingIs404: boolean;
}

export function dialectsFor({ dataMissingIs404 }: DialectOptions): readonly [Dialect, ...Dialect[]] {
  return [
    {
      dataRoot: '/rests/data',
      operationsRoot: '/rests/operations',
      nonconfig: 'all',
      errorsMember: 'errors',
      status: { posted: 201, replaced: 204, patched: 200, deleted: 204 },
      absentStatus: dataMissingIs404 ? 404 : 409,
    },
  ];
}
