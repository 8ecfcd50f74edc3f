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
  const text = await response.text().catch(() => '');
  try {
    return new RestconfError(response.status, errorsIn(JSON.parse(text)));
  } catch {
    return new RestconfError(response.status, errorsInXml(text));
  }
}

const XML_ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

/** Reads the text leaves of the errors as the gateway writes them, which needs no XML parser. */
function errorsInXml(text: string): RestconfErrorDetail[] {
  const decode = (content: string): string =>
    content.replace(/&(\w+);/g, (reference, name: string) => XML_ENTITIES[name] ?? reference);
  return Array.from(text.matchAll(/<error>(.*?)<\/error>/gs), ([, error = '']) => {
    const leaves = error.matchAll(/<(error-(?:type|tag|app-tag|message))(?: [^>]*)?>([^<]*)</g);
    return Object.fromEntries(Array.from(leaves, ([, name, content = '']) => [name, decode(content)]));
  }).filter((error): error is RestconfErrorDetail => 'error-tag' in error);
}

interface SocketFailure {
  readonly code?: string;
  readonly syscall?: string;
  readonly errors?: readonly SocketFailure[];
}

const BEFORE_REQUEST = /CERT|UNABLE_TO_VERIFY|WRONG_VERSION_NUMBER|CONNECT_TIMEOUT/;

/** No whole answer came from the gateway. An edit or an operation may have been carried out all the same. */
export class UnreachableError extends Error {
  override readonly name = 'UnreachableError';

  /** `failure` is what `fetch` threw. The useful message is in its `cause`. */
  constructor(
    readonly url: string,
    failure: Error,
  ) {
    const cause: Error & { readonly code?: string } = failure.cause instanceof Error ? failure.cause : failure;
    super(`no answer from the gateway at ${url}: ${cause.message || cause.code}`, { cause });
  }

  /** False only if no connection was made, so that the gateway cannot have got the request. */
  get isOutcomeUnknown(): boolean {
    const { code = '', syscall, errors = [] } = this.cause as SocketFailure;
    // A host with several addresses has a failure for each.
    const step = syscall ?? errors[0]?.syscall;
    return step !== 'connect' && step !== 'getaddrinfo' && !BEFORE_REQUEST.test(code);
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
