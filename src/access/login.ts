import { hash, timingSafeEqual } from 'node:crypto';

/** Whether an `Authorization` header lets its sender in. */
export type LoginCheck = (authorization: string | undefined) => boolean;

/** HTTP Basic (RFC 7617) for one user. Digests are compared, so the time taken says nothing about the password. */
export function basicLogin(username: string, password: string): LoginCheck {
  const expected = hash('sha256', `${username}:${password}`, 'buffer');
  return (authorization) => {
    const token = /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1];
    return token !== undefined && timingSafeEqual(hash('sha256', Buffer.from(token, 'base64'), 'buffer'), expected);
  };
}
