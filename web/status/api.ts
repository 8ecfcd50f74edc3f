import { at, listAt, textAt } from './json.ts';

export const TOPOLOGY = 'rests/data/network-topology:network-topology/topology=topology-netconf';

const JSON_TYPE = 'application/yang-data+json';

/** An answer that is an error, in the gateway's own words where it gave any. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** Relative to the page, for a proxy's prefix; and without a login that the address bar may have, which fetch refuses. */
export function urlOf(path: string): URL {
  return new URL(path, location.origin + location.pathname);
}

export function nodePath(id: string): string {
  return `${TOPOLOGY}/node=${encodeURIComponent(id)}`;
}

export function explorerUrl(id: string): string {
  const name = encodeURIComponent(`${id} resources - RestConf RFC 8040`);
  return urlOf(`openapi/explorer/index.html?urls.primaryName=${name}`).href;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export async function request(path: string, init: RequestInit): Promise<Response> {
  const response = await fetch(urlOf(path), { cache: 'no-store', ...init }).catch(() => {
    throw new Error('the gateway does not answer');
  });
  if (response.ok) return response;
  const errors = listAt(at(await response.json().catch(() => undefined), 'errors'), 'error');
  const message = errors.map((error) => textAt(error, 'error-message') ?? textAt(error, 'error-tag')).join('; ');
  throw new Refusal(message || `the answer was ${response.status} ${response.statusText}`.trim(), response.status);
}

export async function read(path: string, fields: string, signal: AbortSignal): Promise<unknown> {
  return (await request(`${path}?fields=${fields}`, { headers: { accept: JSON_TYPE }, signal })).json();
}

/** By POST, which fails on what exists already. */
export async function create(parent: string, data: object): Promise<void> {
  const headers = { accept: JSON_TYPE, 'content-type': JSON_TYPE };
  await request(parent, { method: 'POST', headers, body: JSON.stringify(data) });
}
