import type { Group, OwnTokens, TokenSettings, User, UserGrant } from './access.ts';
import { Device } from './device.ts';
import type { FollowOptions } from './event-stream.ts';
import { type Changes, openEvents } from './events.ts';
import {
  ApplyError,
  type ApplyInput,
  type ApplyOptions,
  type ApplyResult,
  type FleetReadInput,
  type FleetReadResult,
  type ListedNode,
  type ListNodesInput,
  type ReconnectInput,
  type ReconnectResult,
  type SkippedNode,
  type TestLoginInput,
  type TestLoginOutput,
} from './fleet.ts';
import type { Model as OfConfigModel } from './generated/of-config.ts';
import type {
  DeleteSnapshotInput,
  DiffInput,
  DiffOutput,
  DriftInput,
  DriftResult,
  HistoryInput,
  HistoryPage,
  ListedSnapshot,
  ListSnapshotsInput,
  RecordedChange,
  RestoreInput,
  RevertInput,
  Schedule,
  SnapshotInput,
  SnapshotOutput,
  Version,
  VersionsInput,
  VersionsPage,
} from './history.ts';
import type { Config, DeviceModel } from './model.ts';
import {
  type Credential,
  type JumpHost,
  type Metric,
  NamedEntries,
  type Webhook,
  type WebhookTest,
} from './named-entries.ts';
import { mountPath, nodePath, queryOf, segmentOf, TOPOLOGY_PATH } from './paths.ts';
import { RawResource } from './raw-resource.ts';
import { Rollouts } from './rollouts.ts';
import { Session } from './session.ts';
import type { NodeEntry } from './status.ts';
import { type CallOptions, type GatewayOptions, HttpTransport } from './transport.ts';

type Unprefixed<T> = {
  [Name in keyof T as Name extends `netconf-node-topology:${infer Bare}` ? Bare : Exclude<Name, 'node-id'>]: T[Name];
};

/** The leaves of a node, with no prefix on those of `netconf-node-topology`. */
export type NodeSettings = Unprefixed<Config<NodeEntry>>;

const HISTORY_PAGE = 200;

/** The client of a running gateway. No connection is held, so there is nothing to close. */
export class Gateway {
  /** Plain requests, for what has no method here. */
  readonly restconf: HttpTransport;
  /** A credential's secret is written, and never read back. */
  readonly credentials: NamedEntries<Credential>;
  readonly jumpHosts: NamedEntries<JumpHost>;
  readonly schedules: NamedEntries<Schedule>;
  /** The further metrics that `scrape` gives. */
  readonly metrics: NamedEntries<Metric>;
  /** A webhook's URL and secret are written, and never read back. */
  readonly webhooks: NamedEntries<Webhook>;
  readonly rollouts: Rollouts;
  readonly session: Session;
  /** The stored users. One who is put without a password keeps the old one. */
  readonly users: NamedEntries<User>;
  /** The rights of the OpenID provider's groups. */
  readonly groups: NamedEntries<Group>;

  constructor(options: GatewayOptions) {
    this.restconf = new HttpTransport(options);
    this.credentials = new NamedEntries(this.restconf, 'ofgate:credentials', 'credential');
    this.jumpHosts = new NamedEntries(this.restconf, 'ofgate:jump-hosts', 'jump-host');
    this.schedules = new NamedEntries(this.restconf, 'ofgate:schedules', 'schedule');
    this.metrics = new NamedEntries(this.restconf, 'ofgate:metrics', 'metric');
    this.webhooks = new NamedEntries(this.restconf, 'ofgate:webhooks', 'webhook');
    this.users = new NamedEntries(this.restconf, 'ofgate:access', 'user');
    this.groups = new NamedEntries(this.restconf, 'ofgate:access', 'group');
    this.rollouts = new Rollouts(this.restconf);
    this.session = new Session(this.restconf);
  }

  /** A handle for a node that is mounted already. Nothing is sent until the handle is used. */
  device<M extends DeviceModel = OfConfigModel>(id: string): Device<M> {
    return new Device<M>(this.restconf, id, []);
  }

  /** Creates or replaces a node. Resolves once the node is stored, which is before the device is connected. */
  async mount<M extends DeviceModel = OfConfigModel>(
    id: string,
    settings: NodeSettings,
    options?: CallOptions,
  ): Promise<Device<M>> {
    await this.restconf.json('PUT', `data/${nodePath(id)}`, { node: [{ ...settings, 'node-id': id }] }, options);
    return this.device<M>(id);
  }

