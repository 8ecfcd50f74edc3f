import { createECDH, createHash, createPrivateKey } from 'node:crypto';
import ssh2 from 'ssh2';

// A host key is passed around as base64 of its SSH encoding, as it stands in a .pub file.

export const FINGERPRINT: RegExp = /^SHA256:[A-Za-z0-9+/]{43}$/;

/** A key's fingerprint, as `ssh-keygen -l` prints it. */
export function fingerprint(hostKey: string): string {
  return `SHA256:${createHash('sha256').update(hostKey, 'base64').digest('base64').replace(/=+$/, '')}`;
}

/** A key's algorithm, such as `ssh-ed25519`. */
export function kindOf(hostKey: string): string {
  const blob = Buffer.from(hostKey, 'base64');
  return blob.length < 4 ? '' : blob.toString('latin1', 4, 4 + blob.readUInt32BE(0));
}

/** The key in bare base64, in a .pub file or in a line of known_hosts; undefined if there is none. */
export function parseHostKey(text: string): string | undefined {
  const candidates = [...text.split(/\s+/), text.replace(/\s+/g, '')].filter((word) =>
    /^AAAA[A-Za-z0-9+/]+=*$/.test(word),
  );
  const key = candidates
    .map((word) => ssh2.utils.parseKey(`${kindOf(word)} ${word}`))
    .find((parsed) => !(parsed instanceof Error));
  return key instanceof Error ? undefined : key?.getPublicSSH().toString('base64');
}

/** The public half of a private key that ssh2 can read. */
export function publicHalf(privateKey: string): string {
  const key = ssh2.utils.parseKey(privateKey);
  if (key instanceof Error) throw key;
  return key.getPublicSSH().toString('base64');
}

/** A private key in PEM, derived from `seed`, so that a server keeps its host key over a restart. */
export function hostKeyFrom(seed: string | Buffer): string {
  const secret = createHash('sha256').update(seed).digest();
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(secret);
  const point = curve.getPublicKey();
  const [d, x, y] = [secret, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString('base64url'));
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', d, x, y } })
    .export({ type: 'sec1', format: 'pem' })
    .toString();
}
