const NOT_SENT = /ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|CERT|UNABLE_TO_VERIFY/;

/** Whether the error proves that a request never reached the other member. */
export function wasNotSent(error: unknown): boolean {
  return NOT_SENT.test(String((error as NodeJS.ErrnoException).code));
}
