import type { EditRules } from '../data/patch/patch-edit.ts';
import { type PathRules, STANDARD_ROOT } from '../data/path/url.ts';
import type { Query } from '../data/query.ts';
import type { ReadRules } from '../data/read/absent.ts';
import { NETCONF_NAMESPACE, RESTCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import type { EventFormat } from '../streams/core/notice.ts';

/** Everything that differs between the URL roots. No other code asks which kind of client it is serving. */
export interface Dialect extends PathRules, ReadRules, EditRules {
  readonly apiRoot: string;
  /** The URL prefix of writable data. */
  readonly dataRoot: string;
  readonly operationsRoot: string;
  /** The wrapper around the top-level nodes when a whole datastore is read. */
  readonly envelope: { readonly namespace: string; readonly member: string | undefined };
  /**
   * Which replies take the encoding of the request's body. With `errors`, errors do, whatever `Accept` says. With
   * `all`, every reply does, as long as `Accept` allows it.
   */
  readonly followsBody: 'errors' | 'all' | 'nothing';
  /** The member that JSON errors stand under. */
  readonly errorsMember: string;
  /** Whether `error-info` is a string in JSON, and not the object that its model makes it. */
  readonly infoIsText: boolean;
  /** The status of each kind of write that succeeds and has no body. */
  readonly status: {
    readonly posted: number;
    readonly replaced: number;
    readonly patched: number;
    readonly deleted: number;
  };
  /** The status for a target that does not exist. */
  readonly absentStatus: number;
  /** The error tag for a URL that names no RPC. With `absent`, the RPC is treated as missing data. */
  readonly unknownRpc: 'unknown-element' | 'absent';
  /** PATCH and POST fail if their target resource does not exist, instead of creating it (RFC 8040 §4.6.1). */
  readonly needsTarget: boolean;
  /** POST may create more than one child (§4.4.1 forbids it). */
  readonly postsSeveral: boolean;
  /** DELETE of a list without keys deletes every entry (§3.5.3 demands the keys). */
  readonly deletesLists: boolean;
  /** `content=config` is tolerated where it means nothing, as on a write: scripts often keep one query for all. */
  readonly writesTakeContent: boolean;
  /** GET of an RPC answers with its name, and not 405 (§4.3). */
  readonly readsRpcs: boolean;
  /** A write to state data gets 405, and not 400. */
  readonly stateIsReadOnly: boolean;
  /** The status for a device that did not answer in time. */
  readonly timeoutStatus: number;
  /** The mount of a node that does not exist gets 503, like that of a node that is not connected. */
  readonly absentMountIsUnavailable: boolean;
  /** The errors of a plain write become one, with the tag of the last. */
  readonly joinsErrors: boolean;
  /** A read gives an ETag. */
  readonly sendsEtags: boolean;
  /** The `Location` of a POST under a mount includes the mount. */
  readonly locatesInMount: boolean;
  /** `?content:config`, a slip in OpenDaylight's guide, is read as `content=config`. */
  readonly takesContentColon: boolean;
  /** A YANG Patch may have `insert` and `move`. */
  readonly patchesOrder: boolean;
  /** A read under a mount may have `with-defaults=report-all` or `report-all-tagged`. */
  readonly reportsAllInMount: boolean;
  /** The root itself is a resource (§3.3). */
  readonly hasApiResource: boolean;
  /** A subscription to data changes heeds its `scope`. Otherwise it gets the whole subtree. */
  readonly heedsScope: boolean;
  /** The envelope of the events at `streams/json`. */
  readonly jsonEvents: EventFormat;
  /** A device that called home stays in the topology after it hangs up. The first root decides this for all. */
  readonly keepsCallers: boolean;
  /** A stream of configuration changes sees `topology-netconf` while it has no nodes. The first root decides this too. */
  readonly watchesEmptyTopology: boolean;
}

/** A URL prefix, and the kind of resources below it. */
export interface UrlRoot {
  readonly prefix: string;
  readonly dialect: Dialect;
  readonly kind: 'api' | 'version' | 'data' | 'operations' | 'modules';
  /** What a read gives unless it has the `content` parameter. */
  readonly content?: Query['content'];
  readonly isReadOnly?: boolean;
  /** The dialect for those URLs below the prefix that have their keys as segments. */
  readonly alternative?: Dialect;
}

export type DialectName = 'standard' | 'opendaylight';

export interface DialectOptions {
  readonly name: DialectName;
  /** If given, this decides the status of absent data on every root. */
  readonly dataMissingIs404: boolean | undefined;
}

/** How OpenDaylight reports a failure, and what is absent. */
const OPENDAYLIGHT_FAILURES = {
  timeoutStatus: 500,
  absentMountIsUnavailable: true,
  joinsErrors: true,
  keepsCallers: false,
  watchesEmptyTopology: false,
} satisfies Partial<Dialect>;

/** What today's OpenDaylight lacks. `/rests` keeps all this, for ofgate's own client and for older releases' scripts. */
const OPENDAYLIGHT_GAPS = {
  sendsEtags: false,
  locatesInMount: false,
  takesContentColon: false,
  patchesOrder: false,
  reportsAllInMount: false,
  hasApiResource: false,
  heedsScope: false,
} satisfies Partial<Dialect>;

/** A URL is served by the first root whose prefix fits. If none fits, the error is in the dialect of the first root. */
export function rootsFor({ name, dataMissingIs404 }: DialectOptions): readonly [UrlRoot, ...UrlRoot[]] {
  const lenient: Dialect = {
    apiRoot: '/rests',
    dataRoot: '/rests/data',
    operationsRoot: '/rests/operations',
    keysAreSegments: false,
    nonconfig: 'all',
    envelope: { namespace: NETCONF_NAMESPACE, member: undefined },
    followsBody: 'nothing',
    errorsMember: 'errors',
    infoIsText: true,
    status: { posted: 201, replaced: 204, patched: 200, deleted: 204 },
    absentStatus: dataMissingIs404 === false ? 409 : 404,
    absentTag: 'data-missing',
    missingKey: 'missing-attribute',
    unknownRpc: 'absent',
    readsDefaults: false,
    needsTarget: false,
    postsSeveral: true,
    deletesLists: true,
    destroysOnlyNamed: false,
    writesTakeContent: true,
    readsRpcs: true,
    stateIsReadOnly: false,
    timeoutStatus: 504,
    absentMountIsUnavailable: false,
    joinsErrors: false,
    sendsEtags: true,
    locatesInMount: true,
    takesContentColon: true,
    patchesOrder: true,
    reportsAllInMount: true,
    hasApiResource: true,
    keepsCallers: true,
    watchesEmptyTopology: true,
    heedsScope: true,
    jsonEvents: 'json-odl',
  };
  const standardUrls = {
    apiRoot: STANDARD_ROOT,
    dataRoot: `${STANDARD_ROOT}/data`,
    operationsRoot: `${STANDARD_ROOT}/operations`,
  };
  const standard: Dialect = {
    ...lenient,
    ...standardUrls,
    nonconfig: 'state',
    envelope: { namespace: RESTCONF_NAMESPACE, member: 'ietf-restconf:data' },
    followsBody: 'all',
    errorsMember: 'ietf-restconf:errors',
    infoIsText: false,
    status: { ...lenient.status, patched: 204 },
    absentTag: dataMissingIs404 === false ? 'data-missing' : 'invalid-value',
    readsDefaults: true,
    needsTarget: true,
    postsSeveral: false,
    deletesLists: false,
    destroysOnlyNamed: true,
    writesTakeContent: false,
    readsRpcs: false,
    stateIsReadOnly: true,
    jsonEvents: 'json',
  };
  const draft02: Dialect = {
    ...lenient,
    apiRoot: STANDARD_ROOT,
    dataRoot: '/restconf/config',
    operationsRoot: standard.operationsRoot,
    keysAreSegments: true,
    deletesLists: false,
    followsBody: 'errors',
    status: { posted: 204, replaced: 200, patched: 200, deleted: 200 },
    missingKey: 'absent',
    unknownRpc: 'unknown-element',
  };
  const atRests: Dialect = { ...lenient, ...OPENDAYLIGHT_FAILURES, absentStatus: dataMissingIs404 ? 404 : 409 };
  const atRestconf: Dialect = { ...atRests, ...OPENDAYLIGHT_GAPS, ...standardUrls };
  const [rests, restconf] = name === 'opendaylight' ? [atRests, atRestconf] : [lenient, standard];
  return [
    { prefix: rests.dataRoot, dialect: rests, kind: 'data' },
    { prefix: rests.operationsRoot, dialect: rests, kind: 'operations' },
    { prefix: '/rests/modules', dialect: rests, kind: 'modules' },
    { prefix: '/rests/yang-library-version', dialect: rests, kind: 'version' },
    { prefix: '/rests', dialect: rests, kind: 'api' },
    { prefix: restconf.dataRoot, dialect: restconf, kind: 'data' },
    { prefix: restconf.operationsRoot, dialect: restconf, kind: 'operations', alternative: draft02 },
    { prefix: draft02.dataRoot, dialect: draft02, kind: 'data', content: 'config' },
    { prefix: '/restconf/operational', dialect: draft02, kind: 'data', isReadOnly: true },
    { prefix: '/restconf/modules', dialect: draft02, kind: 'modules' },
    { prefix: `${STANDARD_ROOT}/yang-library-version`, dialect: restconf, kind: 'version' },
    { prefix: STANDARD_ROOT, dialect: restconf, kind: 'api' },
  ];
}