  /** The data at a path as in a URL: on the device `id`, or with no `id` in the gateway's own data. */
  at(path: string, id?: string): RawResource {
    const relative = path.replace(/^\//, '');
    return new RawResource(this.restconf, id === undefined ? relative : mountPath(id, relative ? [relative] : []));
  }

  /** `ofgate:list-nodes`, with all of its pages. */
  async nodes(input: ListNodesInput = {}, options?: CallOptions): Promise<ListedNode[]> {
    type Page = { readonly node?: readonly ListedNode[]; readonly next?: string };
    const nodes: ListedNode[] = [];
    let after: string | undefined;
    do {
      const page = await this.#invoke<Page>('list-nodes', { ...input, after }, options);
      nodes.push(...(page?.node ?? []));
      after = page?.next;
    } while (after !== undefined);
    return nodes;
  }

  /** Sets labels on all of the nodes or on none. A label whose value is undefined is removed. */
  label(
    ids: readonly string[],
    labels: Readonly<Record<string, string | undefined>>,
    options?: CallOptions,
  ): Promise<void> {
    const edits = ids.flatMap((id) =>
      Object.entries(labels).map(([name, value]) => {
        const target = `/${segmentOf('node', [id])}/${segmentOf('ofgate:label', [name])}`;
        return value === undefined
          ? { operation: 'remove', target }
          : { operation: 'replace', target, value: { 'ofgate:label': [{ name, value }] } };
      }),
    );
    return this.restconf.patch(`data/${TOPOLOGY_PATH}`, edits, options);
  }

  /** `ofgate:reconnect`. Resolves before the nodes are connected. */
  reconnect(input: ReconnectInput, options?: CallOptions): Promise<readonly ReconnectResult[]> {
    return this.#results('reconnect', input, options);
  }

  /** `ofgate:test-login`: which secret each node, and each jump host on the way, accepts in a fresh login. */
  async testLogin(input: TestLoginInput, options?: CallOptions): Promise<TestLoginOutput> {
    return (await this.#invoke<TestLoginOutput>('test-login', input, options)) ?? {};
  }

  /** Forgets a credential's previous secrets. */
  async retireCredential(name: string, options?: CallOptions): Promise<void> {
    await this.#invoke('retire-credential', { name }, options);
  }

  /** Posts a test event to a webhook, and tells whether its receiver took it. */
  async testWebhook(name: string, options?: CallOptions): Promise<WebhookTest> {
    return (await this.#invoke('test-webhook', { name }, options)) as WebhookTest;
  }

  /** The changes at or below a path, as in a URL under the mount, on every node that `select` matches now or later. */
  changes(path: string, { select, ...options }: FollowOptions & { readonly select?: string } = {}): Promise<Changes> {
    return openEvents(this.restconf, `nodes${queryOf({ data: path, select })}`, options);
  }

  /** `ofgate:read`: one entry for each node, with its `data` or its `errors`. */
  read(input: FleetReadInput, options?: CallOptions): Promise<readonly FleetReadResult[]> {
    return this.#results('read', input, options);
  }

  /** `ofgate:apply`. Rejects with an `ApplyError` unless the change was made everywhere, or the dry run passed. */
  apply(input: ApplyInput, options?: ApplyOptions): Promise<readonly ApplyResult[]> {
    return this.#change('apply', input, options);
  }

  /** `ofgate:history`, newest first. Each page is fetched when the loop reaches it. */
  async *history(input: HistoryInput = {}, options?: CallOptions): AsyncGenerator<RecordedChange, void> {
    let left = input.limit ?? Number.POSITIVE_INFINITY;
    let after: string | undefined;
    do {
      const limit = Math.min(left, HISTORY_PAGE);
      const page = await this.#invoke<HistoryPage>('history', { ...input, limit, after }, options);
      yield* page?.change ?? [];
      left -= page?.count ?? 0;
      after = page?.next;
    } while (after !== undefined && left > 0);
  }

  /** `ofgate:revert`. Rejects like `apply`; the error's `result` has any `conflict`. */
  revert(input: RevertInput, options?: ApplyOptions): Promise<readonly ApplyResult[]> {
    return this.#change('revert', input, options);
  }

  /** `ofgate:snapshot`. A node that cannot be read has `errors` in its result, and the others are stored. */
  async snapshot(input: SnapshotInput = {}, options?: CallOptions): Promise<SnapshotOutput> {
    return (await this.#invoke('snapshot', input, options)) as SnapshotOutput;
  }

  /** `ofgate:list-snapshots`: an entry for each snapshot of each node. */
  async snapshots(input: ListSnapshotsInput = {}, options?: CallOptions): Promise<readonly ListedSnapshot[]> {
    type Output = { readonly snapshot?: readonly ListedSnapshot[] };
    return (await this.#invoke<Output>('list-snapshots', input, options))?.snapshot ?? [];
  }

  /** `ofgate:delete-snapshot`. Gives the nodes that had the snapshot. */
  async deleteSnapshot(input: DeleteSnapshotInput, options?: CallOptions): Promise<readonly string[]> {
    return (await this.#invoke<{ readonly node?: readonly string[] }>('delete-snapshot', input, options))?.node ?? [];
  }

  /** `ofgate:restore`. Rejects like `apply`. */
  restore(input: RestoreInput, options?: ApplyOptions): Promise<readonly ApplyResult[]> {
    return this.#change('restore', input, options);
  }

  /** `ofgate:diff`: by default, from the node's last snapshot to its device. */
  async diff(input: DiffInput, options?: CallOptions): Promise<DiffOutput> {
    return (await this.#invoke('diff', input, options)) as DiffOutput;
  }

  /** `ofgate:drift`: one entry for each node, with its `status` or its `errors`. */
  drift(input: DriftInput = {}, options?: CallOptions): Promise<readonly DriftResult[]> {
    return this.#results('drift', input, options);
  }

  /** `ofgate:list-versions`, oldest first. Each page is fetched when the loop reaches it. */
  async *versions(input: VersionsInput, options?: CallOptions): AsyncGenerator<Version, void> {
    for (let next = input; ; ) {
      const { version = [], more } = (await this.#invoke('list-versions', next, options)) as VersionsPage;
      yield* version;
      if (!more) return;
      next = { ...input, after: version.at(-1)?.mark, 'with-first': false };
    }
  }

  /** The devices' metrics, in Prometheus's text format. */
  async scrape({ select }: { readonly select?: string | undefined } = {}, options?: CallOptions): Promise<string> {
    const query = select === undefined ? '' : `?${new URLSearchParams({ select })}`;
    return (await this.restconf.request('GET', `../metrics/devices${query}`, undefined, options)).text;
  }

  /** Makes a bearer token, by default for the caller. */
  async createToken(settings: TokenSettings = {}, options?: CallOptions): Promise<string> {
    return (await this.#invoke<{ readonly token: string }>('create-token', settings, options))?.token ?? '';
  }

  /** The caller's name and own tokens. */
  async tokens(options?: CallOptions): Promise<OwnTokens> {
    return (await this.#invoke('list-tokens', undefined, options)) as OwnTokens;
  }

  /** Revokes the token with that id, or else the one that this client logs in with. */
  async revokeToken({ id, ...options }: CallOptions & { readonly id?: string } = {}): Promise<void> {
    await this.#invoke('revoke-token', id === undefined ? undefined : { id }, options);
  }

  /** Changes the caller's own password. A client that logs in with the old one is refused from then on. */
  async changePassword(current: string, wanted: string, options?: CallOptions): Promise<void> {
    await this.#invoke('change-password', { 'current-password': current, 'new-password': wanted }, options);
  }

  /** The grants of a stored user. */
  grantsOf(user: string): NamedEntries<UserGrant> {
    return new NamedEntries(this.restconf, `ofgate:access/${segmentOf('user', [user])}`, 'grant');
  }

  grantsOfGroup(group: string): NamedEntries<UserGrant> {
    return new NamedEntries(this.restconf, `ofgate:access/${segmentOf('group', [group])}`, 'grant');
  }

  #invoke<Output>(name: string, input: object | undefined, options?: CallOptions): Promise<Output | undefined> {
    return this.restconf.member<Output>('POST', `operations/ofgate:${name}`, input && { input }, options);
  }

  async #change(name: string, input: object, options?: ApplyOptions): Promise<readonly ApplyResult[]> {
    type Output = {
      readonly ok: boolean;
      readonly result: readonly ApplyResult[];
      readonly skipped?: readonly SkippedNode[];
    };
    const output = await this.#invoke<Output>(name, input, options);
    if (output?.skipped?.length) options?.onSkipped?.(output.skipped);
    if (!output?.ok) throw new ApplyError(output?.result ?? []);
    return output.result;
  }

  async #results<Result>(name: string, input: object, options?: CallOptions): Promise<readonly Result[]> {
    return (await this.#invoke<{ readonly result?: readonly Result[] }>(name, input, options))?.result ?? [];
  }
}
