import { rpcError } from '../../data/errors.ts';

export type ServedDatastoreName = 'running' | 'candidate' | 'startup';

/** The locks of a NETCONF server (RFC 6241 §7.5), by datastore. */
export class ServerLocks extends Map<ServedDatastoreName, { readonly session: number; readonly time: string }> {
  checkUnlocked(target: ServedDatastoreName, sessionId: number | undefined): void {
    const holder = this.get(target)?.session ?? sessionId;
    if (holder !== sessionId) throw rpcError('protocol', 'in-use', `${target} is locked by session ${holder}`);
  }
}
