import { type Grant, hasRole, type Rights } from '../../data/caller.ts';
import { missingElement, type RpcError, rpcError } from '../../data/errors.ts';
import { pathTo } from '../../data/path/path.ts';
import { type DataNode, textOf } from '../../data/tree/tree.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Collection, WrittenEntry } from '../../store/collection.ts';
import { Mirror } from '../../store/mirror.ts';
import type { Store } from '../../store/store.ts';
import type { Schema } from '../../yang/schema.ts';
import { checkGrants, fitsInHeader, highestRole, MAX_GRANTS_BYTES, rightsIn } from '../grants.ts';

/** Someone whom the OpenID provider vouches for. */
export interface ProviderUser {
  /** Starts with `oidc:`. No local user's name has a colon, so the two kinds never meet. */
  readonly name: string;
  readonly groups: readonly string[];
  readonly expiresAt: number;
}

/** The union of the rights of some groups, and which of the groups are stored. */
export interface GroupRights extends Rights {
  readonly groups: readonly string[];
}

const MAX_NAMED = 10;

/** The rights that the gateway gives to the provider's groups. */
export class Groups {
  readonly collection: Collection;
  private readonly mirror: Mirror;

  constructor(schema: Schema, changed: () => void) {
    this.mirror = new Mirror(schema, pathTo(schema, 'access', 'group'), changed);
    this.collection = { path: this.mirror.path, prepare };
  }

  follow(store: Store): Promise<void> {
    return this.mirror.follow(store);
  }

  /** Undefined if none of the groups is stored, or if their rights are too large to travel between members. */
  rightsOf(claimed: readonly string[]): GroupRights | undefined {
    const groups = this.storedAmong(claimed);
    const all = groups.map((name) => rightsIn(this.mirror.entries.get(name) as DataNode));
    const role = highestRole({ role: 'none', grants: all });
    const further = all.flatMap(({ grants = [] }) => grants).filter((grant) => !hasRole({ role }, grant.role));
    const grants: Grant[] = [...new Map(further.map((grant) => [JSON.stringify(grant), grant])).values()];
    const fits = [grants, groups].every(fitsInHeader);
    return groups.length > 0 && fits ? { role, grants: grants.length > 0 ? grants : undefined, groups } : undefined;
  }

  /** Why `rightsOf` gives the user nothing. */
  refusalOf({ name, groups }: ProviderUser): RpcError {
    const named = groups.slice(0, MAX_NAMED).map(quote).join(', ') + (groups.length > MAX_NAMED ? ', …' : '');
    const problem =
      groups.length === 0
        ? 'the provider names no groups for this user (see the setting oidc-groups-claim)'
        : this.storedAmong(groups).length === 0
          ? `/ofgate:access has none of the groups ${named}`
          : `the grants of the groups ${named} come to more than the limit of ${MAX_GRANTS_BYTES} bytes`;
    return rpcError('protocol', 'access-denied', `${quote(name)} has no rights here: ${problem}`);
  }

  private storedAmong(claimed: readonly string[]): string[] {
    return [...new Set(claimed)].filter((name) => this.mirror.entries.has(name)).sort();
  }
}

function prepare({ entry, path }: WrittenEntry): DataNode {
  if (textOf(entry, 'role') === undefined)
    throw missingElement(path, 'role', 'a group needs a role: none, read-only, operator or admin');
  checkGrants(entry, path);
  return entry;
}
