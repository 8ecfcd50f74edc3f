import { X509Certificate } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { checkServerIdentity, connect, type SecureContext, type TLSSocket } from 'node:tls';
import { describeSocketError, type Link, socketLink } from './link.ts';

export const TLS_VERSIONS = ['TLSv1.2', 'TLSv1.3'] as const;
export const CERTIFICATE_REFUSED = "the device refused the gateway's certificate";

/** A TLS connection whose peer has shown a certificate that is not yet verified. No data has been sent on it. */
export interface TlsConnection {
  readonly socket: TLSSocket;
  readonly certificate: X509Certificate;
  readonly link: Link;
}

/** `certificate` is the far end's, if the handshake got that far. */
export class HandshakeFailure extends Error {
  constructor(
    message: string,
    readonly certificate: X509Certificate | undefined,
  ) {
    super(message);
  }
}

/** The client's handshake, on a connected socket (RFC 7589; RFC 8071 where the device has called). */
export function tlsHandshake(raw: Duplex, secureContext: SecureContext, servername?: string): Promise<TlsConnection> {
  const socket = connect({
    socket: raw,
    secureContext,
    servername,
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  const link = socketLink(socket, describeTlsError);
  raw.once('close', () => socket.destroy());
  // In TLS 1.2 a device refuses our certificate within the handshake. `keylog` is the only event after the device has
  // shown its own certificate and before that refusal.
  let shown: Buffer | undefined;
  socket.once('keylog', () => {
    shown = socket.getPeerCertificate()?.raw;
  });
  return new Promise((resolve, reject) => {
    void link.closed.then((reason) => reject(new HandshakeFailure(reason, shown && new X509Certificate(shown))));
    socket.once('secureConnect', () => {
      const certificate = socket.getPeerX509Certificate();
      if (certificate) resolve({ socket, certificate, link });
      else socket.destroy(new Error('the device showed no certificate'));
    });
  });
}

/** Why a certificate is not valid today; undefined if it is. */
export function whyOutdated({ validFrom, validTo }: X509Certificate): string | undefined {
  if (Date.now() > Date.parse(validTo)) return `it expired on ${validTo}`;
  return Date.now() < Date.parse(validFrom) ? `it is not valid before ${validFrom}` : undefined;
}

/**
 * Why the peer is not trusted; undefined if its certificate is itself a trusted one, or a trusted one has issued it for
 * that host (RFC 7589 §5 and §6).
 */
export function whyUntrusted(
  { socket, certificate }: TlsConnection,
  host: string,
  trusted: readonly X509Certificate[],
): string | undefined {
  if (trusted.some(({ raw }) => raw.equals(certificate.raw))) return whyOutdated(certificate);
  if (!socket.authorized)
    return whyOutdated(certificate) ?? `no trusted-certificate vouches for it (${socket.authorizationError})`;
  const names = certificate.subjectAltName ?? certificate.subject.replaceAll('\n', ', ');
  return checkServerIdentity(host, certificate.toLegacyObject()) && `it is for ${names}, not for ${host}`;
}

function describeTlsError(error: NodeJS.ErrnoException & { reason?: string }): string {
  const reason = error.reason ?? /SSL routines:[^:]*:([^:]+)/.exec(error.message)?.[1];
  if (reason === undefined) return describeSocketError(error);
  if (/alert.*(certificate|unknown ca|access denied|decrypt error)/.test(reason))
    return `${CERTIFICATE_REFUSED} (${reason})`;
  return /wrong version number|packet length too long/.test(reason)
    ? 'the device does not speak TLS on this port'
    : `TLS failed: ${reason}`;
}
