import { createECDH, createHash, createPrivateKey } from 'node:crypto';

/**
 * An SSH host key that follows from `seed`, so that a simulator is still the same device after a restart. It is no
 * secret, and neither is the simulator's password.
 */
export function hostKeyFrom(seed: string): string {
  const secret = createHash('sha256').update(seed).digest();
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(secret);
  const point = curve.getPublicKey();
  const [d, x, y] = [secret, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString('base64url'));
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', d, x, y } })
    .export({ type: 'sec1', format: 'pem' })
    .toString();
}
