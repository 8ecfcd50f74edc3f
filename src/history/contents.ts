import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { deflateRaw, deflateRawSync, inflateRaw, inflateRawSync } from 'node:zlib';
import type { SecretBox } from '../access/secret-box.ts';
import { type Interruptible, mapping, runPaced } from '../runtime/interruptible.ts';
import { slicesOf } from '../runtime/text.ts';
import { type Archive, type ArchiveChange, entriesIn, under } from '../store/archive/archive.ts';
import { KEYS, UNUSED } from './keys.ts';

const CIPHER = 'aes-256-gcm';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];
/** Shorter text does not shrink enough to be worth the time. */
const COMPRESSED_FROM = 512;
/** Longer data goes to zlib's threads. */
const AT_ONCE_UP_TO = 16 * 1024;
const EMPTY = Buffer.alloc(0);

/**
 * Text in the archive. All of it is encrypted, since no model marks every secret. A content is stored once under its
 * digest, for as long as some key uses it.
 */
export class Contents {
  private readonly key: Buffer;
  private readonly digestKey: Buffer;

  constructor(
    private readonly archive: Archive,
    secrets: Pick<SecretBox, 'derive'>,
  ) {
    this.key = secrets.derive('archive');
    this.digestKey = secrets.derive('archive digests');
  }

  /** The layout is: whether it is compressed, the nonce, the ciphertext, the tag. */
  async pack(text: string): Promise<Buffer> {
    const plain = text.length > AT_ONCE_UP_TO ? await runPaced(encoding(text)) : Buffer.from(text);
    const isCompressed = plain.length >= COMPRESSED_FROM;
    const body = isCompressed ? await compressed(plain) : plain;
    const [flag, nonce] = [Buffer.of(Number(isCompressed)), randomBytes(NONCE_BYTES)];
    const cipher = createCipheriv(CIPHER, this.key, nonce).setAAD(flag);
    return Buffer.concat([flag, nonce, cipher.update(body), cipher.final(), cipher.getAuthTag()]);
  }

  async unpack(packed: Buffer): Promise<string> {
    let body: Buffer;
    try {
      const decipher = createDecipheriv(CIPHER, this.key, packed.subarray(1, 1 + NONCE_BYTES));
      decipher.setAAD(packed.subarray(0, 1)).setAuthTag(packed.subarray(-TAG_BYTES));
      body = Buffer.concat([decipher.update(packed.subarray(1 + NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    } catch {
      throw new Error('an entry of the archive is damaged, or was encrypted under another key');
    }
    if (!packed[0]) return String(body);
    return String(body.length > AT_ONCE_UP_TO ? await promisify(inflateRaw)(body) : inflateRawSync(body));
  }

  /** The digest is keyed, so that it confirms no guess at a secret. */
  async digestOf(text: string): Promise<string> {
    const hmac = createHmac('sha256', this.digestKey);
    await runPaced(mapping(slicesOf(text), (slice) => hmac.update(slice, 'utf16le')));
    return hmac.digest('hex').slice(0, 32);
  }

  /** What stores a content for the key `user`. One that exists is written over itself, since it may be about to be deleted. */
  async adding(digest: string, text: string, user: string): Promise<ArchiveChange[]> {
    return [...this.using(digest, user), { key: KEYS.content(digest), value: await this.pack(text) }];
  }

  /** What adds a user to a content. The write must expect a key that uses it already. */
  using(digest: string, user: string): ArchiveChange[] {
    return [
      { key: KEYS.lastUser(digest), value: Buffer.from(user) },
      { key: KEYS.users(digest) + user, value: EMPTY },
    ];
  }

  releasing(digest: string, user: string): ArchiveChange[] {
    return [
      { key: KEYS.users(digest) + user, value: undefined },
      { key: UNUSED + digest, value: EMPTY },
    ];
  }

  async get(digest: string): Promise<string> {
    const packed = await this.archive.get(KEYS.content(digest));
    if (!packed) throw new Error('the archive has lost the data of this entry');
    return this.unpack(packed);
  }

  /** Deletes the released contents that have no user left. One that is being added again meanwhile stays. */
  async deleteUnused(): Promise<void> {
    const { archive } = this;
    for await (const { key } of entriesIn(archive, under(UNUSED))) {
      const digest = key.slice(UNUSED.length);
      const expected = { key: KEYS.lastUser(digest), value: await archive.get(KEYS.lastUser(digest)) };
      const isUsed = (await archive.scan(under(KEYS.users(digest)), 1)).length > 0;
      const gone = isUsed ? [key] : [key, expected.key, KEYS.content(digest)];
      await archive.write(
        gone.map((each) => ({ key: each, value: undefined })),
        { isLazy: true, expected },
      );
    }
  }
}

function* encoding(text: string): Interruptible<Buffer> {
  return Buffer.concat(yield* mapping(slicesOf(text), (slice) => Buffer.from(slice)));
}

function compressed(plain: Buffer): Promise<Buffer> | Buffer {
  return plain.length > AT_ONCE_UP_TO ? promisify(deflateRaw)(plain) : deflateRawSync(plain);
}
