import { dataOf } from '../../data/json/syntax.ts';
import { entryPath, type Path } from '../../data/path/path.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import { type DataNode, textOf } from '../../data/tree/tree.ts';
import { printable } from '../../data/xml/escape.ts';
import { parseHostKey } from '../../netconf/transport/host-keys.ts';
import { recordKey } from '../../store/records.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';

export type DeviceStatus = 'CONNECTED' | 'DISCONNECTED' | 'FAILED' | 'FAILED_AUTH_FAILURE' | 'FAILED_NOT_ALLOWED';

/** One device's last call, as members of a cluster tell each other. A stranger has its `key`. */
export interface Outcome {
  readonly status: DeviceStatus;
  readonly message?: string | undefined;
  readonly key?: string | undefined;
  readonly hostKey?: string | undefined;
}

export const MAX_UNAUTHENTICATED_KEPT = 256;

/** How each device's last call went, and the callers that are not on the list. It lasts until the gateway stops. */
export class Outcomes {
  /** Told of each outcome that is news here, or with undefined, that is forgotten. */
  onNews: (id: string, outcome: Outcome | undefined) => void = () => {};
  /** The strangers, as entries of the list. */
  readonly unstored = new Map<string, () => DataNode>();
  private readonly latest = new Map<string, { readonly status: DeviceStatus; readonly message: string | undefined }>();
  /** Their ids, by host key or the fingerprint of a certificate; the one that called longest ago first. */
  private readonly strangers = new Map<string, string>();

  constructor(
    private readonly schema: Schema,
    private readonly list: Path,
    private readonly changed: () => void,
  ) {}

  statusOf(id: string): DeviceStatus {
    return this.latest.get(id)?.status ?? 'DISCONNECTED';
  }

  /** Gives whether it is news. */
  set(id: string, status: DeviceStatus, message?: string): boolean {
    const before = this.latest.get(id);
    if (before?.status === status && before.message === message) return false;
    this.latest.set(id, { status, message });
    const key = this.isStranger(id) ? [...this.strangers].find(([, name]) => name === id)?.[0] : undefined;
    this.onNews(id, { status, message, key, hostKey: key && parseHostKey(key) });
    this.changed();
    return true;
  }

  /** What another member has seen; undefined if it has forgotten it, or is gone. */
  learn(id: string, outcome: Outcome | undefined): void {
    const tell = this.onNews;
    this.onNews = () => {};
    const known = [...this.strangers].find(([, name]) => name === id)?.[0];
    if (outcome)
      this.set(
        outcome.key ? this.stranger(outcome.key, id, outcome.hostKey, () => false) : id,
        outcome.status,
        outcome.message,
      );
    else if (known) this.forgetStranger(known);
    else this.forget(id);
    this.onNews = tell;
    this.changed();
  }

  forget(id: string): void {
    if (this.latest.delete(id)) this.onNews(id, undefined);
  }

  /** The id of a caller that is not on the list. It keeps the one that it first got, which is `name` if that was free. */
  stranger(key: string, name: string, hostKey: string | undefined, isTaken: (id: string) => boolean): string {
    let id = this.strangers.get(key);
    for (let count = 1; id === undefined; count++) {
      const candidate = count === 1 ? name : `${name}#${count}`;
      if (!this.unstored.has(this.keyOf(candidate)) && !isTaken(candidate)) id = candidate;
    }
    const plain = { 'unique-id': id, 'ssh-client-params': hostKey && { 'host-key': hostKey } };
    this.unstored.set(this.keyOf(id), () =>
      this.withState(dataOf(this.schema, this.list.at(-1)?.node as SchemaNode, plain)),
    );
    this.strangers.delete(key);
    this.strangers.set(key, id);
    for (const [oldKey, oldId] of this.strangers) {
      if (this.strangers.size <= MAX_UNAUTHENTICATED_KEPT) break;
      if (this.statusOf(oldId) !== 'CONNECTED' && oldKey !== key) this.forgetStranger(oldKey);
    }
    return id;
  }

  /** Gives the id that it had. */
  forgetStranger(key: string): string | undefined {
    const id = this.strangers.get(key);
    if (id === undefined) return undefined;
    this.strangers.delete(key);
    this.unstored.delete(this.keyOf(id));
    this.forget(id);
    return id;
  }

  isStranger(id: string): boolean {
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

  private keyOf(id: string): string {
    return recordKey(entryPath(this.list, id));
  }
}
