import { createPrivateKey, type KeyObject, type PrivateKeyInput, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import ssh2 from 'ssh2';

/** What is wrong with a key or a certificate. The message is a sentence without its subject, and never quotes the key. */
export class MaterialError extends Error {}

interface Block {
  /** Empty for bare base64. */
  readonly label: string;
  /** The headers of a PEM block that OpenSSL has encrypted in its traditional format. */
  readonly headers: string;
  readonly bytes: Buffer;
}

const MAX_LENGTH = 100_000;
const OPENSSH = 'openssh-key-v1\0';
/** ssh-keygen uses 16 or 24 rounds. Each round blocks the event loop for some milliseconds. */
const MAX_BCRYPT_ROUNDS = 128;
const SSH_CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];
const NEEDS_PASSPHRASE = 'is encrypted, and needs its passphrase';
const WRONG_PASSPHRASE = 'cannot be decrypted with that passphrase';

/** Reads PEM however it was pasted: with CRLF, indented, on one line, with a literal \n, in base64 once more, or bare. */
function blocksIn(given: string): Block[] {
  if (given.length > MAX_LENGTH) throw new MaterialError(`is longer than the limit of ${MAX_LENGTH} characters`);
  if (given.trim() === '') throw new MaterialError('is empty');
  const text = given.replace(/\\[rn]/g, '\n');
  const blocks = [...text.matchAll(/-----BEGIN ([A-Z0-9 ]{1,40})-----((?:[^-]|-(?!-))*)-----END \1-----/g)].map(
    ([, label = '', body = '']) => {
      const cipher = /DEK-Info: *([\w-]+,[0-9A-Fa-f]+)/.exec(body);
      const headers = cipher ? `Proc-Type: 4,ENCRYPTED\nDEK-Info: ${cipher[1]}\n\n` : '';
      return {
        label,
        headers,
        bytes: Buffer.from(cipher ? body.slice(cipher.index + cipher[0].length) : body, 'base64'),
      };
    },
  );
  if (blocks.length > 0) return blocks;
  if (text.includes('-----BEGIN')) throw new MaterialError('is cut short: its PEM has no END line');
  if (/^\s*(ssh-|ecdsa-)\S+ AAAA/.test(text)) throw new MaterialError('is a public key');
  if (!/^[\sA-Za-z0-9+/=]+$/.test(text)) throw new MaterialError('is neither PEM nor base64');
  const bytes = Buffer.from(text, 'base64');
  return bytes.includes('-----BEGIN') ? blocksIn(bytes.toString()) : [{ label: '', headers: '', bytes }];
}

function pemOf({ label, headers, bytes }: Block): string {
  return `-----BEGIN ${label}-----\n${headers}${bytes.toString('base64').replace(/.{64}(?!$)/g, '$&\n')}\n-----END ${label}-----\n`;
}

/** Reads PEM of PKCS#1, SEC 1, PKCS#8 or OpenSSH, encrypted or not; or bare base64 of one of those. */
export function parsePrivateKey(text: string, passphrase: string | undefined): KeyObject {
  const blocks = blocksIn(text);
  const block = blocks.find(({ label }) => label === '' || label.endsWith('PRIVATE KEY'));
  if (!block) throw new MaterialError(`holds a ${blocks[0]?.label.toLowerCase()}, not a private key`);
  const key =
    block.bytes.subarray(0, OPENSSH.length).toString() === OPENSSH
      ? fromOpenSsh(block, passphrase)
      : fromOpenSsl(block, passphrase);
  if (!['rsa', 'ec', 'ed25519'].includes(key.asymmetricKeyType ?? ''))
    throw new MaterialError(`is of the type ${key.asymmetricKeyType}; use RSA, ECDSA or Ed25519`);
  return key;
}

function fromOpenSsl(block: Block, passphrase: string | undefined): KeyObject {
  const { label, headers, bytes } = block;
  const forms: PrivateKeyInput[] = label
    ? [{ key: pemOf(block) }]
    : (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key: bytes, format: 'der', type }));
  for (const form of forms) {
    try {
      return createPrivateKey({ ...form, passphrase: passphrase ?? '' });
    } catch {
      // OpenSSL's own reasons name its decoders, not the cause.
    }
  }
  // The hex below is the prefix of PKCS#5's object identifiers.
  const isEncrypted =
    headers !== '' || label.startsWith('ENCRYPTED') || bytes.includes(Buffer.from('2a864886f70d0105', 'hex'));
  throw new MaterialError(
    isEncrypted ? (passphrase ? WRONG_PASSPHRASE : NEEDS_PASSPHRASE) : 'is not a private key, or is damaged',
  );
}

