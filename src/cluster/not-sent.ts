const NOT_SENT = /ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|CERT|UNABLE_TO_VERIFY/;

/** Whether a call to a member that failed so cannot have reached it. */
export function wasNotSent(error: unknown): boolean {
  return NOT_SENT.test(String((error as NodeJS.ErrnoException).code));
}
