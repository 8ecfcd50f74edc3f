import { readFile } from 'node:fs/promises';
import type { SecureContextOptions } from 'node:tls';
import { checkChain, MaterialError, parseCertificates, parsePrivateKey } from '../access/key-material.ts';
import type { TlsIdentity } from '../mount/connection/dialer.ts';
import { describeFailure } from '../runtime/failure.ts';
import { decodeText } from '../runtime/text.ts';

export interface TlsFiles {
  readonly cert: string | undefined;
  readonly key: string | undefined;
  readonly clientCa: string | undefined;
}

/** Reads and checks the files of a TLS server. Undefined if no file is given. */
export async function readTlsFiles({ cert, key, clientCa }: TlsFiles): Promise<SecureContextOptions | undefined> {
  const pair = await readKeyPair('tls', cert, key);
  if (!pair && clientCa !== undefined) throw new Error('TLS needs both tls-cert and tls-key');
  const ca = clientCa === undefined ? undefined : await parseFile('tls-client-ca', clientCa, parseCertificates);
  return pair && { ...pair, ca: ca?.map(String) };
}

/** The settings PREFIX-cert and PREFIX-key, as PEM; undefined if neither is given. */
export async function readKeyPair(
  prefix: string,
  cert: string | undefined,
  key: string | undefined,
): Promise<TlsIdentity | undefined> {
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) throw new Error(`TLS needs both ${prefix}-cert and ${prefix}-key`);
  const chain = await parseFile(`${prefix}-cert`, cert, parseCertificates);
  const secret = await parseFile(`${prefix}-key`, key, (text) => {
    const parsed = parsePrivateKey(text, undefined);
    checkChain(parsed, chain);
    return parsed;
  });
  return { cert: chain.join(''), key: secret.export({ type: 'pkcs8', format: 'pem' }).toString() };
}

export async function parseFile<T>(setting: string, file: string, parse: (text: string) => T): Promise<T> {
  try {
    const bytes = await readFile(file);
    const isDer = bytes[0] === 0x30 && !bytes.includes('-----BEGIN');
    return parse(isDer ? bytes.toString('base64') : decodeText(bytes));
  } catch (error) {
    throw new Error(
      `${setting}: ${error instanceof MaterialError ? `${file} ${error.message}` : describeFailure(error)}`,
    );
  }
}