function fromOpenSsh(block: Block, passphrase: string | undefined): KeyObject {
  const { bytes } = block;
  const kdfAt = bytes.subarray(0, 80).indexOf('bcrypt');
  const optionsEnd = kdfAt < 0 || bytes.length < 200 ? 0 : kdfAt + 10 + bytes.readUInt32BE(kdfAt + 6);
  if (kdfAt >= 0 && !passphrase) throw new MaterialError(NEEDS_PASSPHRASE);
  if (optionsEnd > 0 && optionsEnd <= bytes.length && bytes.readUInt32BE(optionsEnd - 4) > MAX_BCRYPT_ROUNDS)
    throw new MaterialError(`is encrypted with more than ${MAX_BCRYPT_ROUNDS} rounds (ssh-keygen -a)`);
  try {
    const key = ssh2.utils.parseKey(pemOf({ ...block, label: 'OPENSSH PRIVATE KEY' }), passphrase);
    if (key instanceof Error) throw key;
    return createPrivateKey(key.getPrivatePEM());
  } catch {
    throw new MaterialError(kdfAt < 0 ? 'is not an OpenSSH key of a known type, or is damaged' : WRONG_PASSPHRASE);
  }
}

/** Reads one or more certificates in PEM, or a single one in bare base64. */
export function parseCertificates(text: string): X509Certificate[] {
  const blocks = blocksIn(text);
  const certificates = blocks.filter(({ label }) => label === '' || label.endsWith('CERTIFICATE'));
  if (certificates.length === 0)
    throw new MaterialError(`holds a ${blocks[0]?.label.toLowerCase()}, not a certificate`);
  return certificates.map(({ bytes }) => {
    try {
      return new X509Certificate(bytes);
    } catch {
      throw new MaterialError('is not an X.509 certificate, or is damaged');
    }
  });
}

/** Throws unless the first certificate is the key's, each was issued by the next, and TLS can use them. */
export function checkChain(key: KeyObject, chain: readonly X509Certificate[]): void {
  const subjectOf = ({ subject }: X509Certificate): string => JSON.stringify(subject ?? '');
  const [own] = chain;
  if (!own) throw new MaterialError('needs a certificate');
  if (!own.checkPrivateKey(key))
    throw new MaterialError(`does not match the first certificate, that of ${subjectOf(own)}`);
  for (const [index, issuer] of chain.slice(1).entries()) {
    const issued = chain[index] as X509Certificate;
    if (!issued.verify(issuer.publicKey))
      throw new MaterialError(`has a broken chain: ${subjectOf(issued)} was not issued by ${subjectOf(issuer)}`);
  }
  try {
    createSecureContext({ key: key.export({ type: 'pkcs8', format: 'pem' }), cert: chain.join('') });
  } catch (error) {
    const { reason, message } = error as Error & { reason?: string };
    throw new MaterialError(`is not fit for TLS with that certificate chain (OpenSSL: ${reason ?? message})`);
  }
}

/** PEM may spell out a curve's parameters or compress the public point, and ssh2 reads neither. JWK has only one form. */
function withNamedCurve(key: KeyObject): KeyObject {
  if (!SSH_CURVES.includes(key.asymmetricKeyDetails?.namedCurve ?? ''))
    throw new MaterialError('is on a curve that SSH does not have; use P-256, P-384 or P-521');
  return createPrivateKey({ key: key.export({ format: 'jwk' }), format: 'jwk' });
}

/** The key in a form that ssh2 can read, since ssh2 does not take PKCS#8. */
export function sshFormOf(key: KeyObject): string {
  const { asymmetricKeyType: type } = key;
  if (type === 'rsa') return key.export({ type: 'pkcs1', format: 'pem' }).toString();
  if (type === 'ec') return withNamedCurve(key).export({ type: 'sec1', format: 'pem' }).toString();
  // OpenSSH's PROTOCOL.key, with no cipher.
  const { d = '', x = '' } = key.export({ format: 'jwk' });
  const [secret, point] = [Buffer.from(d, 'base64url'), Buffer.from(x, 'base64url')];
  const count = (number: number): Buffer => Buffer.from(number.toString(16).padStart(8, '0'), 'hex');
  const fields = (...parts: (string | Buffer)[]): Buffer =>
    Buffer.concat(parts.flatMap((part) => [count(part.length), Buffer.from(part)]));
  const inner = Buffer.concat([
    count(0),
    count(0),
    fields('ssh-ed25519', point, Buffer.concat([secret, point]), ''),
    Buffer.of(1, 2, 3, 4, 5),
  ]);
  const bytes = Buffer.concat([
    Buffer.from(OPENSSH),
    fields('none', 'none', ''),
    count(1),
    fields(fields('ssh-ed25519', point), inner),
  ]);
  return pemOf({ label: 'OPENSSH PRIVATE KEY', headers: '', bytes });
}
