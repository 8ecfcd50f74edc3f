import { createHmac } from 'node:crypto';
import type { Login, Logins } from './logins.ts';
import { isSameSecret } from './passwords.ts';

const TICKET_MILLIS = 30_000;

/**
 * Short-lived proofs of a login, for a client that cannot send a header. A ticket is good for one purpose, and only
 * while the login is unchanged. Nothing is stored, so any member of a cluster can redeem it.
 */
export class Tickets {
  constructor(
    private readonly logins: Logins,
    private readonly key: Buffer,
  ) {}

  issue(login: Login, purpose: string): string {
    const { name, token = '', groups } = login.caller;
    const fromProvider = groups ? [String(login.expiresAt), ...groups] : [];
    const fields = [name, token, String(Date.now() + TICKET_MILLIS), ...fromProvider].map((text) =>
      Buffer.from(text).toString('base64url'),
    );
    return [...fields, this.sign(fields, login, purpose)].join('.');
  }

  /** Undefined for a ticket that is wrong, too old, or for another purpose. */
  redeem(ticket: string, purpose: string, address: string): Login | undefined {
    const fields = ticket.split('.');
    const signature = fields.pop() ?? '';
    const [name = '', token, expiresAt, loginExpiresAt, ...groups] = fields.map((field) =>
      Buffer.from(field, 'base64url').toString(),
    );
    const login = loginExpiresAt
      ? this.logins.byGroups({ name, groups, expiresAt: Number(loginExpiresAt) }, address)
      : this.logins.byName(name, address, token || undefined);
    if (!login || !isSameSecret(signature, this.sign(fields, login, purpose))) return undefined;
    return Date.now() < Math.min(Number(expiresAt), login.expiresAt) ? login : undefined;
  }

  private sign(fields: readonly string[], { state }: Login, purpose: string): string {
    return createHmac('sha256', this.key)
      .update(JSON.stringify([fields, state, purpose]))
      .digest('base64url');
  }
}
