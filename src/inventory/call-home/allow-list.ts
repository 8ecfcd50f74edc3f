import type { SecretBox } from '../../access/secret-box.ts';
import { errorAt, missingElement } from '../../data/errors.ts';
import { entryPath, type Path, pathTo } from '../../data/path/path.ts';
import { updateAt, withEntries, withTexts } from '../../data/tree/edit.ts';
import { childNamed, type DataNode, textOf, textsOf } from '../../data/tree/tree.ts';
import { kindOf, parseHostKey } from '../../netconf/transport/host-keys.ts';
import type { SshCredentials } from '../../netconf/transport/ssh.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Collection, WrittenEntry } from '../../store/collection.ts';
import { Mirror } from '../../store/mirror.ts';
import { nameInKey } from '../../store/records.ts';
import type { Store } from '../../store/store.ts';
import { descendant, type Schema } from '../../yang/schema.ts';

const TOP = 'netconf-callhome-server';

interface Index {
  /** Each device's id, by its `identityOf`. */
  readonly ids: ReadonlyMap<string, string>;
  /** The kinds of host key and the gateway's TLS keys that the devices use, each list with the most used first. */
  readonly keyKinds: readonly string[];
  readonly tlsKeys: readonly string[];
}

/** What a device is known by: its host key, or the name of its certificate. */
export function identityOf(device: DataNode | undefined): string | undefined {
  const certificate = textOf(device, 'tls-client-params', 'certificate-id');
  return certificate === undefined ? hostKeyOf(device) : `certificate ${certificate}`;
}

function hostKeyOf(device: DataNode | undefined): string | undefined {
  return textOf(device, 'ssh-client-params', 'host-key') ?? textOf(device, 'ssh-host-key');
}

/** The stored settings of Call Home, in their current form and the deprecated one. */
export class AllowList {
  readonly devices: Mirror;
  readonly ofGlobal: Collection;
  readonly ofDevices: Collection;
  private readonly globals: Mirror;
  private built: Index | undefined;

  /** `changed` is given a device's id, or none for the global settings. */
  constructor(
    schema: Schema,
    private readonly secrets: SecretBox,
    changed: (id?: string) => void,
  ) {
    this.globals = new Mirror(schema, pathTo(schema, TOP, 'global'), () => changed());
    this.devices = new Mirror(schema, pathTo(schema, TOP, 'allowed-devices', 'device'), (id) => {
      this.built = undefined;
      changed(id);
    });
    this.ofGlobal = { path: this.globals.path, prepare: ({ entry }) => this.sealed(entry) };
    this.ofDevices = {
      path: this.devices.path,
      prepare: (written) => this.prepare(written),
      checkTogether: (changes) => this.checkUnique(changes),
    };
  }

  async follow(store: Store): Promise<void> {
    await this.globals.follow(store);
    await this.devices.follow(store);
  }

  global(leaf: string): string | undefined {
    return textOf(this.globals.entries.get(''), leaf);
  }

  get index(): Index {
    if (this.built) return this.built;
    const all = [...this.devices.entries];
    const byUse = (pick: (device: DataNode) => string | undefined): string[] => {
      const counts = new Map<string, number>();
      for (const value of all.flatMap(([, device]) => pick(device) ?? []))
        counts.set(value, (counts.get(value) ?? 0) + 1);
      return [...counts].sort(([, a], [, b]) => b - a).map(([value]) => value);
    };
    this.built = {
      ids: new Map(all.map(([id, device]) => [identityOf(device) ?? '', id])),
      keyKinds: byUse((device) => kindOf(hostKeyOf(device) ?? '') || undefined),
      tlsKeys: byUse((device) => textOf(device, 'tls-client-params', 'key-id')),
    };
    return this.built;
  }

  /** The device's own credentials, or else the global ones; undefined if there are none. */
  credentialsFor(id: string | undefined): SshCredentials | undefined {
    const device = id === undefined ? undefined : this.devices.entries.get(id);
    const holders = [childNamed(device, 'ssh-client-params'), device, this.globals.entries.get('')].map((holder) =>
      childNamed(holder, 'credentials'),
    );
    const username = holders.map((holder) => textOf(holder, 'username')).find((name) => name !== undefined);
    const sealed = holders.map((holder) => textsOf(holder, 'passwords')).find(({ length }) => length > 0);
    return username === undefined || !sealed
      ? undefined
      : { username, passwords: sealed.flatMap((password) => this.secrets.open(password) ?? []) };
  }

  private prepare({ entry, path }: WrittenEntry): DataNode {
    const [ssh, tls, older] = ['ssh-client-params', 'tls-client-params', 'ssh-host-key'].map((name) =>
      childNamed(entry, name),
    );
    if (tls) {
      const lacking = ['certificate-id', 'key-id'].find((leaf) => !textOf(tls, leaf));
      if (lacking) throw missingElement(path, lacking, `tls-client-params needs ${lacking}`);
      if (older) throw errorAt(path, 'invalid-value', 'a device has ssh-host-key or tls-client-params, not both');
      return this.sealed(entry);
    }
    if (hostKeyOf(entry) === undefined)
      throw missingElement(
        path,
        'ssh-client-params',
        'a device needs ssh-client-params with a host-key, or tls-client-params',
      );
    const outer = this.sealed(withHostKey(entry, 'ssh-host-key', path));
    return ssh
      ? updateAt(outer, [{ node: ssh.schema }], (inner) => this.sealed(withHostKey(inner, 'host-key', path)))
      : outer;
  }

  private sealed(holder: DataNode): DataNode {
    const { secrets } = this;
    return updateAt(holder, [{ node: descendant(holder.schema, 'credentials') }], (credentials) => {
      // A password that is merged in again gets a new ciphertext, so duplicates are found by their clear text.
      const once = new Map(textsOf(credentials, 'passwords').map((password) => [secrets.plain(password), password]));
      return withEntries(
        credentials,
        'passwords',
        [...once.values()].map((password) => secrets.sealOnce(password)),
      );
    });
  }

  private checkUnique(changes: ReadonlyMap<string, DataNode | undefined>): void {
    const changed = new Set([...changes.keys()].map(nameInKey));
    const taken = new Map<string, string>();
    for (const [key, device] of changes) {
      const identity = identityOf(device);
      if (identity === undefined) continue;
      const earlier = this.index.ids.get(identity);
      const owner = taken.get(identity) ?? (earlier === undefined || changed.has(earlier) ? undefined : earlier);
      if (owner !== undefined)
        throw errorAt(
          entryPath(this.devices.path, nameInKey(key)),
          'invalid-value',
          `${quote(owner)} has the same host key or certificate, so their calls could not be told apart`,
        );
      taken.set(identity, nameInKey(key));
    }
  }
}

function withHostKey(holder: DataNode, leaf: string, path: Path): DataNode {
  const written = textOf(holder, leaf);
  const key = written && parseHostKey(written);
  if (written !== undefined && !key)
    throw errorAt(path, 'invalid-value', `${leaf} is not an SSH public key; give the base64 of its .pub file`);
  return withTexts(holder, { [leaf]: key });
}
