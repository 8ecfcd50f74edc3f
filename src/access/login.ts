import { timingSafeEqual } from 'node:crypto';

/** Whether an `Authorization` header lets its sender in. */
export type LoginCheck = (authorization: string | undefined) => boolean;

/** HTTP Basic (RFC 7617) for one user. */
export function basicLogin(username: string, password: string): LoginCheck {
  const expected = Buffer.from(`${username}:${password}`);
  return (authorization) => {
    const given = Buffer.from(/^Basic +(\S+)$/i.exec(authorization ?? '')?.[1] ?? '', 'base64');
    // The comparison runs whatever the length, so that its time says nothing about the password.
    const isSameLength = given.length === expected.length;
    return timingSafeEqual(isSameLength ? given : expected, expected) && isSameLength;
  };
}
