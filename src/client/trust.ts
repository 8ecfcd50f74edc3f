export type Fetch = (url: string, request: RequestInit) => Promise<Response>;

interface Undici {
  readonly Agent: new (options: object) => object;
  fetch(url: string, request: object): Promise<Response>;
}

/** The name is not written in the `import`, so that a bundler for browsers leaves the package out. */
const UNDICI: string = 'undici';

/** A `fetch` that trusts the certificates in `ca`, which the built-in one cannot be told to do. */
export function fetchTrusting(ca: string | undefined): Fetch {
  if (ca === undefined) return (url, request) => fetch(url, request);
  let dispatcher: object | undefined;
  return async (url, request) => {
    const undici: Undici = await import(UNDICI);
    dispatcher ??= new undici.Agent({ connect: { ca } });
    return undici.fetch(url, { ...request, dispatcher });
  };
}
