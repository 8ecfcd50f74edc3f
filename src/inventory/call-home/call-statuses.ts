import { dataOf } from '../../data/json/syntax.ts';
import { entryPath, type Path } from '../../data/path/path.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import { type DataNode, textOf } from '../../data/tree/tree.ts';
import { printable } from '../../data/xml/escape.ts';
import { parseHostKey } from '../../netconf/transport/host-keys.ts';
import { Watchers } from '../../runtime/watchers.ts';
import { recordKey } from '../../store/records.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';

export type DeviceStatus = 'CONNECTED' | 'DISCONNECTED' | 'FAILED' | 'FAILED_AUTH_FAILURE' | 'FAILED_NOT_ALLOWED';

/** How one device's last call went. Members of a cluster exchange this as JSON. */
export interface CallStatus {
  readonly status: DeviceStatus;
  readonly message?: string | undefined;
  /** For a caller that is not on the allow list: its host key, or the fingerprint of its certificate. */
  readonly key?: string | undefined;
  readonly hostKey?: string | undefined;
}

export const MAX_UNAUTHENTICATED_KEPT = 256;

/** How each device's last call went, and the callers that are not on the allow list. None of this is stored. */
export class CallStatuses {
  /** The unlisted callers, shown as entries of the allow list. */
  readonly unstored = new Map<string, () => DataNode>();
  private readonly latest = new Map<string, { readonly status: DeviceStatus; readonly message: string | undefined }>();
  /** The ids of the unlisted callers by `key`, starting with the one that called longest ago. */
  private readonly unlisted = new Map<string, string>();
  private readonly watchers = new Watchers<[id: string, status: CallStatus | undefined]>();
  /** True while another member's news is taken in, which must not be published back. */
  private isLearning = false;

  constructor(
    private readonly schema: Schema,
    private readonly list: Path,
    private readonly changed: () => void,
  ) {}

  /** Tells of each change that this process has seen itself. The status is undefined once it is forgotten. */
  watchLocal(listener: (id: string, status: CallStatus | undefined) => void): () => void {
    return this.watchers.add(listener);
  }

  statusOf(id: string): DeviceStatus {
    return this.latest.get(id)?.status ?? 'DISCONNECTED';
  }

  /** Gives whether the status or its message has changed. */
  set(id: string, status: DeviceStatus, message?: string): boolean {
    const before = this.latest.get(id);
    if (before?.status === status && before.message === message) return false;
    this.latest.set(id, { status, message });
    const key = this.isUnlisted(id) ? [...this.unlisted].find(([, name]) => name === id)?.[0] : undefined;
    this.notify(id, { status, message, key, hostKey: key && parseHostKey(key) });
    this.changed();
    return true;
  }

  /** Takes in what another member has seen; undefined if that member has forgotten the call, or is gone. */
  learn(id: string, last: CallStatus | undefined): void {
    this.isLearning = true;
    const known = [...this.unlisted].find(([, name]) => name === id)?.[0];
    if (last)
      this.set(last.key ? this.addUnlisted(last.key, id, last.hostKey, () => false) : id, last.status, last.message);
    else if (known) this.forgetUnlisted(known);
    else this.forget(id);
    this.isLearning = false;
    this.changed();
  }

  forget(id: string): void {
    if (this.latest.delete(id)) this.notify(id, undefined);
  }

  /** Gives an unlisted caller's id: `name` if that is free at its first call, and the same id at every later call. */
  addUnlisted(key: string, name: string, hostKey: string | undefined, isTaken: (id: string) => boolean): string {
    let id = this.unlisted.get(key);
    for (let count = 1; id === undefined; count++) {
      const candidate = count === 1 ? name : `${name}#${count}`;
      if (!this.unstored.has(this.keyOf(candidate)) && !isTaken(candidate)) id = candidate;
    }
    const plain = { 'unique-id': id, 'ssh-client-params': hostKey && { 'host-key': hostKey } };
    this.unstored.set(this.keyOf(id), () =>
      this.withState(dataOf(this.schema, this.list.at(-1)?.node as SchemaNode, plain)),
    );
    this.unlisted.delete(key);
    this.unlisted.set(key, id);
    for (const [oldKey, oldId] of this.unlisted) {
      if (this.unlisted.size <= MAX_UNAUTHENTICATED_KEPT) break;
      if (this.statusOf(oldId) !== 'CONNECTED' && oldKey !== key) this.forgetUnlisted(oldKey);
    }
    return id;
  }

  /** Gives the id that the caller had. */
  forgetUnlisted(key: string): string | undefined {
    const id = this.unlisted.get(key);
    if (id === undefined) return undefined;
    this.unlisted.delete(key);
    this.unstored.delete(this.keyOf(id));
    this.forget(id);
    return id;
  }

  isUnlisted(id: string): boolean {
    return this.unstored.has(this.keyOf(id));
  }

  withState(entry: DataNode): DataNode {
    const id = textOf(entry, 'unique-id') ?? '';
    const [status, message] = [this.statusOf(id), this.latest.get(id)?.message];
    const state = {
      'unique-id': id,
      'odl-netconf-callhome-server:device-status': status,
      'callhome-status:device-status': status,
      'status-message': message && printable(message),
    };
    return mergeTrees(entry, dataOf(this.schema, entry.schema, state));
  }

  private notify(id: string, status: CallStatus | undefined): void {
    if (!this.isLearning) this.watchers.notify(id, status);
  }

  private keyOf(id: string): string {
    return recordKey(entryPath(this.list, id));
  }
}
