import { randomBytes, scryptSync } from 'node:crypto';
import type { Store } from '../store/store.ts';
import { newKey, SecretBox } from './secret-box.ts';

// In etcd and in a backup, the key that encrypts secrets is itself encrypted, under OFGATE_SECRET.

export const WRAPPED_KEY = 'meta/key';

function boxFor(secret: string, salt: string): SecretBox {
  return new SecretBox(scryptSync(secret, salt, 32));
}

export function wrapKey(key: Buffer, secret: string): string {
  const salt = randomBytes(16).toString('hex');
  return `${salt}:${boxFor(secret, salt).seal(key.toString('base64'))}`;
}

/** `where` names the cluster or the file that holds the key, for the error. */
export function unwrapKey(wrapped: string, secret: string, where: string): Buffer {
  const [salt = '', sealed = ''] = wrapped.split(':');
  const key = boxFor(secret, salt).open(sealed);
  if (key === undefined) throw new Error(`OFGATE_SECRET is not the one that ${where} was made with`);
  return Buffer.from(key, 'base64');
}

/** The key to the cluster's secrets. The first member to start creates it. */
export async function clusterKey(store: Store, secret: string): Promise<Buffer> {
  if (!(await store.get(WRAPPED_KEY)))
    await store.commit(
      [{ key: WRAPPED_KEY, value: wrapKey(newKey(), secret) }],
      [{ key: WRAPPED_KEY, revision: undefined }],
    );
  return unwrapKey((await store.get(WRAPPED_KEY))?.value ?? '', secret, 'this cluster');
}
