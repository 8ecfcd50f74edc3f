import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchForEachFile } from './scratch.ts';

const directory = scratchForEachFile();
let count = 0;

export const openssl = (...args) => execFileSync('openssl', args, { cwd: directory(), stdio: 'pipe' }).toString();

/** A key and its certificate, made by OpenSSL. Without an `issuer` it is an authority. */
export function certified(name, issuer?, { names = 'IP:127.0.0.1', rsa = false, bits = 2048 } = {}) {
  const [keyFile, certFile] = ['key', 'crt'].map((suffix) => join(directory(), `${count++}.${suffix}`));
  const kind = rsa ? [`rsa:${bits}`] : ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];
  const issued = issuer
    ? [
        '-CA',
        issuer.certFile,
        '-CAkey',
        issuer.keyFile,
        '-addext',
        'basicConstraints=CA:FALSE',
        '-addext',
        `subjectAltName=${names}`,
      ]
    : [];
  openssl(
    'req',
    '-x509',
    '-nodes',
    '-days',
    '2',
    '-subj',
    `/CN=${name}`,
    '-newkey',
    ...kind,
    '-keyout',
    keyFile,
    '-out',
    certFile,
    ...issued,
  );
  return { keyFile, certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') };
}

export const bare = (pem) => pem.replace(/-----.*-----|\s/g, '');

export const KEYSTORE = '/rests/data/netconf-keystore:keystore';
export const keystoreRpc = (gateway, name, input) =>
  gateway.send('POST', `/rests/operations/netconf-keystore:${name}`, { input });
export const addSshKey = (gateway, id, key, passphrase?) =>
  keystoreRpc(gateway, 'add-keystore-entry', { 'key-credential': [{ 'key-id': id, 'private-key': key, passphrase }] });
export const addTlsKey = (gateway, name, data, ...chain) =>
  keystoreRpc(gateway, 'add-private-key', { 'private-key': [{ name, data, 'certificate-chain': chain }] });
export const trust = (gateway, name, certificate) =>
  keystoreRpc(gateway, 'add-trusted-certificate', { 'trusted-certificate': [{ name, certificate }] });
export const keyLogin = (id) => ({
  'login-password-unencrypted': undefined,
  'key-based': { username: 'admin', 'key-id': id },
});
