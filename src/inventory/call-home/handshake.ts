import type { Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { textOf } from '../../data/tree/tree.ts';
import type { Dialer, DialResult } from '../../mount/connection/dialer.ts';
import { fingerprint } from '../../netconf/transport/host-keys.ts';
import { type Link, LoginRefused, peerOf } from '../../netconf/transport/link.ts';
import { type SshCredentials, sshLogin } from '../../netconf/transport/ssh.ts';
import { CERTIFICATE_REFUSED, HandshakeFailure, tlsHandshake, whyOutdated } from '../../netconf/transport/tls.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Keystore } from '../keystore.ts';
import type { AllowList } from './allow-list.ts';
import { HandshakeHints } from './handshake-hints.ts';

/** Who is calling. */
export interface CallerIdentity {
  /** Undefined unless the caller is on the allow list. */
  readonly id: string | undefined;
  /** The caller's host key, or the fingerprint of its certificate. */
  readonly key: string;
  readonly hostKey: string | undefined;
}

export class NotAllowed extends Error {}

/** Runs the SSH or TLS handshake of a call, and gives a dialer for its sessions. `known` is told who is calling, as soon as that is clear. */
export type CallHandshake = (socket: Socket, known: (identity: CallerIdentity) => void) => Promise<Dialer>;

/** RFC 8071 §3.1 over SSH. A caller is known by its host key alone, and no password goes to one that is not allowed. */
export function sshHandshaker(list: AllowList): CallHandshake {
  const hints = new HandshakeHints();
  return async (socket, known) => {
    const { host } = peerOf(socket);
    const keyKind = hints.pick(host, list.index.keyKinds);
    const admit = (hostKey: string): SshCredentials => {
      const id = list.index.ids.get(hostKey);
      known({ id, key: hostKey, hostKey });
      if (id === undefined && list.global('accept-all-ssh-keys') !== 'true') {
        hints.missed(host, list.index.keyKinds, keyKind);
        throw new NotAllowed(`no allowed device has the host key ${fingerprint(hostKey)}`);
      }
      const credentials = list.credentialsFor(id);
      if (!credentials) throw new Error('neither the device nor global has credentials, with a username and passwords');
      return credentials;
    };
    const ssh = await sshLogin(socket, {
      algorithms: { isLegacy: list.global('legacy-algorithms') === 'true' },
      keyKind,
      admit,
    });
    const open = async (role: 'main' | 'extra', signal: AbortSignal): Promise<DialResult> => {
      const opening = ssh.open(role);
      const late = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
      void opening.then(
        (link) => endedBy(signal, link),
        () => {},
      );
      return { link: await Promise.race([opening, late]), ssh };
    };
    return { hasCalled: true, dial: (signal) => open('main', signal), dialExtra: (signal) => open('extra', signal) };
  };
}

/** RFC 8071 §3.1 over TLS. A caller is known by its certificate, which must be the very one that its entry names. */
export function tlsHandshaker(list: AllowList, keystore: Keystore): CallHandshake {
  const hints = new HandshakeHints();
  return async (socket, known) => {
    const { host } = peerOf(socket);
    const options = list.index.tlsKeys.filter((name) => keystore.tlsNames.includes(name));
    const shown = hints.pick(host, options);
    const context = createSecureContext(shown === undefined ? {} : keystore.tlsIdentity(shown));
    const result = await tlsHandshake(socket, context).catch((failure: HandshakeFailure) => {
      hints.missed(host, options, shown);
      return failure;
    });
    const { certificate } = result;
    if (!certificate) throw result;
    const [id] = keystore.namesOf(certificate).flatMap((name) => list.index.ids.get(`certificate ${name}`) ?? []);
    known({ id, key: certificate.fingerprint256, hostKey: undefined });
    if (id === undefined)
      throw new NotAllowed(
        `no allowed device has the certificate of ${quote(certificate.subject ?? '')}, ${certificate.fingerprint256}`,
      );
    const outdated = whyOutdated(certificate);
    if (outdated) throw new Error(`the device's certificate is refused: ${outdated}`);
    const wanted = textOf(list.devices.entries.get(id), 'tls-client-params', 'key-id') ?? '';
    if (wanted !== shown) {
      keystore.tlsIdentity(wanted);
      hints.missed(host, options, shown, wanted);
      throw new Error(`it was shown another device's key; its next call gets ${quote(wanted)}`);
    }
    if (result instanceof HandshakeFailure)
      throw result.message.startsWith(CERTIFICATE_REFUSED) ? new LoginRefused(result.message) : result;
    return { hasCalled: true, dial: async (signal) => ({ link: endedBy(signal, result.link) }), dialExtra: undefined };
  };
}

function endedBy(signal: AbortSignal, link: Link): Link {
  if (signal.aborted) link.destroy();
  else signal.addEventListener('abort', () => link.destroy());
  return link;
}
