import type { HostKeyPin } from '../mount/connection/ssh-login.ts';
import { type Address, formatAddress } from '../netconf/transport/link.ts';
import { attachmentKey } from '../store/records.ts';
import type { Store } from '../store/store.ts';

interface Attachment {
  /** The keys are kept by address, so that pointing a node elsewhere and back does not forget a key. */
  readonly hostKeys: Readonly<Record<string, string>>;
}

/** The pinned host key of the node or jump host stored at `nodeKey`. The pin lasts until that is deleted. */
export function storedPin(store: Store, nodeKey: string, address: Address, isCurrent: () => boolean): HostKeyPin {
  const key = attachmentKey(nodeKey);
  const read = async (): Promise<Attachment> => JSON.parse((await store.get(key))?.value ?? '{"hostKeys":{}}');
  return {
    load: async () => (await read()).hostKeys[formatAddress(address)],
    async save(hostKey) {
      // A pin written after its node was deleted would be inherited by the next node of that name.
      for (let node = await store.get(nodeKey); node && isCurrent(); node = await store.get(nodeKey)) {
        const attachment = await read();
        const value = JSON.stringify({
          ...attachment,
          hostKeys: { ...attachment.hostKeys, [formatAddress(address)]: hostKey },
        });
        if (await store.commit([{ key, value }], [node])) return;
      }
    },
  };
}
