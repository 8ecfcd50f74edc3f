import { MaterialError, parseCertificates, parsePrivateKey, sshFormOf } from '../../../src/access/key-material.ts';
import { readTlsFiles } from '../../../src/gateway/tls-files.ts';
import { FINGERPRINT, parseHostKey } from '../../../src/netconf/transport/host-keys.ts';
import { parseAddress } from '../../../src/netconf/transport/link.ts';
import { netconfLoad } from '../../../src/stress/netconf.ts';
import { requestsOf, type StressOperation, type StressTarget } from '../../../src/stress/netconf-requests.ts';
import type { NetconfEndpoint } from '../../../src/stress/netconf-sessions.ts';
import { readBody, readText, type StressFlags, stress } from './run.ts';

export interface NetconfFlags extends StressFlags {
  readonly operation: StressOperation;
  readonly target?: StressTarget;
  readonly sessions: number;
  readonly sshKey?: string;
  readonly hostKey?: string;
  readonly legacyAlgorithms?: boolean;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
  readonly tcp?: boolean;
}

/** `ofgate stress netconf`. */
export async function stressNetconf(address: string, flags: NetconfFlags): Promise<void> {
  const { operation, sessions, concurrency } = flags;
  const isEdit = operation === 'edit-config';
  if (flags.target && !isEdit) throw new Error('--target goes with --operation edit-config');
  if (sessions > concurrency) throw new Error(`${sessions} sessions need a --concurrency of at least ${sessions}`);
  const requests = requestsOf(operation, await readBody(flags), flags.bodyFile ?? '--body');
  const target = isEdit ? (flags.target ?? 'auto') : undefined;
  await stress(await netconfLoad(await serverOf(address, flags), { sessions, requests, target }), flags);
}

async function serverOf(address: string, flags: NetconfFlags): Promise<NetconfEndpoint> {
  // OFGATE_ADMIN_PASSWORD is not used here, since the gateway's password must never be sent to a switch.
  const password = process.env.OFGATE_PASSWORD || undefined;
  const { sshKey, hostKey: given } = flags;
  const hostKey = given === undefined || FINGERPRINT.test(given) ? given : parseHostKey(given);
  if (given !== undefined && !hostKey)
    throw new Error('--host-key must be an SSH public key, or its SHA256: fingerprint');
  return {
    ...parseAddress(address, 'the server'),
    username: flags.user,
    password: password ?? 'admin',
    tcp: flags.tcp ?? false,
    sshKey:
      sshKey === undefined
        ? undefined
        : await readKeyFile(sshKey, (text) => sshFormOf(parsePrivateKey(text, password))),
    hostKey,
    legacyAlgorithms: flags.legacyAlgorithms,
    tls: await tlsOf(flags),
    timeoutMillis: flags.timeout,
  };
}

async function tlsOf({ tlsCert, tlsKey, tlsCa }: NetconfFlags): Promise<NetconfEndpoint['tls']> {
  const identity = await readTlsFiles({ cert: tlsCert, key: tlsKey, clientCa: undefined });
  if (!identity && tlsCa === undefined) return undefined;
  if (!identity || tlsCa === undefined) throw new Error('TLS needs --tls-cert, --tls-key and --tls-ca');
  return {
    key: String(identity.key),
    cert: String(identity.cert),
    trusted: await readKeyFile(tlsCa, parseCertificates),
  };
}

async function readKeyFile<T>(file: string, parse: (text: string) => T): Promise<T> {
  try {
    return parse(await readText(file));
  } catch (error) {
    throw error instanceof MaterialError ? new Error(`${file} ${error.message}`) : error;
  }
}
