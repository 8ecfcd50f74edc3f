import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { addChild, type DataNode, leafOf } from '../data/tree/tree.ts';
import { writeDurably } from '../runtime/durable-file.ts';
import type { Interruptible } from '../runtime/interruptible.ts';

const CIPHER = 'aes-256-gcm';
const KEY_BYTES = 32;
const VERSION = Buffer.from('og\0\x01', 'latin1');
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const BLOCK_BYTES = 16;

/** Encrypts secrets for the store. A sealed secret is base64 of: version, nonce, padded ciphertext, tag. */
export class SecretBox {
  constructor(private readonly key: Buffer) {}

  seal(secret: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.key, nonce).setAAD(VERSION);
    // Padded, so that the length of the result says little about the password's.
    const padding = BLOCK_BYTES - (Buffer.byteLength(secret) % BLOCK_BYTES);
    const sealed = [cipher.update(secret), cipher.update(Buffer.alloc(padding, padding)), cipher.final()];
    return Buffer.concat([VERSION, nonce, ...sealed, cipher.getAuthTag()]).toString('base64');
  }

  /** The secret in clear. A field for a secret also accepts its stored ciphertext, so that a read can be written back. */
  plain(given: string): string {
    return this.open(given) ?? given;
  }

  sealOnce(given: string): string {
    return this.open(given) === undefined ? this.seal(given) : given;
  }

  /** The data with each of its known secrets sealed. */
  *sealingIn(data: DataNode): Interruptible<DataNode> {
    const { schema, value, children } = data;
    yield;
    if (value) return schema.secret === 'known' ? leafOf(schema, { ...value, text: this.sealOnce(value.text) }) : data;
    if (data.any) return data;
    const sealed = new Map<string, DataNode>();
    for (const member of children.values()) addChild(sealed, yield* this.sealingIn(member));
    return { schema, children: sealed };
  }

  /** Derives a separate key for that purpose. */
  derive(purpose: string): Buffer {
    return createHmac('sha256', this.key).update(purpose).digest();
  }

  /** Undefined for anything that was not sealed with this key. */
  open(sealed: string): string | undefined {
    const bytes = Buffer.from(sealed, 'base64');
    const start = VERSION.length + NONCE_BYTES;
    if (bytes.length < start + BLOCK_BYTES + TAG_BYTES) return undefined;
    try {
      const decipher = createDecipheriv(CIPHER, this.key, bytes.subarray(VERSION.length, start));
      decipher.setAAD(bytes.subarray(0, VERSION.length)).setAuthTag(bytes.subarray(-TAG_BYTES));
      const padded = Buffer.concat([decipher.update(bytes.subarray(start, -TAG_BYTES)), decipher.final()]);
      return padded.toString('utf8', 0, padded.length - (padded.at(-1) ?? 0));
    } catch {
      return undefined;
    }
  }
}

/** Whether the text could be ciphertext at all, ours or OpenDaylight's, and not a password that happens to be base64. */
export function looksSealed(base64: string): boolean {
  const { length } = Buffer.from(base64, 'base64');
  return length > 0 && length % BLOCK_BYTES === 0;
}

/** The sealed secrets in a stored record. In base64 each begins with the first 30 bits of `VERSION`. */
export function sealedSecretsIn(record: string): string[] {
  return record.match(/b2cAA[A-Za-z0-9+/]{59,}=*/g) ?? [];
}

export function newKey(): Buffer {
  return randomBytes(KEY_BYTES);
}

/** The key in `file`, which is made on first use, readable by its owner alone. */
export async function keyInFile(file: string): Promise<Buffer> {
  const text = await readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
    return undefined;
  });
  const key = text === undefined ? newKey() : Buffer.from(text, 'base64');
  if (key.length !== KEY_BYTES)
    throw new Error(`${file} does not hold a key of ${KEY_BYTES} bytes in base64; restore it from a backup`);
  if (text === undefined) await saveKey(file, key);
  return key;
}

export function saveKey(file: string, key: Buffer): Promise<void> {
  return writeDurably(file, `${key.toString('base64')}\n`, 0o600);
}
