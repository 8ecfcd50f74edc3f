import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import pLimit from 'p-limit';

/** Each hash takes 32 MiB. A stored hash names its own cost, so the cost can be raised. */
const COST = { log2N: 15, r: 8, p: 1 };
const HASH_BYTES = 32;
/** The PHC string format. */
const FORMAT = /^\$scrypt\$ln=(1[0-7]),r=([1-8]),p=([1-8])\$([A-Za-z0-9+/]{11,88})\$([A-Za-z0-9+/]{43})$/;

/** Half of Node's threads stay free for the store and for files. */
const inTurn = pLimit(2);

function derive(password: string, salt: Buffer, { log2N, r, p }: typeof COST): Promise<Buffer> {
  const options = { N: 2 ** log2N, r, p, maxmem: 2 ** log2N * r * 256 };
  return inTurn(
    () =>
      new Promise<Buffer>((resolve, reject) =>
        scrypt(password.normalize('NFC'), salt, HASH_BYTES, options, (error, hash) =>
          error ? reject(error) : resolve(hash),
        ),
      ),
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const parts = [salt, await derive(password, salt, COST)].map((part) => part.toString('base64').replace(/=+$/, ''));
  return `$scrypt$ln=${COST.log2N},r=${COST.r},p=${COST.p}$${parts.join('$')}`;
}

export function isPasswordHash(text: string): boolean {
  return FORMAT.test(text);
}

/** Takes just as long without a hash, so that the timing does not reveal which users exist. */
export async function matchesHash(password: string, hash: string | undefined): Promise<boolean> {
  const [, log2N, r, p, salt = '', expected] = FORMAT.exec(hash ?? '') ?? [];
  const cost = expected ? { log2N: Number(log2N), r: Number(r), p: Number(p) } : COST;
  const found = await derive(password, Buffer.from(salt, 'base64'), cost);
  return expected !== undefined && timingSafeEqual(found, Buffer.from(expected, 'base64'));
}

/** A fast hash, for a secret that is too random to guess. */
export function digestOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(digestOf(a)), Buffer.from(digestOf(b)));
}
