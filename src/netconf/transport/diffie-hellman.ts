import { createPrivateKey, createPublicKey, randomBytes } from 'node:crypto';

/** The most that the client asks for in a group exchange (RFC 8270). */
const MAX_PRIME_BITS = 8192;
/** Twice the length of the longest cipher key, and of the exchange's hash (RFC 4419 §6.2). */
const EXPONENT_BYTES = 64;

const [INTEGER, OCTET_STRING, OBJECT_IDENTIFIER, SEQUENCE] = [0x02, 0x04, 0x06, 0x30];
const DH_KEY_AGREEMENT = Buffer.from('2a864886f70d010301', 'hex');

/**
 * One Diffie-Hellman exchange in a group that the peer chose, with the methods of Node's class that ssh2 calls. Node's
 * constructor tests the prime, which takes up to minutes, and ssh2 never looks at the verdict. As in OpenSSH, what
 * vouches for the group is the host key's signature over it.
 */
export class DiffieHellman {
  private readonly exponent = numberOf(randomBytes(EXPONENT_BYTES)) | (1n << BigInt(EXPONENT_BYTES * 8 - 1));
  private readonly modulus: bigint;

  constructor(
    private readonly prime: Buffer,
    private readonly generator: Buffer,
  ) {
    this.modulus = numberOf(prime);
    const bits = this.modulus.toString(2).length;
    if (bits > MAX_PRIME_BITS)
      throw new Error(`the device chose a group of ${bits} bits for the key exchange; the limit is ${MAX_PRIME_BITS}`);
  }

  getPrime(): Buffer {
    return this.prime;
  }

  getGenerator(): Buffer {
    return this.generator;
  }

  generateKeys(): Buffer {
    return this.raise(this.generator, 'generator');
  }

  computeSecret(peerKey: Buffer): Buffer {
    return this.raise(peerKey, 'public value');
  }

  /** OpenSSL works out `base ** exponent % modulus`, in constant time, as the public half of a key that it loads. */
  private raise(bytes: Buffer, name: string): Buffer {
    const base = numberOf(bytes);
    if (base <= 1n || base >= this.modulus - 1n)
      throw new Error(`the device's ${name} for the key exchange is outside its group`);
    const group = der(SEQUENCE, integer(this.modulus), integer(base));
    const algorithm = der(SEQUENCE, der(OBJECT_IDENTIFIER, DH_KEY_AGREEMENT), group);
    const key = der(SEQUENCE, integer(0n), algorithm, der(OCTET_STRING, integer(this.exponent)));
    const publicKey = createPublicKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
    const bitString = contentOf(publicKey.export({ format: 'der', type: 'spki' })).subarray(algorithm.length);
    const power = contentOf(contentOf(bitString).subarray(1));
    if (numberOf(power) <= 1n) throw new Error(`the device's ${name} for the key exchange gives no secret`);
    return power;
  }
}

function numberOf(bytes: Buffer): bigint {
  return BigInt(`0x0${bytes.toString('hex')}`);
}

function bytesOf(value: bigint | number): Buffer {
  const hex = value.toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
}

function integer(value: bigint): Buffer {
  const bytes = bytesOf(value);
  return der(INTEGER, Buffer.alloc(bytes.readUInt8() >> 7), bytes);
}

function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const length = bytesOf(content.length);
  const head = content.length < 0x80 ? [tag] : [tag, 0x80 | length.length];
  return Buffer.concat([Buffer.from(head), length, content]);
}

/** What follows the tag and the length of a DER element. */
function contentOf(element: Buffer): Buffer {
  const length = element.readUInt8(1);
  return element.subarray(length < 0x80 ? 2 : 2 + (length & 0x7f));
}
