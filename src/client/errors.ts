/** One error of a RESTCONF reply (RFC 8040 §7.1). */
export interface RestconfErrorDetail {
  readonly 'error-type': 'transport' | 'rpc' | 'protocol' | 'application';
  readonly 'error-tag': string;
  readonly 'error-app-tag'?: string;
  readonly 'error-path'?: string;
  readonly 'error-message'?: string;
  readonly 'error-info'?: unknown;
}

/** The gateway answered, and refused. */
export class RestconfError extends Error {
  override readonly name = 'RestconfError';

  constructor(
    readonly status: number,
    readonly errors: readonly RestconfErrorDetail[],
  ) {
    super(errors.map((error) => error['error-message'] ?? error['error-tag']).join('; ') || `HTTP status ${status}`);
  }

  /** The `error-tag` of the first error. */
  get tag(): string | undefined {
    return this.errors[0]?.['error-tag'];
  }

  /** Whether the device may have made the change despite the error. If so, read the data before you try again. */
  get isOutcomeUnknown(): boolean {
    return this.errors.some((error) => error['error-app-tag'] === 'outcome-unknown');
  }
}

/** Finds the errors in a reply, whatever envelope holds them. A proxy's error page has none. */
export async function errorFrom(response: Response): Promise<RestconfError> {
  const errorsIn = (value: unknown): RestconfErrorDetail[] =>
    typeof value !== 'object' || value === null
      ? []
      : 'error-tag' in value
        ? [value as RestconfErrorDetail]
        : Object.values(value).flatMap(errorsIn);
  return new RestconfError(response.status, errorsIn(await response.json().catch(() => undefined)));
}

/** No whole answer came from the gateway. An edit or an operation may have been carried out all the same. */
export class UnreachableError extends Error {
  override readonly name = 'UnreachableError';

  /** `failure` is what `fetch` threw. The useful message is in its `cause`. */
  constructor(url: string, failure: Error) {
    const cause: Error & { readonly code?: string } = failure.cause instanceof Error ? failure.cause : failure;
    super(`no answer from the gateway at ${url}: ${cause.message || cause.code}`, { cause });
  }
}

/** A node gave up connecting, or was still connecting when the wait ended. */
export class NotConnectedError extends Error {
  override readonly name = 'NotConnectedError';

  constructor(
    readonly node: string,
    readonly status: 'connecting' | 'unable-to-connect',
    /** Why the last attempt to connect failed, if one has. */
    readonly reason: string | undefined,
  ) {
    super(
      `${node} ${status === 'connecting' ? 'is still connecting' : 'gave up connecting'}${reason ? `: ${reason}` : ''}`,
    );
  }
}
